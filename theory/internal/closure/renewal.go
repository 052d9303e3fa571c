package closure

import (
	"math"

	"github.com/spikefield/spikefield/internal/fft"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Hazard is the distribution of the intervals of a renewal process. It holds the cumulative
// hazard H at the times (j + ½)·step after a spike; from the last of them on
// the hazard is constant.
type Hazard struct {
	step       float64
	cumulative []float64
	tail       float64 // the hazard at long times
}

// silentHazard is the tail below which a neuron counts as never firing.
const silentHazard = 1e-100

// at returns H and the hazard at time t, by monotone cubic interpolation.
func (h *Hazard) at(t float64) (cumulative, rate float64) {
	x, last := t/h.step-0.5, len(h.cumulative)-1
	switch {
	case t < 0:
		return 0, 0
	case x < 0:
		return h.cumulative[0] * 2 * t / h.step, h.cumulative[0] * 2 / h.step
	case !(x < float64(last)):
		return h.cumulative[last] + h.tail*h.step*(x-float64(last)), h.tail
	}
	j := int(x)
	rise, left, right := h.increment(j+1), h.slope(j), h.slope(j+1)
	c := lag.Cubic{h.cumulative[j], left, 3*rise - 2*left - right, left + right - 2*rise}
	return c.At(x - float64(j)), max(0, c.Slope(x-float64(j))) / h.step
}

// increment returns the growth of H over the step that ends at point j.
func (h *Hazard) increment(j int) float64 {
	switch j {
	case 0:
		return 2 * h.cumulative[0]
	case len(h.cumulative):
		return h.tail * h.step
	default:
		return h.cumulative[j] - h.cumulative[j-1]
	}
}

// slope returns dH/dj at point j, limited so that H never falls.
func (h *Hazard) slope(j int) float64 {
	before, after := h.increment(j), h.increment(j+1)
	return min((before+after)/2, 3*before, 3*after)
}

// Survival returns the probability that an interval is longer than t.
func (h *Hazard) Survival(t float64) float64 {
	cumulative, _ := h.at(t)
	return math.Exp(-cumulative)
}

// Density returns the density of the intervals (eq:LIF_hazard_to_isi_dist).
func (h *Hazard) Density(t float64) float64 {
	cumulative, rate := h.at(t)
	return rate * math.Exp(-cumulative)
}

// moments returns the rate (eq:LIF_hazard_to_rate) and CV² − 1. Intervals are
// rounded to whole steps, and masses, if not nil, receives the probability of
// each number of steps up to the start of the tail.
func (h *Hazard) moments(masses []float64) (rate, excess float64) {
	if !(h.tail > silentHazard) {
		return 0, 0
	}
	var sum, weighted, fired float64 // Σ S_j, Σ (j + ½) S_j and 1 − S_j
	for j, cumulative := range h.cumulative {
		next := -math.Expm1(-cumulative)
		if masses != nil {
			masses[j] = next - fired
		}
		fired = next
		sum += 1 - fired
		weighted += (float64(j) + 0.5) * (1 - fired)
	}
	// The tail is a geometric series. The terms are arranged so that CV² − 1
	// keeps its digits for a neuron that hardly ever fires.
	n := float64(len(h.cumulative))
	wait := 1 / math.Expm1(h.tail*h.step)
	rest := math.Exp(-h.cumulative[len(h.cumulative)-1]) * wait
	mean := sum + rest
	return 1 / (mean * h.step), 2 * (weighted - sum*sum + rest*(n+0.5-2*sum+fired*wait)) / (mean * mean)
}

// renewalSum adds up the autocorrelations of renewal processes through their
// spectra, S = ν Re[(1 + p̃)/(1 − p̃)] (eq:LIF_isi_dist_to_spec). Time is a circle
// of whole steps, so that an FFT gives p̃.
type renewalSum struct {
	step     float64
	fft      *fft.Real
	circle   []float64
	modes    []complex128
	spectrum []float64 // the sum of S − ν
}

func newRenewalSum(step float64, points int) *renewalSum {
	return &renewalSum{
		step: step, fft: fft.New(points), circle: make([]float64, points),
		modes: make([]complex128, points/2+1), spectrum: make([]float64, points/2+1),
	}
}

func (r *renewalSum) reset() { clear(r.spectrum) }

// add adds one process with a weight, and returns its rate and CV² − 1.
func (r *renewalSum) add(h *Hazard, weight float64) (rate, excess float64) {
	clear(r.circle)
	if rate, excess = h.moments(r.circle); rate == 0 {
		return 0, 0
	}
	// Wind the exponential tail around the circle, however long it is.
	start, points := len(h.cumulative), len(r.circle)
	loss := -math.Expm1(-h.tail * h.step)
	mass := math.Exp(-h.cumulative[start-1]) * loss / -math.Expm1(-h.tail*h.step*float64(points))
	if loss*float64(points) < 1 {
		// A constant on the circle changes the zeroth mode only, which is set
		// below, and leaving it out saves the digits of a slow neuron.
		for j, drop := 0, 0.0; j < points; j++ {
			r.circle[(start+j)&(points-1)] += mass * drop
			drop -= loss * (1 + drop)
		}
	} else {
		for j := 0; j < points && mass > 1e-30; j++ {
			r.circle[(start+j)&(points-1)] += mass
			mass -= mass * loss
		}
	}
	r.fft.Coefficients(r.modes, r.circle)
	r.spectrum[0] += weight * rate * excess
	for k := 1; k < len(r.modes); k++ {
		re, im := real(r.modes[k]), imag(r.modes[k])
		r.spectrum[k] += 2 * weight * rate * (re*(1-re) - im*im) / ((1-re)*(1-re) + im*im)
	}
	return rate, excess
}

// correlation sets curve to the sum of the autocorrelations, and returns their
// largest size over the last lags that the circle holds.
func (r *renewalSum) correlation(curve []float64, g *lag.Grid) (leftover float64) {
	// The spectrum is real and even, so its transform is also its inverse transform.
	for k, power := range r.spectrum {
		r.circle[k], r.circle[(len(r.circle)-k)%len(r.circle)] = power, power
	}
	r.fft.Coefficients(r.modes, r.circle)
	for k, c := range r.modes {
		r.circle[k], r.circle[(len(r.circle)-k)%len(r.circle)] = real(c), real(c)
	}
	half := len(r.circle) / 2
	scale := 1 / (r.step * float64(len(r.circle)))
	for k, t := range g.Lags {
		curve[k] = 0
		if x := t / r.step; x < float64(half) {
			curve[k] = scale * lag.EvenCubic(r.circle, x)
		}
	}
	for _, c := range r.circle[half*7/8 : half] {
		leftover = max(leftover, scale*math.Abs(c))
	}
	return leftover
}

// renewalClass describes neurons that fire with the hazard h.
func renewalClass(weight float64, h *Hazard) Class {
	rate, excess := h.moments(nil)
	if rate == 0 {
		return Class{Weight: weight, CV: math.NaN(), Intervals: h}
	}
	return Class{Weight: weight, Rate: rate, CV: math.Sqrt(max(0, 1+excess)), Intervals: h}
}
