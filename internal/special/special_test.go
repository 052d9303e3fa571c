package special

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

// owenByPanels integrates the definition of Owen's T with a very fine rule.
func owenByPanels(h, a, b float64) float64 {
	if b < a {
		return -owenByPanels(h, b, a)
	}
	const panels = 200
	f := func(x float64) float64 { return math.Exp(-h*h*(1+x*x)/2) / (1 + x*x) / (2 * math.Pi) }
	sum := 0.0
	for i := range panels {
		sum += quad.Fixed(f, a+(b-a)*float64(i)/panels, a+(b-a)*float64(i+1)/panels, 12, nil, 0)
	}
	return sum
}

func TestOwenTMatchesItsDefinition(t *testing.T) {
	for _, h := range []float64{0, 0.01, 0.5, -1.3, 1.99, 2.1, 4, 7.7, 7.9, 20} {
		for _, a := range []float64{1e-6, 0.1, -0.38, 0.7, 1, 1.01, 3, 40} {
			if got, want := OwenT(h, a), owenByPanels(h, 0, a); !(math.Abs(got/want-1) < 1e-12) {
				t.Errorf("T(%g, %g) = %g, off by %g", h, a, got, got/want-1)
			}
		}
	}
}

func TestOwenTClosedForms(t *testing.T) {
	for _, h := range []float64{0, 0.3, 2, 6} {
		if got, want := OwenT(h, 1), NormalCDF(h)*NormalCDF(-h)/2; !(math.Abs(got/want-1) < 1e-12) {
			t.Errorf("T(%g, 1) = %g, want %g", h, got, want)
		}
		if got, want := OwenT(h, math.Inf(1)), NormalCDF(-h)/2; got != want {
			t.Errorf("T(%g, ∞) = %g, want %g", h, got, want)
		}
	}
}

func TestOwenTBetweenKeepsItsRelativeAccuracy(t *testing.T) {
	for _, h := range []float64{0, 0.4, 1.5, 5, 20} {
		for _, a := range []float64{0, 0.05, 0.6, 1} {
			for width := 1e-9; width*max(1, h*h/10) < 50; width *= 2.3 {
				b := a + width
				if got, want := -OwenTBetween(h, b, a), owenByPanels(h, a, b); !(math.Abs(got/want-1) < 1e-9) {
					t.Errorf("h = %g from %g to %g: off by %g", h, a, b, got/want-1)
				}
			}
		}
	}
}

func TestNormalRampIsTheIntegralOfTheCDF(t *testing.T) {
	for _, x := range []float64{-8, -2, 0, 1.5, 9} {
		if got, want := NormalRamp(x), quad.Fixed(NormalCDF, -14, x, 200, nil, 0); !(math.Abs(got/want-1) < 1e-10) {
			t.Errorf("ramp(%g) = %g, want %g", x, got, want)
		}
	}
}
