package lag

import "math"

// Timescales returns the correlation time τ_c of a curve (eq:def_taucorr), and the
// two other definitions that the paper names beside it.
func (g *Grid) Timescales(curve []float64) (absolute, squared, moment float64) {
	if !(math.Abs(curve[0]) > 1e-280) {
		return math.NaN(), math.NaN(), math.NaN()
	}
	const offset = 0.28867513459481287 // of the two Gauss–Legendre nodes, 1/√12
	for k := range len(g.Lags) - 1 {
		c, panels := g.piece(curve, k), 1
		if (curve[k] < 0) != (curve[k+1] < 0) && math.Abs(curve[k]/curve[0]) > 1e-6 {
			panels = 16 // the absolute value has a kink here
		}
		weight := g.width(k) / float64(2*panels)
		for i := range panels {
			for _, x := range [2]float64{0.5 - offset, 0.5 + offset} {
				x = (float64(i) + x) / float64(panels)
				lag, y := g.Lags[k]+x*g.width(k), c.At(x)/curve[0]
				absolute += weight * math.Abs(y)
				squared += 2 * weight * y * y
				moment += weight * lag * math.Abs(y)
			}
		}
	}
	return absolute, squared, moment / absolute
}
