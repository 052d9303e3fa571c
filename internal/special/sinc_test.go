package special

import (
	"math"
	"testing"
)

func TestSincIsTheSineOverItsArgument(t *testing.T) {
	for size := 1e-12; size < 1e12; size *= 1.003 {
		for _, x := range []float64{size, -size} {
			if got, want := Sinc(x), math.Sin(x)/x; !(math.Abs(got-want) < 2e-15*max(1/max(1, size), 1e-7)) {
				t.Fatalf("Sinc(%g) = %g, want %g", x, got, want)
			}
		}
	}
	if Sinc(0) != 1 {
		t.Errorf("Sinc(0) = %g", Sinc(0))
	}
}
