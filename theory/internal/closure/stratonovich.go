package closure

import (
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Stratonovich is the closure that the rescaled Hertz closure simplifies.
var Stratonovich = Method{
	Name: "stratonovich", Refusal: refuseInstantaneous,
	newLIF: func(name string, s Setting) Neuron {
		memory := 0.0 // the hazard changes for as long as the input is correlated
		for _, noise := range s.Group.Drive.Noises {
			memory = max(memory, 5*field.NoiseMemory(noise))
		}
		n := newCrossingNeuron(name, s, memory)
		n.rule = newStratonovich(s.Lags, len(n.hazard.cumulative), n.hazard.step, s.Group.SlowestTime())
		return n
	},
}

// stratonovich evaluates eq:LIF_Stratonovich_approximation (Appendix D):
//
//	H(T) = ∫₀^T n₁(t) φ(f(T, t)) dt,   f(T, t) = ∫₀^T Q(t − t′) n₁(t′) dt′,
//
// with φ(f) = −ln(1 − f)/f. Time is cut into spans that grow with t. Within a
// span n₁ is taken as constant while Q is averaged exactly, so the spans need
// not resolve the narrow peak of Q.
type stratonovich struct {
	lags  *lag.Grid
	step  float64
	edges []int // of the spans, as indices into the cumulative hazard

	once, twice []float64    // integrals of n₀Q
	separation  [2][]float64 // the second integral between each edge and the two latest
	mass        []float64    // ∫ n₁ over each span
	overlap     []float64    // f on each span
	ratio       []float64    // of H to ∫ n₁ at each edge
}

func newStratonovich(lags *lag.Grid, steps int, step, tau float64) *stratonovich {
	s := &stratonovich{lags: lags, step: step, once: lags.NewCurve(), twice: lags.NewCurve()}
	for j := 0; j < steps-1; j += 2 + int(float64(j)*step/tau) {
		s.edges = append(s.edges, j)
	}
	s.edges[len(s.edges)-1] = steps - 1
	n := len(s.edges)
	s.separation = [2][]float64{make([]float64, n), make([]float64, n)}
	s.mass, s.overlap, s.ratio = make([]float64, n), make([]float64, n), make([]float64, n)
	return s
}

func (s *stratonovich) limit() float64 { return 1 }

func (s *stratonovich) factor(float64) float64 { return 1 }

func (s *stratonovich) correct(h *Hazard, n0 float64, avoidance []float64, n0eta float64) float64 {
	h.tail *= stratonovichFactor(n0eta)
	if f := s.integrate(h.cumulative, avoidance, n0); f >= 1 {
		return f
	}
	return n0eta
}

// integrate turns the cumulative rate of upcrossings into the cumulative hazard,
// given the curve n₀Q. It returns the largest f.
func (s *stratonovich) integrate(cumulative, avoidance []float64, n0 float64) (largest float64) {
	s.lags.Antiderivative(s.once, avoidance)
	s.lags.Antiderivative(s.twice, s.once)
	width := func(i int) float64 { return float64(s.edges[i+1]-s.edges[i]) * s.step }
	previous, next := s.separation[0], s.separation[1]
	previous[0], s.ratio[0] = 0, 1

	// Each round moves T to the end of span k.
	for k := range len(s.edges) - 1 {
		for i := range k + 1 {
			next[i] = s.lags.At(s.twice, float64(s.edges[k+1]-s.edges[i])*s.step)
		}
		next[k+1] = 0
		s.mass[k] = cumulative[s.edges[k+1]] - cumulative[s.edges[k]]
		s.overlap[k] = s.mass[k] / n0 * 2 * next[k] / (width(k) * width(k))
		var hazard, crossings float64
		for i := range k + 1 {
			if i < k {
				q := (next[i] - next[i+1] - previous[i] + previous[i+1]) / (width(i) * width(k))
				s.overlap[i] += s.mass[k] / n0 * q
				s.overlap[k] += s.mass[i] / n0 * q
			}
			if s.mass[i] > 0 {
				largest = max(largest, s.overlap[i])
				hazard += s.mass[i] * stratonovichFactor(s.overlap[i])
				crossings += s.mass[i]
			}
		}
		if s.ratio[k+1] = 1; crossings > 0 {
			s.ratio[k+1] = hazard / crossings
		}
		previous, next = next, previous
	}

	// The ratio is smooth, so it carries the result back to every step.
	for k := range len(s.edges) - 1 {
		first := min(max(k-1, 0), len(s.edges)-4)
		ratio := newtonCubic(s.edges[first:first+4], s.ratio[first:first+4])
		for j := s.edges[k] + 1; j <= s.edges[k+1]; j++ {
			cumulative[j] = max(cumulative[j-1], ratio(j)*cumulative[j])
		}
	}
	return largest
}

// newtonCubic returns the cubic through four points, by divided differences.
func newtonCubic(x []int, y []float64) func(int) float64 {
	d := [4]float64(y)
	for order := 1; order < 4; order++ {
		for i := 3; i >= order; i-- {
			d[i] = (d[i] - d[i-1]) / float64(x[i]-x[i-order])
		}
	}
	return func(at int) float64 {
		return d[0] + float64(at-x[0])*(d[1]+float64(at-x[1])*(d[2]+float64(at-x[2])*d[3]))
	}
}

// stratonovichFactor returns −ln(1 − x)/x, by which the hazard exceeds the rate of
// upcrossings (eq:LIF_Stratonovich_approximation). The closures need x < 1; beyond
// that the factor stays finite so that the solver can move on.
func stratonovichFactor(x float64) float64 {
	if x == 0 {
		return 1
	}
	x = min(x, 1-1e-9)
	return -math.Log1p(-x) / x
}
