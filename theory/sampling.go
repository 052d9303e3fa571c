package theory

import (
	"context"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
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

// fewSources looks for neurons that a handful of others control. The short loops among those, which only the wiring
// tells, then hold the activity for longer than independent sources would.
func fewSources(_ context.Context, s *subject) (finding, error) {
	const handful = 10
	return warnIf(s.sources[s.index] < handful, "Most of the input of a neuron of %s comes from about %.0f others. "+
		"It then matters who is connected to whom, which the closure does not know.", s.label, s.sources[s.index])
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
