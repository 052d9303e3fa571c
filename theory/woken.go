package theory

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
)

// withinReach is the distance, in standard deviations, at which a voltage crosses a level about once in ten seconds.
const withinReach = 3.5

// wokenBySharedInput looks for a group that is silent only because the theory leaves out the voltage that
// its neurons share. The other diagnostics judge relative errors, and so pass over a silent group.
func wokenBySharedInput(_ context.Context, s *subject) (finding, error) {
	if s.analysis == nil {
		return finding{}, errNoAnalysis
	}
	for i, g := range s.net.Groups {
		q, shared := &s.groups[i], math.Sqrt(s.sharedVariance(i))
		own := math.Hypot(q.Regime.StaticSD, q.Regime.DynamicSD)
		if g.Neuron.Has(models.FiresAtThreshold) && q.Rate <= quietRate && shared > own/2 &&
			g.Neuron.Threshold-q.Regime.MeanVoltage < withinReach*math.Hypot(own, shared) {
			return warnIf(true, "The neurons of %s are predicted to be silent, but they share fluctuations of %s mV "+
				"that can reach the threshold. The theory leaves those out, so check it against a simulation.",
				s.net.Label(g), digits.Significant(shared, 2))
		}
	}
	return finding{}, nil
}
