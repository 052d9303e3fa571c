package solve

import (
	"context"
	"fmt"
	"slices"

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

// Search says where to look for a stable state. The zero value looks from the network's own start, which is
// silence unless [field.Options.Start] gives another, and failing that from high activity.
type Search struct {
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
	sol := Search{}.run(ctx, newSystem(net, method, closure.Resolution{Level: 1}))
	sol.judgeStability()
	return sol
}

// judgeStability refuses a fixed point from which the iteration would move away.
func (sol *Solution) judgeStability() {
	if sol.Status == Converged && sol.jacobian.hasGrowingMode() {
		sol.Status, sol.Reason = NotConverged, "the only stationary state that was found is unstable"
	}
}

// run returns the stable fixed point that the network reaches from the start, or else
// the one that it reaches from its own start, or else from high activity.
func (how Search) run(ctx context.Context, s *System) *Solution {
	if how.Start.fits(s) {
		near := settle(ctx, s, s.adopt(how.Start.system, how.Start.x))
		if near.judgeStability(); near.Status == Converged {
			return near
		}
	}
	first := settle(ctx, s, s.start(ownStart))
	if !s.Net.Recurrent() || s.Net.HasStart() || first.Status == Converged {
		return first
	}
	second := settle(ctx, s, s.start(func(g *field.Group) float64 { return g.Neuron.HighRate() }))
	switch {
	case second.Status == Converged:
		second.Warn(field.Multistable, "", "The equations reach this state from high activity but not from silence. "+
			"The network may not reach it either; check its initial voltages.")
		return second
	case first.Status == NotConverged && second.Status == NotApplicable:
		return second
	}
	return first
}

// ownStart has at least enough activity to leave an unstable silence.
func ownStart(g *field.Group) float64 { return max(g.Start, field.NegligibleRate) }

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
