package solve

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Completed solves a network to a few percent, for a method whose LIF neurons give their correlation only in
// Complete, on the system's lags. That is the costly part, so each round finds the rates with the correlations
// held, and then corrects those. Start gives the activity of each group from which to set out.
//
// It returns the statistics of each group, or nil if the rates do not settle. Correlations that do not
// settle in a few rounds are taken as they are.
func Completed(
	ctx context.Context, net *field.Network, method *closure.Method, start func(int, *lag.Grid) field.Activity,
) (statistics []field.Statistics) {
	const maxRounds, goal = 10, 0.02
	s := newSystem(net, method, closure.Resolution{Level: 1})
	x, change := s.newState(), s.newState()
	s.defect = s.newState()
	for i, g := range net.Groups {
		a := start(i, s.Lags)
		if s.encode(s.block(x, i), i, &a); g.Neuron.Has(models.FiresAtThreshold) {
			copy(s.block(s.defect, i)[atCorrelation:], s.block(x, i)[atCorrelation:])
		}
	}
	solver, mixer := newSolver(s, x), newAnderson(len(x), maxRounds)
	for round := range maxRounds {
		if (round == 0 || !solver.polish(ctx, goal/20)) && solver.relax(ctx) != Converged {
			break
		}
		parallel.For(len(s.Neurons), func(i int) {
			s.Neurons[i].Complete(&s.Inputs[i], &s.Outputs[i], s.Lags)
			s.encode(s.block(change, i), i, &s.Outputs[i])
		})
		floats.Sub(change, x)
		before := statistics
		if statistics = s.Statistics(); before != nil && largestChange(before, statistics) < goal {
			break
		}
		mixer.step(s.defect, change)
	}
	return statistics
}
