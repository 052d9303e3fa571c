package solve

import (
	"context"
	"math"
	"slices"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// The limits of the search for states.
const (
	MostStates = 12
	MostRaised = 64 // groups; in a network with more, only all of them together are raised
)

// States returns the rates of the populations in each stable state that it finds with the rough neuron, which holds on
// both sides of the threshold. Of states that differ only in which of some like populations is which, it returns one.
//
// It starts from silence, then with all populations raised, and then with each raised in turn. Wherever that leads to
// a new state, it raises one more population in addition. Populations that start alike are solved as one, so a network
// of many clusters costs no more than one of few. That also keeps them alike: the caller must test for their parting.
func States(ctx context.Context, net *field.Network) (states [][]float64) {
	base := net.From(nil)
	raise := func(start []float64, populations ...int) []float64 {
		start = slices.Clone(start)
		for _, i := range populations {
			start[i] = 2 * net.Model.Populations[i].Neuron.HighRate()
		}
		return start
	}
	silence := make([]float64, len(base.GroupOf))
	all := silence
	for _, g := range base.Groups {
		all = raise(all, g.Members...)
	}
	queue, tried := [][]float64{silence, all}, [][]float64{}
	for ; len(queue) > 0 && len(states) < MostStates && ctx.Err() == nil; queue = queue[1:] {
		start := queue[0]
		if slices.ContainsFunc(tried, func(other []float64) bool { return Same(base.GroupOf, start, other) }) {
			continue
		}
		tried = append(tried, start)
		s := newSystem(base.From(start), &closure.MonteCarlo, closure.Resolution{})
		sol := settle(ctx, s, s.start(ownStart))
		sol.judgeStability()
		isNew := sol.Status == Converged &&
			!slices.ContainsFunc(states, func(known []float64) bool { return Same(base.GroupOf, s.rates(), known) })
		if isNew {
			states = append(states, s.rates())
		}
		if !isNew && len(tried) > 1 || len(s.Net.Groups) > MostRaised {
			continue
		}
		for _, g := range s.Net.Groups {
			switch {
			case g.IsSource() || g.Start > 0:
			case base.Symmetric:
				queue = append(queue, raise(start, g.Members[0]))
			default: // the members get the same input
				queue = append(queue, raise(start, g.Members...))
			}
		}
	}
	return states
}

// Same reports whether two lists of rates are of one state, but for the order of like populations.
func Same(like []int, a, b []float64) bool { return Distance(a, Arrange(like, b, a)) < 0.02 }

// Distance returns the largest difference between the rates of a population in two states, on a scale that is
// logarithmic above 1 Hz. A rate that is NaN does not count.
func Distance(a, b []float64) (largest float64) {
	for i := range a {
		if d := math.Abs(math.Log1p(a[i]) - math.Log1p(b[i])); d > largest {
			largest = d
		}
	}
	return largest
}

// Arrange returns the rates of a state, swapped between populations with the same number in like so that they lie
// near the given ones. Some of those may be NaN.
func Arrange(like []int, state, near []float64) []float64 {
	arranged := slices.Clone(state)
	cost := func(i, from int) float64 {
		d := Distance(near[i:i+1], arranged[from:from+1])
		return d * d
	}
	for swapped := true; swapped; {
		swapped = false
		for i := range arranged {
			for k := range i {
				if like[i] == like[k] && cost(i, k)+cost(k, i) < cost(i, i)+cost(k, k)-1e-12 {
					arranged[i], arranged[k], swapped = arranged[k], arranged[i], true
				}
			}
		}
	}
	return arranged
}
