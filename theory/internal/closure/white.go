package closure

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// whiteNeuron is the LIF neuron with white noise, τ_m V′ = −V + μ + σ √τ_m ξ(t), for which
// the rate, the intervals and the linear response are all known (Brunel and Hakim 1999;
// Lindner and Schimansky-Geier 2001).
type whiteNeuron struct {
	*models.Neuron
	sigma float64 // may be 0
	lift  float64 // of both threshold and reset, in units of sigma
}

// synapticLift is |ζ(1/2)|/√2. To first order, a synapse acts as if it lifted threshold and reset
// by that times σ √(τ_s/τ_m) (Fourcaud and Brunel 2002).
const synapticLift = 1.0326265761156085

// bounds returns the reset and the threshold, measured from the mean in units of σ.
func (w whiteNeuron) bounds(mean float64) (reset, threshold float64) {
	return (w.Reset-mean)/w.sigma + w.lift, (w.Threshold-mean)/w.sigma + w.lift
}

// deadTime is the refractory period. It is kept above zero, which bounds the rate of a
// network whose excitation runs away.
func (w whiteNeuron) deadTime() float64 { return max(w.Refractory, w.TauM*1e-5) }

func (w whiteNeuron) rate(mean float64) float64 {
	if w.sigma == 0 {
		if mean <= w.Threshold {
			return 0
		}
		return 1 / (w.deadTime() + w.TauM*math.Log1p((w.Threshold-w.Reset)/(mean-w.Threshold)))
	}
	reset, threshold := w.bounds(mean)
	return siegertRate(reset, threshold, w.TauM, w.deadTime())
}

// whiteMixture is a population of white-noise neurons that differ in their mean input.
type whiteMixture struct {
	whiteNeuron
	nodes []field.Node // those that fire
	rates []float64
	// clocks says that the neurons have no noise. Their correlation and their response are
	// then not finite, so those are taken with a trace of noise.
	clocks bool

	points           []float64 // the reset and the threshold of all nodes, ascending
	reset, threshold []int     // by node: the place in points
}

// traceOfNoise, in mV, stands in for σ where a formula needs one above zero.
const traceOfNoise = 1e-4

func newWhiteMixture(w whiteNeuron, nodes []field.Node) *whiteMixture {
	m := &whiteMixture{whiteNeuron: w, clocks: w.sigma == 0}
	if m.clocks {
		m.sigma = traceOfNoise
	}
	for _, n := range nodes {
		if rate := w.rate(n.Mean); rate > silentHazard {
			reset, threshold := m.bounds(n.Mean)
			m.nodes, m.rates, m.points = append(m.nodes, n), append(m.rates, rate), append(m.points, reset, threshold)
		}
	}
	slices.SortFunc(m.points, cmp.Compare)
	for _, n := range m.nodes {
		reset, threshold := m.bounds(n.Mean)
		m.reset = append(m.reset, slices.Index(m.points, reset))
		m.threshold = append(m.threshold, slices.Index(m.points, threshold))
	}
	return m
}

// passage describes one neuron at a complex frequency s.
type passage struct {
	logInterval complex128 // the logarithm of ⟨exp(−sT)⟩ over its intervals T
	toMean      complex128 // δν/δμ, when μ changes as exp(st)
	toVariance  complex128 // δν/δσ²
	// steepness is the derivative of ln(toMean/ν) by μ.
	steepness complex128
}

// at returns the passage of each node at s ≠ 0. All three quantities follow from the
// solution Φ of Φ″ = 2yΦ′ + 2sτ_m Φ that stays small far below the threshold.
func (m *whiteMixture) at(s complex128) []passage {
	z := s * complex(m.TauM, 0)
	logPhi, slope := special.Hermite(z, m.points)
	passages := make([]passage, len(m.nodes))
	for i := range passages {
		r, t := m.reset[i], m.threshold[i]
		free := logPhi[r] - logPhi[t]
		weight := cmplx.Exp(free) // of the reset's terms
		p := &passages[i]
		p.logInterval = free - s*complex(m.deadTime(), 0)
		scale := complex(-m.rates[i]/m.sigma, 0) / special.Expm1(p.logInterval)
		p.toMean = scale * (slope[t] - weight*slope[r]) / (1 + z)
		curvature := func(k int) complex128 { return complex(m.points[k], 0)*slope[k] + z }
		p.toVariance = scale * (curvature(t) - weight*curvature(r)) / ((2 + z) * complex(m.sigma, 0))
		p.steepness = (slope[t]-cmplx.Exp(p.logInterval)*slope[r])*scale/complex(m.rates[i], 0) -
			2*(curvature(t)-weight*curvature(r))/((slope[t]-weight*slope[r])*complex(m.sigma, 0))
	}
	return passages
}

// cv returns the coefficient of variation of a node's intervals, from the curvature of their
// characteristic function at zero.
func (m *whiteMixture) cv(node int) float64 {
	if m.clocks {
		return 0
	}
	return math.Sqrt(max(0, -2*real(m.at(complex(0, smallPhase*m.rates[node]))[node].logInterval))) / smallPhase
}

// smallPhase is the ω over the rate that stands in for zero frequency, where the formulas are 0/0.
const smallPhase = 2e-3

// spectrum returns the mean spectrum of neurons whose mean rate is given, S = ν Re[(1 + p̃)/(1 − p̃)]
// (eq:LIF_isi_dist_to_spec). That of a clock is zero between its lines.
func (m *whiteMixture) spectrum(f, rate float64) (sum float64) {
	switch {
	case math.IsInf(f, 1):
		return rate
	case m.clocks:
		return 0
	}
	for i, p := range m.at(complex(0, max(2*math.Pi*f, smallPhase*rate))) {
		gap := cmplx.Abs(special.Expm1(p.logInterval))
		sum -= m.nodes[i].Weight * m.rates[i] * math.Expm1(2*real(p.logInterval)) / (gap * gap)
	}
	return max(0, sum)
}
