package ensemble

import (
	"math"
	"sort"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// link is the part of a projection that arrives at one receptor.
type link struct {
	projection       *models.Projection
	source, receptor int // a group, and a receptor of the target

	// With the rate ν of the source, the input has the mean mean·ν and the white density dynamic·ν. If the target
	// also gets the source's mean activity, private takes the place of dynamic.
	mean, dynamic, private float64
	static                 float64 // see field.Coupling
	square, cube           float64 // the means of J² and of J³

	quantile func(float64) float64 // of the weights
	from, to float64               // the range of shares in which the weights belong to the receptor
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
		quantile, route := field.Quantile(path.Projection.Weight), g.Neuron.Route()
		const draws = 1024
		negative := float64(sort.Search(draws, func(i int) bool { return quantile((float64(i)+0.5)/draws) >= 0 })) / draws
		for receptor := range g.Neuron.Receptors() {
			l := link{
				projection: path.Projection, source: net.GroupOf[path.From], receptor: receptor, quantile: quantile, to: 1,
				mean: path.Means[receptor], dynamic: path.Dynamic[receptor], private: path.Dynamic[receptor],
			}
			if receptor != route.Negative {
				l.from = negative
			}
			if receptor != route.Positive {
				l.to = negative
			}
			for i := range draws {
				weight := l.weight((float64(i) + 0.5) / draws)
				l.square, l.cube = l.square+weight*weight/draws, l.cube+weight*weight*weight/draws
			}
			if l.dynamic > 0 {
				l.static = path.Static * l.dynamic / path.Variance()
			}
			if l.square > 0 && (l.mean != 0 || l.dynamic > 0) {
				links[target] = append(links[target], l)
			}
		}
	}
	return links
}

// weight returns the weight below which the given share of the link's synapses lies.
func (l *link) weight(share float64) float64 { return l.quantile(l.from + share*(l.to-l.from)) }

// staticVariance returns that of the link's mean input across its targets.
func (l *link) staticVariance(s *source) float64 {
	return l.private*s.variance + l.static*s.rate*s.rate
}

// source is what is known of a group's spikes.
type source struct {
	rate, variance float64 // the mean over neurons, and the variance across them

	// The trains of the round before, in steps from the start of its recording. Without any, they are Poisson.
	trains     [][]int32
	cumulative []float64 // of their weights, which add up to 1
	spikes     float64   // in one train, on average

	// spectrum is what a train's spectrum has beyond its rate, at the frequencies of the blocks. If it is
	// nil, the trains are taken as they are.
	spectrum []float64
}

func (s *source) setTrains(nodes []field.Node, trains [][]int32) {
	s.trains, s.cumulative, s.spikes = trains, make([]float64, len(trains)), 0
	sum := 0.0
	for i, n := range nodes {
		sum += n.Weight
		s.cumulative[i] = sum
		s.spikes += n.Weight * float64(len(trains[i]))
	}
}

// train returns the train at the given share of the weights.
func (s *source) train(share float64) []int32 {
	return s.trains[min(sort.SearchFloat64s(s.cumulative, share), len(s.trains)-1)]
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
