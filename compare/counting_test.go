package compare

import (
	"math"
	"testing"
)

func TestSteppingBetweenCountsKeepsTheirDistribution(t *testing.T) {
	var limits []float64
	for k := 0.0; k < 5000; k += 1 + math.Floor(k/30) {
		limits = append(limits, k)
	}
	for _, mean := range []float64{0, 0.02, 0.7, 3, 41.5, 400, 3000} {
		for _, fano := range []float64{0.2, 0.55, 0.9, 1, 1.3, 8, 60} {
			for k, got := range (countModel{means: []float64{mean}, fanos: []float64{fano}}).below(limits) {
				if want := countBelow(limits[k], mean, fano); !(math.Abs(got-want) < 1e-6) {
					t.Fatalf("mean %g, Fano factor %g, below %g: got %g, want %g", mean, fano, limits[k], got, want)
				}
			}
		}
	}
}
