package solve

import (
	"fmt"
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

func solveModel(t *testing.T, m *models.Model, how Search) *Solution {
	return Solve(t.Context(), field.Reduce(m, field.Options{Merge: true}), &closure.RescaledHertz, how)
}

func solveBuiltIn(t *testing.T, how Search, name string, settings ...string) *Solution {
	t.Helper()
	m, err := models.Load(name, settings...)
	if err != nil {
		t.Fatal(err)
	}
	sol := solveModel(t, m, how)
	if sol.Status != Converged {
		t.Fatalf("%s %v: %s", name, settings, sol.Reason)
	}
	return sol
}

// The rate obeys ν = 10 Hz · exp(gain · (1 − ν/10 Hz)). From a gain of 2 on, a plain iteration would not settle.
func TestFeedbackHasItsClosedFormRateAndResponse(t *testing.T) {
	for _, gain := range []float64{-0.5, 1, 3, 10} {
		sol, name := solveModel(t, numtest.AllToAll(gain, 1e-3), Search{}), fmt.Sprint("gain ", gain)
		if sol.Status != Converged {
			t.Fatalf("%s: %s", name, sol.Reason)
		}
		numtest.Near(t, name+": rate", sol.MeanRate(), 10, 1e-7)

		linear := sol.Linearize()
		numtest.Near(t, name+": shift", linear.RateShifts([]float64{0.01})[0], 0.01/(1+gain), 1e-3)
		extra := sol.Net.Groups[0].NewInput(sol.Lags)
		if extra.Mean = 1e-3; linear.Disturb(t.Context(), []field.Input{extra}) == nil {
			t.Fatalf("%s: the disturbed system has no solution", name)
		}
		numtest.Near(t, name+": response", sol.MeanRate()/10-1, 0.2*extra.Mean/(1+gain), 2e-3)
		linear.Close()
		numtest.Near(t, name+": rate afterwards", sol.MeanRate(), 10, 1e-7)
	}
}

// x = exp(a·x) has a solution only up to a = 1/e, and there x = −W(−a)/a with Lambert's W.
func TestExcitationRunsAwayBeyondItsClosedFormLimit(t *testing.T) {
	excited := func(a float64) *Solution {
		m := numtest.AllToAll(-a, 1e-3)
		m.Inputs = nil
		return solveModel(t, m, Search{})
	}
	numtest.Near(t, "rate", excited(0.9*math.Exp(-0.9)).MeanRate(), 10*math.Exp(0.9), 1e-6)
	if sol := excited(1.02 / math.E); sol.Status != Diverged {
		t.Errorf("beyond the limit the status is %s", sol.Status)
	}
}

// Poisson input makes the voltage an Ornstein–Uhlenbeck process, and the intensity lognormal.
func TestRefinementReachesTheClosedFormCorrelation(t *testing.T) {
	m := numtest.AllToAll(0, 1e-3)
	m.Projections = nil
	for _, weight := range []float64{0.5, -0.5} {
		m.Inputs = append(m.Inputs, models.Input{Kind: models.Poisson, Sources: 500, Rate: 10, Weight: weight})
	}
	const variance = 0.2 * 0.2 * (0.02 / 2 * 2 * 5000 * 0.5 * 0.5) // of c₂V
	shape := func(lag float64) float64 { return math.Expm1(variance * math.Exp(-lag/0.02)) }
	got := solveModel(t, m, Search{}).Statistics()[0]
	rate, area := 10*math.Exp(variance/2), numtest.Integrate(0, 1, shape)
	numtest.Near(t, "rate", got.Rate, rate, 1e-7)
	numtest.Near(t, "τ_c", got.TauC, area/shape(0), accuracy)
	numtest.Near(t, "S(0)/ν", got.S0OverRate, 1+2*rate*area, accuracy)
}

func TestANearbyStartGivesTheSameAnswerWithLessWork(t *testing.T) {
	for _, c := range [][3]string{
		{"glm-exp", "g=4.5", "g=4.55"}, {"glm-erf", "g=4.5", "g=4.55"}, {"lif-balanced", "g=6", "g=6.05"},
	} {
		start := solveBuiltIn(t, Search{}, c[0], c[1]).State()
		cold, warm := solveBuiltIn(t, Search{}, c[0], c[2]), solveBuiltIn(t, Search{Start: start}, c[0], c[2])
		got, want := warm.Statistics()[0], cold.Statistics()[0]
		numtest.Near(t, c[0]+" rate", got.Rate, want.Rate, 1e-6)
		numtest.Near(t, c[0]+" spread", got.RateSD, want.RateSD, 1e-6)
		numtest.Near(t, c[0]+" τ_c", got.TauC, want.TauC, 1e-6)
		numtest.Near(t, c[0]+" S(0)/ν", got.S0OverRate, want.S0OverRate, 1e-6)
		if warm.evaluations >= cold.evaluations {
			t.Errorf("%s takes %d evaluations from the start, and %d without", c[0], warm.evaluations, cold.evaluations)
		}
	}
}

// The weak excitation's stable state lies at 10 Hz, and so does the unstable state of the strong one.
func TestAStartOnAnUnstableStateIsLeft(t *testing.T) {
	start := solveModel(t, numtest.AllToAll(-0.5, 1e-3), Search{}).State()
	sol := solveModel(t, numtest.AllToAll(-2, 1e-3), Search{Start: start})
	if x := sol.MeanRate() / 10; sol.Status != Converged || !(x < 0.5 && math.Abs(math.Log(x)-2*(x-1)) < 1e-6) {
		t.Errorf("%s at %g Hz", sol.Status, sol.MeanRate())
	}
}
