package solve

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// The limits of the search for states.
const (
	batches    = 8  // in which the groups are raised, if there are over [field.ManyPopulations]
	mostSpread = 16 // groups; with more, the search leaves out the spread of the rates, which is most of its work
)

// MostStates returns the number of states at which the search in a network ends. In a large one each takes seconds.
func MostStates(net *field.Network) int {
	if len(net.Groups) > field.ManyPopulations {
		return 2
	}
	return 12
}

// States returns the rates of the populations in each stable state that it finds with the rough neuron, which holds on
// both sides of the threshold. Of states that differ only in which of some like populations is which, it returns one.
//
// It starts from silence and from high activity. Then it raises each population in turn, out of silence and out of
// each further state that it finds. Populations that start alike are solved as one, so a network of many clusters
// costs no more than one of few. That also keeps them alike: the caller must test whether they would part.
func States(ctx context.Context, net *field.Network) (states [][]float64) {
	base := net.From(nil, false)
	raise := func(start []float64, populations ...int) []float64 {
		start = slices.Clone(start)
		for _, i := range populations {
			start[i] = 2 * net.Model.Populations[i].Neuron.HighRate()
		}
		return start
	}
	raiseEach := func(rates []float64) (starts [][]float64) {
		groups := base.From(rates, false).Groups
		if len(groups) > field.ManyPopulations {
			starts = slices.Repeat([][]float64{rates}, batches)
		}
		for i, g := range groups {
			switch {
			case g.IsSource():
			case len(groups) > field.ManyPopulations:
				starts[i%batches] = raise(starts[i%batches], g.Members...)
			case base.Symmetric:
				starts = append(starts, raise(rates, g.Members[0]))
			default: // the members get the same input
				starts = append(starts, raise(rates, g.Members...))
			}
		}
		return starts
	}
	isAmong := func(list [][]float64, rates []float64) bool {
		return slices.ContainsFunc(list, func(other []float64) bool { return Same(base.GroupOf, rates, other) })
	}
	silence := make([]float64, len(base.GroupOf))
	high := silence
	for _, g := range base.Groups {
		high = raise(high, g.Members...)
	}
	starts := append([][]float64{silence, high}, raiseEach(silence)...)
	reach := func(start []float64) []float64 {
		s := newSystem(base.From(start, len(base.Groups) > mostSpread), &closure.MonteCarlo, closure.Resolution{})
		sol := settle(ctx, s, s.start(ownStart))
		if sol.Status != Converged || isAmong(states, s.rates()) || sol.jacobian.hasGrowingMode() {
			return nil
		}
		return s.rates()
	}
	together := 1
	if len(base.Groups) >= parallel.Fewest {
		together = runtime.GOMAXPROCS(0)
	}
	for i := 0; i < len(starts) && len(states) < MostStates(net) && ctx.Err() == nil; {
		reached := make([][]float64, min(together, len(starts)-i))
		parallel.If(together > 1, len(reached), func(k int) {
			if !isAmong(starts[:i+k], starts[i+k]) {
				reached[k] = reach(starts[i+k])
			}
		})
		i += len(reached)
		for _, rates := range reached { // in order, so that the threads do not matter
			if rates == nil || isAmong(states, rates) || len(states) == MostStates(net) {
				continue
			}
			if states = append(states, rates); len(states) > 1 && len(states) < MostStates(net) {
				starts = append(starts, raiseEach(rates)...)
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
