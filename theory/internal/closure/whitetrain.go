package closure

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// This file turns the Laplace transform of a white-noise neuron's intervals into functions of time.

// maxPoints bounds the transforms. It is enough for a CV down to about 0.02.
const maxPoints = 1 << 16

// timeScales returns a step that resolves the density of a node's intervals, and the time by
// which the neuron has forgotten its last spike.
func (m *whiteMixture) timeScales(node int, cv float64) (step, memory float64) {
	interval, gap := 1/m.rates[node], (m.Threshold-m.Reset)/m.sigma
	rise := m.TauM * min(gap*gap/8, 1) // of the density after the refractory period
	step = min(rise, cv*interval) / 10
	// The phase of a regular train diffuses, so that its correlation falls by e in 1/(2π²CV²) intervals.
	phase := 0.0
	if cv < 0.7 {
		phase = interval / (2 * math.Pi * math.Pi * cv * cv)
	}
	return step, 12 * max(min(m.TauM*(1+math.Log1p(gap)/4), 3*interval*(1+cv*cv)), m.Refractory, phase)
}

func powerOfTwo(atLeast float64) int {
	points := 256
	for float64(points) < atLeast && points < maxPoints {
		points *= 2
	}
	return points
}

// describe sets the mean CV, the spectrum and the correlation of out, and returns the lags of the latter. If
// the neurons fire so regularly that their correlation outlasts those lags, Leftover tells of it.
func (m *whiteMixture) describe(out *field.Activity) *lag.Grid {
	step, memory, firing, growth := math.Inf(1), 0.0, 0.0, 0.02
	out.MeanCV = 0
	for i, n := range m.nodes {
		cv := m.cv(i)
		out.MeanCV, firing = out.MeanCV+n.Weight*cv, firing+n.Weight
		if n.Weight*m.rates[i] > 1e-3*out.Rate { // the others are too few to see
			ownStep, ownMemory := m.timeScales(i, max(cv, 1e-3))
			step, memory = min(step, ownStep), max(memory, ownMemory)
			growth = min(growth, max(1/(8*m.rates[i]*ownMemory), cv*cv/10, 5e-4)) // so the lags follow a regular train
		}
	}
	out.MeanCV /= firing
	rate := out.Rate
	out.Exact = func(f float64) float64 { return m.spectrum(f, rate) }
	points := powerOfTwo(2 * memory / step)
	step = min(2*memory/float64(points), max(4*step, m.TauM/2000))
	sum := newRenewalSum(step, points)
	for k := range sum.spectrum {
		// The formula is 0/0 at zero frequency, so it is taken just above.
		omega, largest := 2*math.Pi*max(float64(k), 0.01)/(step*float64(points)), math.Inf(-1)
		for i, p := range m.at(complex(0, omega)) {
			// S − ν = 2ν Re[p̃/(1 − p̃)] (eq:LIF_isi_dist_to_spec)
			excess := real(-cmplx.Exp(p.logInterval) / special.Expm1(p.logInterval))
			sum.spectrum[k] += 2 * m.nodes[i].Weight * m.rates[i] * excess
			largest = max(largest, real(p.logInterval)-math.Log(m.rates[i]*m.TauM))
		}
		if largest < -25 { // and so it stays at all higher frequencies
			break
		}
	}

	lags := lag.NewGrid(step/growth, growth, step*float64(points/2-1))
	out.Correlation = lags.NewCurve()
	out.Leftover = sum.correlation(out.Correlation, lags)
	out.Correlation[0] = -(out.Rate*out.Rate + out.Variance) // no neuron fires twice at once
	out.Leftover /= -out.Correlation[0]
	return lags
}

// intervals returns the hazard of the mixture's only node. It inverts the Laplace transform of
// the intervals' distribution function by an FFT along a line to the right of the imaginary axis.
func (m *whiteMixture) intervals() *Hazard {
	const (
		damping = 14 // over the circle, which keeps later times from wrapping around
		used    = 4  // only a quarter of the circle is kept, where undoing the damping is harmless
	)
	rate, cv := m.rates[0], max(m.cv(0), 1e-3)
	step, memory := m.timeScales(0, cv)
	length := min(memory, (1+12*cv*max(1, cv))/rate)
	points := powerOfTwo(used * length / step)
	step = used * length / float64(points)

	modes, period := make([]complex128, points/2+1), step*float64(points)
	for k := range modes {
		s := complex(damping/period, 2*math.Pi*float64(k)/period)
		logInterval := m.at(s)[0].logInterval
		modes[k] = cmplx.Exp(logInterval+s*complex(step/2, 0)) / s // the table lies at half steps
		if cmplx.Abs(modes[k]) < 1e-13*cmplx.Abs(modes[0]) {
			break
		}
	}
	h := &Hazard{step: step}
	fired := 0.0
	for j, value := range fourier.NewFFT(points).Sequence(nil, modes)[:points/used] {
		if t := (float64(j) + 0.5) * step; t > m.Refractory {
			fired = max(fired, value*math.Exp(damping*float64(j)/float64(points))/period)
		}
		if fired > 1-1e-4 && j > 1 { // what is left drowns in the error of the transform
			break
		}
		h.cumulative = append(h.cumulative, -math.Log1p(-min(fired, 1-1e-4)))
	}
	// By the end of the table the hazard is constant.
	last := len(h.cumulative) - 1
	span := max(1, last/16)
	h.tail = max((h.cumulative[last]-h.cumulative[last-span])/(float64(span)*step), rate/1000)
	return h
}
