package special

import (
	"math"
	"math/cmplx"
	"testing"
)

// The first term that the WKB series leaves out is a few times 1/50³.
const accuracy = 3e-5

func TestHermiteOfOrderMinusOneIsTheScaledErrorFunction(t *testing.T) {
	y := []float64{-20, -7, -2, 0, 0.3, 3, 9}
	logPhi, slope := Hermite(1, y)
	exact := func(y float64) float64 { return y*y + math.Log(math.Erfc(-y)) }
	for i := range y {
		wantLog, wantSlope := exact(y[i])-exact(y[0]), 2*y[i]+2/math.SqrtPi/math.Exp(exact(y[i]))
		if !(cmplx.Abs(logPhi[i]-logPhi[0]-complex(wantLog, 0)) < accuracy &&
			cmplx.Abs(slope[i]/complex(wantSlope, 0)-1) < accuracy) {
			t.Errorf("at %g: %v and %v, want %g and %g", y[i], logPhi[i]-logPhi[0], slope[i], wantLog, wantSlope)
		}
	}
}

// Far to the left any start is soon forgotten, so Runge–Kutta steps along R′ = 2yR + 2z − R² find Φ′/Φ.
func TestHermiteSolvesItsEquation(t *testing.T) {
	const start, h = -12.0, 1.0 / 2048
	for _, z := range []complex128{1e-4i, 0.5i, 3i, 24i, 26i, 400i, 2 + 5i, -1.5 + 8i} {
		derivative := func(y float64, r complex128) complex128 { return complex(2*y, 0)*r + 2*z - r*r }
		points := []float64{-6, -1, 0.5, 2}
		logPhi, slope := Hermite(z, points)
		r, y := start+cmplx.Sqrt(start*start+2*z), start
		for i, point := range points {
			var integral complex128
			for ; y < point; y += h {
				k1 := derivative(y, r)
				k2 := derivative(y+h/2, r+h/2*k1)
				k3 := derivative(y+h/2, r+h/2*k2)
				k4 := derivative(y+h, r+h*k3)
				integral += h * (r + h/6*(k1+k2+k3))
				r += h / 6 * (k1 + 2*k2 + 2*k3 + k4)
			}
			if !(cmplx.Abs(slope[i]/r-1) < accuracy) ||
				i > 0 && !(cmplx.Abs((logPhi[i]-logPhi[i-1])/integral-1) < accuracy) {
				t.Errorf("z = %v at %g: the slope is %v, want %v with the integral %v", z, point, slope[i], r, integral)
			}
		}
	}
}
