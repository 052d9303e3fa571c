package lag

import (
	"math"

	"github.com/spikefield/spikefield/internal/memo"
)

// Filter gives the covariance of y in τ y′ = −y + u from that of u: the
// convolution with exp(−|lag|/τ)/2τ. It is exact for the cubics of a grid. The paper
// writes it for the membrane (eqs:GLM_input_to_voltage) and for the synapse (eq:LIF_current_corr).
type Filter struct {
	Tau   float64
	White []float64 // the covariance of y for white u of unit density; it is shared, so do not change it

	cells []filterCell
	ahead []float64 // scratch
}

// filterCell carries the two one-sided convolutions across one cell.
type filterCell struct {
	first             int
	decay             float64
	forward, backward [4]float64
}

// NewFilter returns the filter with the time constant tau > 0.
func NewFilter(g *Grid, tau float64) *Filter {
	f := filters.Get(gridAnd{g.shape(), tau}, 11*len(g.Lags), func() Filter { return newFilter(g, tau) })
	f.ahead = g.NewCurve()
	return &f
}

var filters = memo.Table[gridAnd, Filter]{Capacity: mostKept}

func newFilter(g *Grid, tau float64) Filter {
	f := Filter{Tau: tau, cells: make([]filterCell, len(g.Lags)-1), White: g.NewCurve()}
	f.White[0] = 1 / (2 * tau)
	for k := range f.cells {
		c := &f.cells[k]
		a := g.width(k) / tau
		c.decay = math.Exp(-a)
		m := decayMoments(a, c.decay)
		c.first, c.backward = g.cellWeights(k, m)
		_, c.forward = g.cellWeights(k,
			[4]float64{m[0], m[0] - m[1], m[0] - 2*m[1] + m[2], m[0] - 3*m[1] + 3*m[2] - m[3]})
		if f.White[k]*tau > 1e-100 { // subnormal numbers are slow
			f.White[k+1] = f.White[k] * c.decay
		}
	}
	return f
}

// decayMoments returns a ∫₀¹ xⁿ exp(−ax) dx for n = 0 to 3, given decay = exp(−a).
func decayMoments(a, decay float64) (m [4]float64) {
	if a > 1 {
		m[0] = 1 - decay
		for n := 1; n < 4; n++ {
			m[n] = float64(n)*m[n-1]/a - decay
		}
		return m
	}
	// Upwards the recursion cancels here: sum the last moment's series and go down.
	for term, j := a*decay/4, 5.0; term > 1e-17*m[3]; j++ {
		m[3] += term
		term *= a / j
	}
	for n := 3; n > 0; n-- {
		m[n-1] = a * (m[n] + decay) / float64(n)
	}
	return m
}

// Apply sets out to the covariance of y when u has the covariance
// white·δ(lag) + in. If slope is not nil it receives the derivative of the
// part that comes from in.
func (f *Filter) Apply(out, slope []float64, white float64, in []float64) {
	last := len(f.cells)
	f.ahead[last] = 0
	for k := last - 1; k >= 0; k-- {
		c := &f.cells[k]
		f.ahead[k] = c.decay*f.ahead[k+1] + dot4(&c.backward, in[c.first:])
	}
	behind := f.ahead[0] // the covariance is even
	for k, ahead := range f.ahead {
		out[k] = (behind+ahead)/2 + white*f.White[k]
		if slope != nil {
			slope[k] = (ahead - behind) / (2 * f.Tau)
		}
		if k < last {
			c := &f.cells[k]
			behind = c.decay*behind + dot4(&c.forward, in[c.first:])
		}
	}
}

// DecayDifference returns (exp(−at) − exp(−bt))/(b − a), also at a = b.
func DecayDifference(a, b, t float64) float64 {
	slow, gap := min(a, b), math.Abs(a-b)
	if gap == 0 {
		return t * math.Exp(-slow*t)
	}
	return math.Exp(-slow*t) * -math.Expm1(-gap*t) / gap
}

// FilteredOU returns the covariance of an Ornstein–Uhlenbeck process after a
// low-pass filter with time constant tau.
func FilteredOU(sd, tauNoise, tau, lag float64) float64 {
	return sd * sd * tauNoise / (tauNoise + tau) *
		(math.Exp(-lag/tauNoise) + DecayDifference(1/tau, 1/tauNoise, lag)/tauNoise)
}
