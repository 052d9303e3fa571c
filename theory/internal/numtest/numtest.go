// Package numtest holds what the tests of all layers of the theory share.
package numtest

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/models"
)

// AllToAll returns 400 exponential neurons of 10 Hz, with τ_m = 20 ms and c₂ = 0.2/mV, that inhibit each other.
// All get the same input, so their feedback is exactly −gain · exp(−s·delay)/(1 + sτ_m).
func AllToAll(gain, delay float64) *models.Model {
	n := models.Neuron{Kind: models.GLMExp, TauM: 0.02, C1: 10, C2: 0.2}
	return &models.Model{
		Run:         models.Run{Duration: 1, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{{Name: "P", Size: 400, Neuron: n}},
		Inputs:      []models.Input{{Kind: models.Constant, Mean: models.Value{Mean: gain / n.C2}}},
		Projections: []models.Projection{{
			Rule: models.FixedIndegree, Indegree: 400,
			Weight: models.Value{Mean: -gain / (n.C2 * n.TauM * 400 * n.C1)}, Delay: models.Value{Mean: delay},
		}},
	}
}

// Near checks a relative difference. A NaN fails.
func Near(t testing.TB, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s = %.8g, want %.8g within %g (off by %.2g)", what, got, want, relative, got/want-1)
	}
}

// Integrate is a composite Gauss–Legendre rule, far finer than the code's.
func Integrate(from, to float64, f func(float64) float64) float64 {
	const panels = 20
	sum := 0.0
	for i := range panels {
		sum += quad.Fixed(f, from+(to-from)*float64(i)/panels, from+(to-from)*float64(i+1)/panels, 16, nil, 0)
	}
	return sum
}

// Sample returns f at each of the points.
func Sample(points []float64, f func(float64) float64) []float64 {
	values := make([]float64, len(points))
	for i, x := range points {
		values[i] = f(x)
	}
	return values
}
