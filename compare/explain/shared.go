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

// restSentence says whether correlations can account for the rest. Without a mesoscopic rung there is only
// the estimate of shared input, which accounts for a rest of its own sign that is up to twice as large. The
// result is empty if the theory has nothing to say.
func (r Row) restSentence(stability *theory.Stability) string {
	if !math.IsNaN(r.SharedActivity) {
		return r.mesoscopicSentence()
	}
	if stability == nil || math.IsNaN(r.RestPart) {
		return ""
	}
	rest, share := "the "+r.amount(math.Abs(r.RestPart))+" that the theory misses", r.SharedInput/r.RestPart
	if r.largestPart().value != r.RestPart {
		rest = "the remaining " + r.amount(math.Abs(r.RestPart))
	}
	expected := "Neurons share some of their input, which should " + r.shift(r.SharedInput, "")
	if stability.State == theory.Marginal {
		expected += " (a rough figure, since the network is close to unstable)"
	}
	switch {
	case stability.State == theory.Unstable:
		return "The state in which neurons fire independently is unstable, so correlations can explain " + rest + "."
	case math.IsNaN(r.SharedInput):
		return ""
	case math.Abs(r.RestPart) <= 2*r.restStdErr():
		return "Correlations between neurons are not needed to explain the difference."
	case share >= 0.5 || share > 0 && math.Abs(r.RestPart-r.SharedInput) <= 2*r.restStdErr():
		return fmt.Sprintf("%s. That can explain %s.", expected, rest)
	case share >= 0.2:
		return fmt.Sprintf("%s. That explains only a part of %s.", expected, rest)
	case share < 0:
		return fmt.Sprintf("%s. That is the wrong direction to explain %s.", expected, rest)
	default:
		return fmt.Sprintf("%s. That is too little to explain %s.", expected, rest)
	}
}

// mesoscopicSentence says what the activity that neurons share does, and what it leaves open.
func (r Row) mesoscopicSentence() string {
	text := fmt.Sprintf("The mesoscopic theory gives %s", r.amount(r.Mesoscopic))
	left := r.RestPart - r.SharedActivity
	if math.IsNaN(left) {
		return text + "."
	} else if math.Abs(left) <= 2*r.restStdErr() {
		return text + ", and what all the steps leave open lies within the noise."
	}
	return text + ", and all the steps leave " + r.amount(math.Abs(left)) + " unexplained."
}
