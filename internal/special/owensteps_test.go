package special

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func TestOwenTStepsMatchTheIntegral(t *testing.T) {
	for _, h := range []float64{0, 0.3, -1, 2.5, 6, 15, 30, 60} {
		for _, a := range []float64{0.01, 0.3, 0.7, 1} {
			for _, share := range []float64{1e-14, 1e-3, 0.1, 0.5, 1, -0.3, -3} {
				var steps []float64
				for k := range 14 {
					steps = append(steps, a*share*math.Pow(0.4, float64(k)))
				}
				got := append([]float64(nil), steps...)
				OwenTSteps(h, a, got)
				for k, d := range steps {
					want := d / (2 * math.Pi) * quad.Fixed(func(u float64) float64 {
						y := 1 + (a-u*d)*(a-u*d)
						return math.Exp(-h*h*y/2) / y
					}, 0, 1, 300, nil, 0)
					if !(math.Abs(got[k]-want) <= 2e-9*math.Abs(want)+1e-300) {
						t.Errorf("h = %g, a = %g, step %g: got %g, want %g", h, a, d, got[k], want)
					}
				}
			}
		}
	}
}
