package explain

import (
	"fmt"
	"math"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/theory"
)

// linearized returns the prediction whose linear response tells of the correlations between neurons. That
// is the closure's, unless it has no answer or simulated neurons are more reliable for this model.
func (r Rungs) linearized() *theory.Prediction {
	closureFails := r.Closure.Status != theory.Converged || r.Closure.NeedsSimulation()
	if closureFails && r.MonteCarlo.Status == theory.Converged {
		return r.MonteCarlo
	}
	return r.Closure
}

// sharedInput returns by how much the input that neurons share is predicted to change a statistic, or NaN.
func sharedInput(p *theory.Prediction, population int, s compare.Statistic) float64 {
	if p.Status != theory.Converged || p.Stability == nil || p.Stability.State == theory.Unstable {
		return math.NaN()
	}
	if s == compare.Rate {
		return p.Populations[population].SharedRateShift
	}
	if s == compare.S0OverRate {
		if added := p.SharedSpectra(0); population < len(added) {
			return added[population] / p.Populations[population].Rate
		}
	}
	return math.NaN()
}

// restSentence says whether correlations can account for the rest. The effect of shared input is only an
// estimate, so it accounts for a rest of its own sign that is up to twice as large. The result is empty
// if the theory has nothing to say.
func (r Row) restSentence(stability *theory.Stability) string {
	if stability == nil || math.IsNaN(r.RestPart) {
		return ""
	}
	rest, share := "the rest of "+r.amount(r.RestPart), r.SharedInput/r.RestPart
	predicted := "the input that neurons share is predicted to add " + r.amount(r.SharedInput)
	if stability.State == theory.Marginal {
		predicted += ", a rough figure at the edge of stability"
	}
	switch {
	case stability.State == theory.Unstable:
		return "Correlations can account for " + rest + ", since the asynchronous state is unstable."
	case math.IsNaN(r.SharedInput):
		return ""
	case math.Abs(r.RestPart) <= 2*r.restStdErr():
		return fmt.Sprintf("There is no need for correlations: %s is within its error, and %s.", rest, predicted)
	case share >= 0.5 || share > 0 && math.Abs(r.RestPart-r.SharedInput) <= 2*r.restStdErr():
		return fmt.Sprintf("Correlations can account for %s: %s.", rest, predicted)
	case share >= 0.2:
		return fmt.Sprintf("Correlations can account for only a part of %s: %s.", rest, predicted)
	default:
		return fmt.Sprintf("The predicted correlations cannot account for %s: %s.", rest, predicted)
	}
}
