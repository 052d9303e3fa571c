package theory

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// This file holds the rates at which a Gaussian voltage U crosses a level
// upwards (van Meegen and van Albada, appendix "Free upcrossing probabilities").

// covariance holds C_U and its first two derivatives at one lag.
type covariance struct{ value, slope, curvature float64 }

// stationaryRate returns n₀, Rice's rate of upcrossings of a level that is
// measured from the mean.
func stationaryRate(level float64, zero covariance) float64 {
	return math.Sqrt(-zero.curvature/zero.value) * math.Exp(-level*level/(2*zero.value)) / (2 * math.Pi)
}

// crossingPair describes the voltage at two times, given that it is at the
// same level at both. In sums and differences of the two times the covariance
// matrix falls into two blocks, which loses far fewer digits at short lags
// than its determinant and cofactors do.
type crossingPair struct {
	rarity    float64 // exponent of the density at the second crossing, over −level²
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
		rarity:    minus / (2 * zero.value * plus),
		drift:     math.Sqrt2 * lag.slope / plus / math.Sqrt(sum+difference),
		ratio:     math.Sqrt(sum / difference),
		amplitude: (sum + difference) / 2 * math.Sqrt(zero.value/plus/minus/-zero.curvature),
	}
}

// conditionalRate returns n₂/n₀, the rate of upcrossings at the pair's lag
// after an upcrossing. Unlike n₂ and n₀ it does not underflow at a far level.
func (p *crossingPair) conditionalRate(level float64) float64 {
	if p.amplitude == 0 {
		return 0
	}
	return p.amplitude * math.Exp(-p.rarity*level*level) * bothRising(p.drift*level, p.ratio)
}

// bothRising returns the mean of max(0, X + k)·max(0, Y − k) for standard
// normal X and Y with the correlation (t² − 1)/(t² + 1).
func bothRising(k, t float64) float64 {
	norm := t*t + 1
	return max(0, 2*((t*t-1)/norm-k*k)*special.OwenT(k, t)+
		k*special.NormalPDF(k)*math.Erf(k*t/math.Sqrt2)+
		t/(math.Pi*norm)*math.Exp(-k*k*norm/2))
}

// initialCurrent is the Gaussian that stands for the synaptic current at the
// end of the refractory period, measured from its mean. At the spike the
// current exceeds the threshold by a Rayleigh variable, and memory is the share
// of it that outlasts the refractory period.
type initialCurrent struct{ memory, excess, variance float64 }

func newInitialCurrent(tauM float64, zero, refractory covariance) initialCurrent {
	variance := -tauM * tauM * zero.curvature
	memory := min(max(refractory.curvature/zero.curvature, -1), 1)
	return initialCurrent{
		memory:   memory,
		excess:   math.Sqrt(math.Pi / 2 * variance),
		variance: variance * (1 - (math.Pi-2)/2*memory*memory),
	}
}

// mean returns the mean current for a threshold at the given level.
func (c initialCurrent) mean(level float64) float64 { return (level + c.excess) * c.memory }

// propagator tells how the voltage at some time depends on the voltage and the
// current at time zero. The slopes are derivatives in time.
type propagator struct{ voltage, voltageSlope, current, currentSlope float64 }

func newPropagator(n *models.Neuron, t float64) propagator {
	decay, current := math.Exp(-t/n.TauM), decayDifference(1/n.TauM, 1/n.TauS, t)/n.TauM
	return propagator{decay, -decay / n.TauM, current, (math.Exp(-t/n.TauS) - current) / n.TauM}
}

// transient describes the free voltage at some time after a reset. The zero
// transient never crosses.
type transient struct {
	propagator
	sd         float64 // of U
	regression float64 // of U′ on U
	velocitySD float64 // of U′ given U
}

// newTransient gets the covariances after a reset from the stationary ones:
// the noise since time zero is the stationary voltage less what the
// propagator carries over from the stationary state at time zero.
func newTransient(p propagator, tauM, currentVariance float64, zero, lag covariance) transient {
	// U(0) enters through a, and U′(0) through b.
	a, da := p.voltage+p.current, p.voltageSlope+p.currentSlope
	b, db := tauM*p.current, tauM*p.currentSlope
	c0, v0 := zero.value, -zero.curvature
	uu := c0*(1+a*a) + v0*b*b - 2*a*lag.value + 2*b*lag.slope + currentVariance*p.current*p.current
	uv := c0*a*da + v0*b*db - da*lag.value + (db-a)*lag.slope + b*lag.curvature + currentVariance*p.current*p.currentSlope
	vv := v0*(1+db*db) + c0*da*da - 2*da*lag.slope + 2*db*lag.curvature + currentVariance*p.currentSlope*p.currentSlope
	if !(uu > 0) {
		return transient{}
	}
	return transient{p, math.Sqrt(uu), uv / uu, math.Sqrt(max(vv-uv*uv/uu, 1e-12*v0))}
}

// crossingRate returns n₁, the rate of upcrossings of level after a start at
// the voltage reset with the mean current given. All three are measured from
// the stationary mean.
func (t *transient) crossingRate(level, reset, current float64) float64 {
	gap := level - reset*t.voltage - current*t.current
	if !(math.Abs(gap) < 30*t.sd) {
		return 0
	}
	velocity := reset*t.voltageSlope + current*t.currentSlope + t.regression*gap
	return special.NormalPDF(gap/t.sd) * t.velocitySD / t.sd * special.NormalRamp(velocity/t.velocitySD)
}

// stratonovichFactor returns −ln(1 − x)/x, by which the hazard exceeds the
// rate of upcrossings. For x = n₀η it is κ_S/n₀. The closure needs x < 1;
// beyond that the factor stays finite so that the solver can move on.
func stratonovichFactor(x float64) float64 {
	if x == 0 {
		return 1
	}
	x = min(x, 1-1e-9)
	return -math.Log1p(-x) / x
}
