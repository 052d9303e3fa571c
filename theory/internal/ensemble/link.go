package ensemble

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// channel is a way into a group's neurons. All spikes through it are shared out alike among the receptors.
type channel struct {
	shares models.Shares
	// Sources whose rate varies have a channel of their own, since its whole input swells as one. It is −1 for others.
	source int
	force  float64 // the voltage that one unit of its input adds near the threshold, roughly
}

func force(n *models.Neuron, shares models.Shares) (sum float64) {
	for k, r := range n.Receptors() {
		if r.Conductance {
			sum += shares[k] * (r.Reversal - n.Threshold)
		} else {
			sum += shares[k]
		}
	}
	return sum
}

// link is the part of a projection that arrives through one channel. Its weights are in mV, or
// as models.Receptor has them for a conductance.
type link struct {
	delay           *field.Delay
	source, channel int // a group, and a channel of the target

	// With the rate ν of the source, the input has the mean mean·ν and the white density dynamic·ν. If the target
	// also gets the source's mean activity, private takes the place of dynamic.
	mean, dynamic, private float64
	static                 float64   // see field.Coupling
	weights                []float64 // evenly spaced quantiles of J
	square, cube           float64   // the means of J² and of J³
}

// newLinks returns the links onto the first member of each group, and its channels. There is at least one.
func newLinks(net *field.Network) ([][]link, [][]channel) {
	links, channels := make([][]link, len(net.Groups)), make([][]channel, len(net.Groups))
	channelOf := func(group int, shares models.Shares, source int) int {
		if source >= 0 && !field.Varies(&net.Timed.Populations[source].Neuron) {
			source = -1
		}
		i := slices.IndexFunc(channels[group], func(c channel) bool {
			return slices.Equal(c.shares, shares) && c.source == source
		})
		if i >= 0 {
			return i
		}
		channels[group] = append(channels[group], channel{shares, source, force(&net.Groups[group].Neuron, shares)})
		return len(channels[group]) - 1
	}
	for _, path := range net.Paths() {
		target, p := net.GroupOf[path.To], path.Projection
		g := net.Groups[target]
		if g.Members[0] != path.To {
			continue
		}
		const draws = 1024
		quantile, route := field.Quantile(p.Weight), g.Neuron.Route()
		var byCurrent [field.MaxCurrents][]float64
		for i := range draws {
			weight := quantile((float64(i) + 0.5) / draws)
			byCurrent[route.Of(weight)] = append(byCurrent[route.Of(weight)], weight)
		}
		for current, weights := range byCurrent {
			l := link{
				delay: path.Delay, source: net.GroupOf[path.From], weights: weights,
				mean: path.Means[current], dynamic: path.Dynamic[current], private: path.Private[current],
			}
			for _, weight := range weights {
				l.square += weight * weight / float64(len(weights))
				l.cube += weight * weight * weight / float64(len(weights))
			}
			if l.private > 0 {
				l.static = path.Static * l.private / path.PrivateVariance()
			}
			if l.square > 0 && (l.mean != 0 || l.dynamic > 0) {
				l.channel = channelOf(target, g.Neuron.SharesOf(p.Shares, weights[0]), path.From)
				links[target] = append(links[target], l)
			}
		}
	}
	for i, g := range net.Groups {
		if channels[i] == nil {
			channelOf(i, g.Neuron.SharesOf(nil, 0), -1)
		}
	}
	return links, channels
}

// source is what is known of a group's spikes.
type source struct {
	rate, variance float64 // the mean over neurons, and the variance across them

	// trains is a fair sample of those of the round before, in steps from the start of its recording.
	trains [][]int32
	spikes float64 // in one of them, on average

	// spectrum is what a train's spectrum has beyond its rate, at the frequencies of the blocks.
	spectrum []float64
}

// setTrains draws from the trains of some neurons, by their weights.
func (s *source) setTrains(nodes []field.Node, trains [][]int32) {
	const size = 4096
	s.trains, s.spikes = make([][]int32, 0, size), 0
	owed := 0.5
	for i, n := range nodes {
		for owed += size * n.Weight; owed >= 1; owed-- {
			s.trains, s.spikes = append(s.trains, trains[i]), s.spikes+float64(len(trains[i]))/size
		}
	}
}

// evenly is a sequence of numbers between 0 and 1, any stretch of which covers that range evenly.
type evenly struct{ last, stride float64 }

// Sequences with different strides are unrelated.
const (
	goldenStride = math.Phi - 1
	silverStride = math.Sqrt2 - 1
)

func newEvenly(stride float64, stream *random.Stream) evenly { return evenly{stream.Uniform(), stride} }

func (e *evenly) next() float64 {
	if e.last += e.stride; e.last >= 1 {
		e.last--
	}
	return max(e.last, 1e-12)
}
