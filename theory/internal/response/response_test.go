package response

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/numtest"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

func solved(t *testing.T, m *models.Model) *solve.Solution {
	t.Helper()
	sol := solve.Solve(t.Context(), field.Reduce(m, field.Options{Merge: true}), &closure.RescaledHertz, solve.Search{})
	if sol.Status != solve.Converged {
		t.Fatal(sol.Reason)
	}
	return sol
}

// analysed is for networks in which all neurons fire Poisson trains of 10 Hz.
func analysed(t *testing.T, m *models.Model) *Analysis {
	s := solved(t, m).System
	trains := make([]Trains, len(s.Neurons))
	for i := range trains {
		trains[i] = Trains{10, func(float64) float64 { return 10 }}
	}
	return Analyse(t.Context(), s, trains)
}

func nearComplex(t *testing.T, what string, got, want complex128, relative float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= relative*cmplx.Abs(want)) {
		t.Errorf("%s = %.8g, want %.8g", what, got, want)
	}
}

// A mode s obeys 1 + sτ_m = −gain · exp(−s·delay), so each real s has its gain.
func TestExcitationSlowsTheMembraneDown(t *testing.T) {
	const delay = 0.002
	for _, s := range []float64{-5, -30} {
		a := analysed(t, numtest.AllToAll(-(1+s*0.02)*math.Exp(s*delay), delay))
		if nearComplex(t, "mode", a.Mode, complex(s, 0), 1e-5); a.Unstable || a.IsMarginal() {
			t.Errorf("the mode at %g/s does not count as stable", s)
		}
	}
}

// The second population filters the Poisson noise of the first, and adds its own.
func TestAChainHasItsClosedFormCrossSpectra(t *testing.T) {
	const gain, delay, noise = 2, 0.003, 10.0 / 400
	m := numtest.AllToAll(gain, delay)
	m.Populations = append(m.Populations, m.Populations[0])
	m.Populations[1].Name, m.Projections[0].To, m.Inputs[0].To = "Q", 1, 1
	a := analysed(t, m)
	for _, f := range []float64{1, 20, 300} {
		s := complex(0, 2*math.Pi*f)
		filter, c := -gain*cmplx.Exp(-s*delay)/(1+s*0.02), a.CrossSpectra(f)
		nearComplex(t, "sender", c[0][0], noise, 1e-6)
		nearComplex(t, "between", c[1][0], filter*noise, 1e-6)
		nearComplex(t, "receiver", c[1][1], (1+filter*cmplx.Conj(filter))*noise, 1e-6)
	}
}

// For exponential neurons dC_λ/dC_V is c₂² times the mean squared rate (eq:GLM_tau_inf).
func TestTheTailOfExponentialNeurons(t *testing.T) {
	m := numtest.AllToAll(2, 1e-3)
	p := &m.Projections[0]
	p.Rule, p.Indegree, p.Probability, p.Weight.Mean = models.Bernoulli, 0, 0.1, 10*p.Weight.Mean
	sol := solved(t, m)
	out, tail := &sol.Outputs[0], Tails(sol.System)[0]
	gain := 0.2 * 0.2 * (out.Rate*out.Rate + out.Variance)
	loop := 0.02 * 0.02 * 400 * 0.1 * 0.9 * p.Weight.Mean * p.Weight.Mean * gain
	numtest.Near(t, "gain", tail.Gain, gain, 1e-6)
	numtest.Near(t, "loop gain", tail.LoopGain, loop, 1e-6)
	numtest.Near(t, "τ_∞", tail.Tau, 0.02/math.Sqrt(1-loop), 1e-6)
}

// The mean of 400 lognormal rates errs by their spread over 20, and the feedback divides that by 1 + its gain.
func TestFeedbackShrinksTheSamplingError(t *testing.T) {
	const gain, sd = 3, 0.2 * 2.0 // the latter is that of the log rate
	m := numtest.AllToAll(gain, 1e-3)
	m.Inputs[0].Mean = models.NormalValue((gain-sd*sd/2)/0.2, sd/0.2)
	sds, overall := WiringSD(t.Context(), solved(t, m).Solver)
	want := 10 * math.Sqrt(math.Expm1(sd*sd)) / 20 / (1 + gain)
	numtest.Near(t, "SD of the population's rate", sds[0].Rate, want, 2e-3)
	numtest.Near(t, "SD of the mean rate", overall, want, 2e-3)
}

// By Campbell's theorem the n-th cumulant of shot noise is its rate times Jⁿ τ_m/n.
func TestShotNoiseHasCampbellsSkewness(t *testing.T) {
	const rate, weight = 200, 1.5
	m := numtest.AllToAll(0, 1e-3)
	m.Projections, m.Inputs = nil, []models.Input{{Kind: models.Poisson, Sources: 1, Rate: rate, Weight: weight}}
	cumulant := func(n float64) float64 { return rate * math.Pow(weight, n) * 0.02 / n }
	d := Diagnose(solved(t, m).Solver, nil, []float64{0.5})[0]
	numtest.Near(t, "σ_U", d.DynamicSD, math.Sqrt(cumulant(2)), 1e-6)
	numtest.Near(t, "skewness", d.Skewness, cumulant(3)/math.Pow(cumulant(2), 1.5), 1e-6)
	numtest.Near(t, "effect of shared input", d.Shared, 0.2*0.2*0.5/2, 2e-3)
	// The third derivative is a difference over a quarter of the neuron's width, which is 1.6% too high here.
	numtest.Near(t, "effect of the skew", d.Skew, 0.2*0.2*0.2*cumulant(3)/6, 0.02)
}
