package theory

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// This file has the evidence against the closures that simulate.

// volleyDepth is the depth of a rhythm beyond which the neurons fire in volleys.
const volleyDepth = 1.75

// volleys looks for a rhythm so deep that it matters in which order the neurons fire within a cycle. That depends
// on who is connected to whom, which a bank of shifted trains does not know.
func volleys(_ context.Context, s *subject) (finding, error) {
	o := s.p.Oscillation
	if o == nil {
		return finding{}, nil
	}
	return warnIf(o.Depth > volleyDepth, "The neurons fire in volleys, at %s Hz and with a depth of %s. What happens "+
		"within a volley depends on the wiring, which the closure does not have. Simulate the network instead.",
		digits.Significant(o.Frequency, 3), digits.Significant(o.Depth, 2))
}

// sharedBursts looks for a network that amplifies slow fluctuations many times over, which shows as a spectrum that
// is far higher at zero than at its lowest. Each round then builds up only a little more of them.
func sharedBursts(_ context.Context, s *subject) (finding, error) {
	const amplified, leastFloor = 2.5, 0.25
	feedsOthers := slices.ContainsFunc(s.net.Groups, func(g *field.Group) bool {
		return g.FromGroup.From(s.index).Variance() > 0
	})
	if !s.Shares || !feedsOthers || !s.group.Neuron.Has(models.FiresAtThreshold) || len(s.group.Drive.Noises) > 0 {
		return finding{}, nil
	}
	floor := 1.0
	for f := 1.0; f < 200; f *= 1.5 {
		floor = max(leastFloor, min(floor, s.q.Spectrum(f)/s.q.Rate))
	}
	f, _ := warnIf(s.q.S0OverRate > amplified*floor, "The network amplifies slow fluctuations, so the neurons of %s "+
		"fire in long bursts (S(0)/ν is %.3g). The closure makes those too short.", s.label, s.q.S0OverRate)
	if s.q.S0OverRate < veryBursty {
		f.endangers &= timeStructure
	}
	return f, nil
}

// clockwork looks for neurons that keep their common period for many cycles. How many hangs on the faintest slow
// noise, of which a bank has a little too much.
func clockwork(_ context.Context, s *subject) (finding, error) {
	const regularCV, cycles = 0.1, 5
	return warnIf(s.q.MeanCV < regularCV && s.q.TauC*s.q.Rate > cycles, "The neurons of %s fire like clocks. The "+
		"closure lets them lose their phase too soon, so take the timescales as lower bounds.", s.label)
}

func longMemory(_ context.Context, s *subject) (finding, error) {
	c := s.q.curves
	return warnIf(c.activity.Leftover > ensemble.MuchLeftover, "The spikes of %s are still correlated after %.2g s, "+
		"where the measurement ends, so take the timescales as lower bounds.", s.label, c.lags.Horizon())
}

// fewSpikes tells of the statistics that two standard errors would make wrong.
func fewSpikes(_ context.Context, s *subject) (finding, error) {
	e := &s.q.StdErr
	return s.warnOf(shift{2 * e.Rate, 2 * e.RateSD, 2 * e.TauC, 2 * e.S0OverRate},
		"The simulated neurons of %s fired too few spikes, so raise --effort. An error of two standard errors",
		s.label), nil
}
