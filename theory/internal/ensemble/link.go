package ensemble

import (
	"math"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// link is the part of a projection that arrives at one receptor.
type link struct {
	delay            field.Delay
	source, receptor int // a group, and a receptor of the target

	// With the rate ν of the source, the input has the mean mean·ν and the white density dynamic·ν. If the target
	// also gets the source's mean activity, private takes the place of dynamic.
	mean, dynamic, private float64
	static                 float64   // see field.Coupling
	weights                []float64 // evenly spaced quantiles of J
	square, cube           float64   // the means of J² and of J³
}

// newLinks returns the links onto the first member of each group.
func newLinks(net *field.Network) [][]link {
	links := make([][]link, len(net.Groups))
	for _, path := range net.Paths() {
		target := net.GroupOf[path.To]
		g := net.Groups[target]
		if g.Members[0] != path.To {
			continue
		}
		const draws = 1024
		quantile, route := field.Quantile(path.Projection.Weight), g.Neuron.Route()
		weights := make([][]float64, len(g.Neuron.Receptors()))
		for i := range draws {
			weight := quantile((float64(i) + 0.5) / draws)
			weights[route.Of(weight)] = append(weights[route.Of(weight)], weight)
		}
		for receptor, own := range weights {
			l := link{
				delay: path.Delay, source: net.GroupOf[path.From], receptor: receptor, weights: own,
				mean: path.Means[receptor], dynamic: path.Dynamic[receptor], private: path.Private[receptor],
			}
			for _, weight := range own {
				l.square += weight * weight / float64(len(own))
				l.cube += weight * weight * weight / float64(len(own))
			}
			if l.private > 0 {
				l.static = path.Static * l.private / path.PrivateVariance()
			}
			if l.square > 0 && (l.mean != 0 || l.dynamic > 0) {
				links[target] = append(links[target], l)
			}
		}
	}
	return links
}

// staticVariance returns that of the link's mean input across its targets.
func (l *link) staticVariance(s *source) float64 {
	return l.private*s.variance + l.static*s.rate*s.rate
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
