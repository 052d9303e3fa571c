package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// Status says whether there is a solution. theory.Status defines the values.
type Status string

// The outcomes of a search.
const (
	Converged     Status = "converged"
	Diverged      Status = "diverged"
	NotConverged  Status = "not-converged"
	NotApplicable Status = "not-applicable"
)

// Solution is a fixed point, or the reason why there is none.
type Solution struct {
	*Solver
	Status Status
	Reason string
	field.Warnings
	// Coarser is the same fixed point at the resolution before the last, if there is one.
	Coarser *Solver
}

// Search says where to look for a stable state. The zero value looks from silence and from high
// activity, and warns if the two lead to different states.
type Search struct {
	// FirstOnly ends the search at the first stable state.
	FirstOnly bool
	// Start is tried before anything else, if it has the network's shape. It may be nil.
	Start *State
}

// State is a fixed point from which the search in a similar network can start. It is safe for concurrent use.
type State struct {
	system *System
	x      []float64
}

// State returns the present fixed point.
func (s *Solver) State() *State { return &State{s.System, slices.Clone(s.x)} }

// fits reports whether the entries of the state mean the same in s.
func (st *State) fits(s *System) bool {
	return st != nil && st.system.Method == s.Method && slices.Equal(st.system.Net.GroupOf, s.Net.GroupOf) &&
		slices.EqualFunc(st.system.Net.Groups, s.Net.Groups, func(a, b *field.Group) bool {
			return a.Neuron.Kind == b.Neuron.Kind
		})
}

// Solve finds the stable state of a network, and refines it until it is accurate.
func Solve(ctx context.Context, net *field.Network, method *closure.Method, how Search) *Solution {
	sol := refine(ctx, how.run(ctx, newSystem(net, method, closure.Resolution{})))
	sol.judgeStability()
	return sol
}

// Sketch is [Solve] at one modest resolution, which is quick and good to about a percent.
func Sketch(ctx context.Context, net *field.Network, method *closure.Method) *Solution {
	sol := Search{FirstOnly: true}.run(ctx, newSystem(net, method, closure.Resolution{Level: 1}))
	sol.judgeStability()
	return sol
}

// RivalState looks for a second stable state, in which another of the rival populations has won. It starts with
// the quietest of each set of rivals far more active than the rest, and returns the rate of each population in the
// state that it reaches, or nil if that is the solution. The method may be rougher than the solution's.
func (sol *Solution) RivalState(ctx context.Context, rivals [][]int, method *closure.Method) []float64 {
	s := newSystem(sol.Net.Full(false), method, closure.Resolution{})
	rateOf := func(population int) float64 { return sol.Outputs[sol.Net.GroupOf[population]].Rate }
	x, raised := s.start(nearSilence), make([]int, len(rivals))
	for i, set := range rivals {
		raised[i] = slices.MinFunc(set, func(a, b int) int { return cmp.Compare(rateOf(a), rateOf(b)) })
		s.block(x, raised[i])[atRate] = math.Log1p(2 * s.Net.Groups[raised[i]].Neuron.HighRate() / rateFloor)
	}
	other := settle(ctx, s, x)
	if other.Status != Converged {
		return nil
	}
	rates := other.rates()
	for i, set := range rivals {
		for _, rival := range set {
			ahead := (rates[raised[i]] + rateFloor) / (rates[rival] + rateFloor)
			if rates[raised[i]] > 1 && (ahead > 1.5 || ahead > 1.1 && sol.Net.Symmetric) {
				return rates
			}
		}
	}
	return nil
}

// judgeStability refuses a fixed point from which the iteration would move away.
func (sol *Solution) judgeStability() {
	if sol.Status == Converged && sol.jacobian.hasGrowingMode() {
		sol.Status, sol.Reason = NotConverged, "the only stationary state that was found is unstable"
	}
}

// nearSilence is a start with just enough activity to leave an unstable silence.
func nearSilence(*models.Neuron) float64 { return field.NegligibleRate }

// run returns the stable fixed point that the network reaches from the start, or else
// the one that it reaches from silence, or else from high activity.
func (how Search) run(ctx context.Context, s *System) *Solution {
	if how.Start.fits(s) {
		near := settle(ctx, s, s.adopt(how.Start.system, how.Start.x))
		if near.judgeStability(); near.Status == Converged {
			return near
		}
	}
	first := settle(ctx, s, s.start(nearSilence))
	if !s.Net.Recurrent() || how.FirstOnly && first.Status == Converged {
		return first
	}
	rates := first.rates()
	second := settle(ctx, s, s.start((*models.Neuron).HighRate))
	switch {
	case first.Status == Converged:
		const which = "This prediction is for the state that it reaches from silence; a simulation may end in either."
		if second.Status == Converged && differ(rates, second.rates()) {
			first.Warn(field.Multistable, "",
				"The network has a second stable state, with a mean rate of %.3g Hz. "+which,
				second.MeanRate())
		} else if second.Status == NotApplicable {
			first.Warn(field.Multistable, "",
				"The network may also have a state of high activity, with a mean voltage above threshold. "+which)
		}
		s.residual(first.r, first.x)
	case second.Status == Converged:
		second.Warn(field.Multistable, "", "The equations reach this state from high activity but not from silence. "+
			"The network may not reach it either; check its initial voltages.")
		return second
	case first.Status == NotConverged && second.Status == NotApplicable:
		return second
	}
	return first
}

func differ(a, b []float64) bool {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 1e-3*(a[i]+b[i]+rateFloor) {
			return true
		}
	}
	return false
}

// settle relaxes the system from x and judges the result.
func settle(ctx context.Context, s *System, x []float64) *Solution {
	sol := &Solution{Solver: newSolver(s, x)}
	switch sol.Status = sol.relax(ctx); sol.Status {
	case Diverged:
		sol.Reason = fmt.Sprintf("the rate of %s grows without bound; "+
			"stronger inhibition, a smaller c2 or the erf nonlinearity would hold it",
			s.Net.Name(s.Net.Groups[sol.runaway()]))
	case NotConverged:
		sol.Reason = "the iteration does not settle; the network may oscillate, or lie at the edge of an instability"
		if reason := sol.objection(); reason != "" {
			sol.Reason += ". Where it stopped, " + reason
		}
	case Converged, NotApplicable:
		if sol.Reason = sol.objection(); sol.Reason != "" {
			sol.Status = NotApplicable
		}
	}
	return sol
}

// objection returns why the closure does not hold at the state that was evaluated last, or "".
func (s *System) objection() string {
	for i, g := range s.Net.Groups {
		if reason := s.Neurons[i].Objection(s.Net.Name(g), &s.Inputs[i], s.Resolution.Level == 0); reason != "" {
			return reason
		}
	}
	return ""
}

// finalObjection is like objection, for what only a fine resolution can tell.
func (s *System) finalObjection() string {
	for i, g := range s.Net.Groups {
		if reason := s.Neurons[i].FinalObjection(s.Net.Name(g), &s.Outputs[i]); reason != "" {
			return reason
		}
	}
	return ""
}
