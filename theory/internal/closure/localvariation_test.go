package closure

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// A gamma process of order k has LV = 3/(2k + 1).
func TestLocalVariationOfGammaProcesses(t *testing.T) {
	for _, order := range []float64{1, 2, 20} {
		h, intervals := &Hazard{step: 0.005, tail: order}, distuv.Gamma{Alpha: order, Beta: order}
		for t := h.step / 2; intervals.Survival(t) > 1e-9; t += h.step {
			h.cumulative = append(h.cumulative, -math.Log(intervals.Survival(t)))
		}
		if got, want := renewalClass(1, h).LocalVariation(), 3/(2*order+1); !(math.Abs(got/want-1) < 2e-3) {
			t.Errorf("order %g: got %g, want %g", order, got, want)
		}
	}
}
