package expfit

import (
	"math"
	"testing"
)

func TestAnExponentialGivesItsDecayTime(t *testing.T) {
	for _, tau := range []float64{0.004, 0.02, 0.15, 1.5} {
		for _, amplitude := range []float64{40, -3} {
			got := OfCurve(func(lag float64) float64 { return amplitude*math.Exp(-lag/tau) + 7 }, 0)
			if !(math.Abs(got/tau-1) < 1e-6) {
				t.Errorf("amplitude %g: τ is %g, want %g", amplitude, got, tau)
			}
		}
	}
}

func TestTheFitStartsBeyondTheDeadTime(t *testing.T) {
	curve := func(lag float64) float64 {
		if lag < 0.015 {
			return -100
		}
		return 20 * math.Exp(-lag/0.1)
	}
	if got := OfCurve(curve, 0.015); !(math.Abs(got-0.1) < 1e-6) {
		t.Errorf("τ is %g, want 0.1", got)
	}
}

func TestOtherCurvesHaveNoFittedTimescale(t *testing.T) {
	for name, curve := range map[string]func(float64) float64{
		"zero":      func(float64) float64 { return 0 },
		"constant":  func(float64) float64 { return 3 },
		"undefined": func(float64) float64 { return math.NaN() },
		"line":      func(lag float64) float64 { return 5 - lag },
		"too fast":  func(lag float64) float64 { return math.Exp(-lag / 5e-4) },
		"rhythm":    func(lag float64) float64 { return math.Cos(2*math.Pi*80*lag) * math.Exp(-lag/0.1) },
	} {
		if got := OfCurve(curve, 0); !math.IsNaN(got) {
			t.Errorf("%s: τ is %g", name, got)
		}
	}
}

func TestTheGradientMatchesAFiniteDifference(t *testing.T) {
	var lags, values []float64
	for lag := 0.0; lag < 1; lag += 0.002 {
		lags, values = append(lags, lag), append(values, math.Exp(-lag/0.02)+0.3*math.Exp(-lag/0.2))
	}
	f := New(lags, FirstLag(0), LastLag)
	before, _ := f.Fit(values, 0)
	const at, change = 40, 0.01
	values[at] += change
	after, _ := f.Fit(values, 0)
	got, want := before.LogTauGradient[at], math.Log(after.Tau/before.Tau)/change
	if !(math.Abs(got/want-1) < 0.02) {
		t.Errorf("the gradient is %g, want %g", got, want)
	}
}
