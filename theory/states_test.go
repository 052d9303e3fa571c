package theory

import (
	"errors"
	"math"
	"slices"
	"testing"
)

// Of four clusters, any one can win. That is one state, and its rates solve the same equations in any order.
func TestStatesThatDifferByASymmetryCountOnce(t *testing.T) {
	m := clusters(4, 8)
	first := solved(t, m, "")
	var winners []int
	for i, s := range first.States {
		p, err := Predict(t.Context(), m, Options{State: i + 1})
		if err != nil || p.Status != Converged || p.State != i+1 || len(p.States) != len(first.States) {
			t.Fatalf("state %d: %+v, %v", i+1, p, err)
		}
		for k, q := range p.Populations {
			near(t, q.Name, q.Rate, s.Rates[k], 2e-3)
		}
		if p.Stability.State != s.Stability {
			t.Errorf("state %d is listed as %s, and described as %s", i+1, s.Stability, p.Stability.State)
		}
		rates := slices.Clone(s.Rates[1:])
		winners = append(winners, len(slices.DeleteFunc(rates, func(r float64) bool {
			return r < 1.1*slices.Min(s.Rates[1:])
		})))
		reversed := slices.Clone(s.Rates)
		slices.Reverse(reversed[1:])
		reversed[0] = math.NaN()
		if inAnyOrder, asListed := s.Distance(reversed); !(inAnyOrder < 1e-6) || (asListed > 0.1) != (winners[i] > 0) {
			t.Errorf("state %d lies at %g from its mirror image, or at %g as listed", i+1, inAnyOrder, asListed)
		}
	}
	if !slices.Contains(winners, 1) || len(slices.Compact(slices.Sorted(slices.Values(winners)))) < len(winners) {
		t.Errorf("the states have %v winners", winners)
	}
	if _, err := Predict(t.Context(), m, Options{State: len(winners) + 1}); !errors.Is(err, ErrNoSuchState) {
		t.Errorf("one state too many gives the error %v", err)
	}
}

func TestABalancedNetworkHasOneState(t *testing.T) {
	p := solved(t, load(t, "lif-balanced"), "")
	if len(p.States) != 1 || p.State != 1 || p.States[0].Rates[1] != p.Populations[1].Rate ||
		p.States[0].Stability != Stable {
		t.Errorf("state %d of %+v", p.State, p.States)
	}
}
