// Package numtest holds what the tests of all layers of the theory share.
package numtest

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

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
