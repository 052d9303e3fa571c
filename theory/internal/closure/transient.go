package closure

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// This file follows the free voltage after a reset (the paper's Appendix C). Voltages and
// currents are measured from their stationary mean. The paper has one current; with two,
// each takes its share of what is known about their sum at a spike.

// initialCurrents is the Gaussian that stands for the currents at the end of the refractory
// period. At the spike their sum exceeds the threshold by a Rayleigh variable.
type initialCurrents struct {
	excess float64 // the mean of that variable
	// memory is the regression of each current on the sum at the spike: the paper's R_I(τ_ref).
	memory     [field.MaxCurrents]float64
	variance   [field.MaxCurrents]float64
	covariance float64 // between the two
}

// newInitialCurrents is eq:appendix_initial_vel_var. It takes the covariance of each current's part
// of the free voltage, at lag 0 and at the refractory period.
func newInitialCurrents(tauM float64, zero, refractory []covariance) (c initialCurrents) {
	const lost = (math.Pi - 2) / 2 // of a Gaussian's variance, in a Rayleigh variable
	curvature := 0.0
	for _, z := range zero {
		curvature += z.curvature
	}
	total := -tauM * tauM * curvature
	for i, z := range zero {
		c.memory[i] = min(max(refractory[i].curvature/curvature, -1), 1)
		c.variance[i] = total * (z.curvature/curvature - lost*c.memory[i]*c.memory[i])
	}
	c.excess, c.covariance = math.Sqrt(math.Pi/2*total), -lost*total*c.memory[0]*c.memory[1]
	return c
}

// mean returns the mean currents for a threshold at the given level (eq:appendix_initial_vel_mean).
func (c *initialCurrents) mean(level float64) [field.MaxCurrents]float64 {
	return [...]float64{(level + c.excess) * c.memory[0], (level + c.excess) * c.memory[1]}
}

// propagator tells how the voltage at some time depends on the voltage and the current at
// time zero (eq:appendix_U and eq:appendix_I). The slopes are derivatives in time.
type propagator struct{ voltage, voltageSlope, current, currentSlope float64 }

func newPropagator(tauM, tauS, t float64) propagator {
	decay, current := math.Exp(-t/tauM), lag.DecayDifference(1/tauM, 1/tauS, t)/tauM
	return propagator{decay, -decay / tauM, current, (math.Exp(-t/tauS) - current) / tauM}
}

// propagators hold one for each current. That of a current which the neuron lacks is zero.
type propagators [field.MaxCurrents]propagator

// transient describes the free voltage at some time after a reset. The zero
// transient never crosses.
type transient struct {
	propagators
	sd         float64 // of U
	regression float64 // of U′ on U
	velocitySD float64 // of U′ given U
}

// newTransient gets the covariances after a reset from the stationary ones of each current's part,
// at lag 0 and at the propagators' time. The noise since time zero is the stationary voltage, less
// what the propagator carries over from the stationary state at time zero.
func newTransient(ps propagators, tauM float64, start *initialCurrents, zero, later []covariance) transient {
	e, i := &ps[field.Excitatory], &ps[field.Inhibitory]
	uu := 2 * start.covariance * e.current * i.current
	uv := start.covariance * (e.current*i.currentSlope + i.current*e.currentSlope)
	vv := 2 * start.covariance * e.currentSlope * i.currentSlope
	velocity := 0.0
	for k, c := range later {
		// U(0) enters through a, and U′(0) through b.
		p, initial := &ps[k], start.variance[k]
		a, da := p.voltage+p.current, p.voltageSlope+p.currentSlope
		b, db := tauM*p.current, tauM*p.currentSlope
		c0, v0 := zero[k].value, -zero[k].curvature
		uu += c0*(1+a*a) + v0*b*b - 2*a*c.value + 2*b*c.slope + initial*p.current*p.current
		uv += c0*a*da + v0*b*db - da*c.value + (db-a)*c.slope + b*c.curvature + initial*p.current*p.currentSlope
		vv += v0*(1+db*db) + c0*da*da - 2*da*c.slope + 2*db*c.curvature + initial*p.currentSlope*p.currentSlope
		velocity += v0
	}
	if !(uu > 0) {
		return transient{}
	}
	return transient{ps, math.Sqrt(uu), uv / uu, math.Sqrt(max(vv-uv*uv/uu, 1e-12*velocity))}
}

// crossingRate returns n₁, the rate of upcrossings of a level (eq:LIF_n1, in the closed form
// of eq:appendix_n1_ana), given the reset and the mean initial currents.
func (t *transient) crossingRate(level, reset float64, currents [field.MaxCurrents]float64) float64 {
	e, i := &t.propagators[field.Excitatory], &t.propagators[field.Inhibitory]
	gap := level - reset*e.voltage - currents[0]*e.current - currents[1]*i.current
	if !(math.Abs(gap) < 30*t.sd) {
		return 0
	}
	velocity := reset*e.voltageSlope + currents[0]*e.currentSlope + currents[1]*i.currentSlope + t.regression*gap
	return special.NormalPDF(gap/t.sd) * t.velocitySD / t.sd * special.NormalRamp(velocity/t.velocitySD)
}
