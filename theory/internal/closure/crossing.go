package closure

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
)

// This file holds the rates at which a Gaussian voltage U crosses a level
// upwards (the paper's Appendix C, "Free upcrossing probabilities").

// covariance holds C_U and its first two derivatives at one lag.
type covariance struct{ value, slope, curvature float64 }

// stationaryRate returns n₀, Rice's rate of upcrossings of a level that is
// measured from the mean. It is the limit of eq:LIF_n1 long after a reset.
func stationaryRate(level float64, zero covariance) float64 {
	return math.Sqrt(-zero.curvature/zero.value) * math.Exp(-level*level/(2*zero.value)) / (2 * math.Pi)
}

// crossingPair describes the voltage at two times, given that it is at the
// same level at both. In sums and differences of the two times the covariance
// matrix falls into two blocks, which loses far fewer digits at short lags
// than its determinant and cofactors do.
type crossingPair struct {
	exponent  float64 // the density at the second crossing falls as exp(−exponent·level²)
	drift     float64 // mean velocity at either crossing in units of its SD, over the level
	ratio     float64 // SD of the velocities' sum over that of their difference
	amplitude float64
}

// newCrossingPair returns the zero pair, which never crosses twice, where
// rounding leaves the covariance singular.
func newCrossingPair(zero, lag covariance) crossingPair {
	plus, minus := zero.value+lag.value, zero.value-lag.value
	sum := -zero.curvature - lag.curvature - lag.slope*lag.slope/minus
	difference := -zero.curvature + lag.curvature - lag.slope*lag.slope/plus
	if !(plus > 0 && minus > 0 && sum > 0 && difference > 0) {
		return crossingPair{}
	}
	return crossingPair{
		exponent:  minus / (2 * zero.value * plus),
		drift:     math.Sqrt2 * lag.slope / plus / math.Sqrt(sum+difference),
		ratio:     math.Sqrt(sum / difference),
		amplitude: (sum + difference) / 2 * math.Sqrt(zero.value/plus/minus/-zero.curvature),
	}
}

// conditionalRate returns n₂/n₀, the rate of upcrossings at the pair's lag
// after an upcrossing (eq:LIF_n2_stationary, in the closed form of eq:appendix_n2_ana).
// Unlike n₂ and n₀ it does not underflow at a far level.
func (p *crossingPair) conditionalRate(level float64) float64 {
	if p.amplitude == 0 {
		return 0
	}
	return p.amplitude * math.Exp(-p.exponent*level*level) * bothRising(p.drift*level, p.ratio)
}

// bothRising returns the mean of max(0, X + k)·max(0, Y − k) for standard
// normal X and Y with the correlation (t² − 1)/(t² + 1).
func bothRising(k, t float64) float64 {
	norm := t*t + 1
	return max(0, 2*((t*t-1)/norm-k*k)*special.OwenT(k, t)+
		k*special.NormalPDF(k)*math.Erf(k*t/math.Sqrt2)+
		t/(math.Pi*norm)*math.Exp(-k*k*norm/2))
}
