// Package lag holds functions of time lag and of frequency: a grid of lags, and
// the filters, Fourier transforms and timescales of curves on it. It is the lowest
// layer of the theory, and knows nothing of neurons.
package lag

import (
	"math"

	"github.com/spikefield/spikefield/internal/memo"
)

// Grid is a set of lags τ_k = origin·(e^(k·growth) − 1): evenly spaced near
// zero, where correlations have their cusp, and geometric beyond. A curve is a
// slice with one value for each lag. It stands for an even function that is a
// cubic between neighbouring lags and zero beyond the last. Grids are shared, and must not be changed.
type Grid struct {
	Lags           []float64
	Weights        []float64 // of the integral over positive lags
	Origin, Growth float64

	// basis[s][n][i] is the coefficient of xⁿ in the Lagrange polynomial of
	// the i-th of four lags, where x runs from 0 to 1 between lags s and s+1.
	// All cells of the grid are similar, so three sets serve them all.
	basis [3][4][4]float64
}

// shape is all that defines a grid.
type shape struct {
	origin, growth float64
	lags           int
}

func (g *Grid) shape() shape { return shape{g.Origin, g.Growth, len(g.Lags)} }

// gridAnd names what depends on a grid and one more number.
type gridAnd struct {
	shape
	x float64
}

// mostKept bounds each table of what is kept for later solutions, in numbers.
const mostKept = 1 << 19

var grids = memo.Table[shape, *Grid]{Capacity: mostKept}

// NewGrid returns a grid that reaches at least to the lag horizon.
func NewGrid(origin, growth, horizon float64) *Grid {
	n := max(8, int(math.Ceil(math.Log1p(horizon/origin)/growth))+1)
	return grids.Get(shape{origin, growth, n}, 2*n+100, func() *Grid { return newGrid(origin, growth, n) })
}

func newGrid(origin, growth float64, n int) *Grid {
	g := &Grid{Lags: make([]float64, n), Weights: make([]float64, n), Origin: origin, Growth: growth}
	for k := range g.Lags {
		g.Lags[k] = origin * math.Expm1(float64(k)*growth)
	}
	for s := range g.basis {
		var x [4]float64
		for i := range x {
			x[i] = (g.Lags[i] - g.Lags[s]) / g.width(s)
		}
		for i := range x {
			a, b, c := x[(i+1)%4], x[(i+2)%4], x[(i+3)%4]
			scale := 1 / ((x[i] - a) * (x[i] - b) * (x[i] - c))
			for n, coefficient := range [4]float64{-a * b * c, a*b + b*c + a*c, -a - b - c, 1} {
				g.basis[s][n][i] = coefficient * scale
			}
		}
	}
	for k := range n - 1 {
		first, w := g.cellWeights(k, [4]float64{1, 1. / 2, 1. / 3, 1. / 4})
		for i := range w {
			g.Weights[first+i] += w[i] * g.width(k)
		}
	}
	return g
}

// NewEvenGrid returns a grid of about n lags with the given spacing, and at least 8.
func NewEvenGrid(spacing float64, n int) *Grid {
	const growth = 1e-10
	return NewGrid(spacing/growth, growth, (float64(n)-1.5)*spacing)
}

// NewCurve returns a curve that is zero everywhere.
func (g *Grid) NewCurve() []float64 { return make([]float64, len(g.Lags)) }

// Horizon returns the last lag.
func (g *Grid) Horizon() float64 { return g.Lags[len(g.Lags)-1] }

func (g *Grid) width(k int) float64 { return g.Lags[k+1] - g.Lags[k] }

// stencil returns the first of the four lags that define the cubic of cell k.
func (g *Grid) stencil(k int) int { return min(max(k-1, 0), len(g.Lags)-4) }

// cellWeights turns a linear functional on cell k, given by its values for
// 1, x, x² and x³, into weights of the curve's values from index first on.
func (g *Grid) cellWeights(k int, moments [4]float64) (first int, w [4]float64) {
	first = g.stencil(k)
	for n, row := range &g.basis[k-first] {
		for i := range row {
			w[i] += moments[n] * row[i]
		}
	}
	return first, w
}

// Cubic holds the coefficients of 1, x, x² and x³.
type Cubic [4]float64

// At returns the value at x.
func (c *Cubic) At(x float64) float64 { return c[0] + x*(c[1]+x*(c[2]+x*c[3])) }

// Slope returns the derivative at x.
func (c *Cubic) Slope(x float64) float64 { return c[1] + x*(2*c[2]+3*x*c[3]) }

// piece returns the curve on cell k.
func (g *Grid) piece(curve []float64, k int) (c Cubic) {
	first := g.stencil(k)
	for n := range c {
		c[n] = dot4(&g.basis[k-first][n], curve[first:])
	}
	return c
}

func dot4(w *[4]float64, y []float64) float64 {
	_ = y[3]
	return w[0]*y[0] + w[1]*y[1] + w[2]*y[2] + w[3]*y[3]
}

// Probe reads curves at one fixed lag. The zero probe reads 0.
type Probe struct {
	first   int
	weights [4]float64
}

// Probe prepares to read curves at a lag ≥ 0.
func (g *Grid) Probe(lag float64) (p Probe) {
	if lag <= g.Horizon() {
		k := min(int(math.Log1p(lag/g.Origin)/g.Growth), len(g.Lags)-2)
		x := (lag - g.Lags[k]) / g.width(k)
		p.first, p.weights = g.cellWeights(k, [4]float64{1, x, x * x, x * x * x})
	}
	return p
}

// Read returns the curve at the probe's lag.
func (p *Probe) Read(curve []float64) float64 { return dot4(&p.weights, curve[p.first:]) }

// At returns the curve at a lag ≥ 0.
func (g *Grid) At(curve []float64, lag float64) float64 {
	p := g.Probe(lag)
	return p.Read(curve)
}

// Reader returns [Grid.At] for one curve. It is faster if the lags ascend in small steps, and not safe for
// concurrent use.
func (g *Grid) Reader(curve []float64) func(lag float64) float64 {
	k, c, last := 0, g.piece(curve, 0), len(g.Lags)-1
	return func(lag float64) float64 {
		if !(lag <= g.Lags[last]) {
			return 0
		}
		if lag < g.Lags[k] || lag > g.Lags[k+1] {
			for lag < g.Lags[k] {
				k--
			}
			for lag > g.Lags[k+1] {
				k++
			}
			c = g.piece(curve, k)
		}
		return c.At((lag - g.Lags[k]) / g.width(k))
	}
}

// Integral returns the integral of the curve over positive lags.
func (g *Grid) Integral(curve []float64) float64 {
	sum := 0.0
	for k, w := range g.Weights {
		sum += w * curve[k]
	}
	return sum
}

// Antiderivative sets dst to the integral of the curve from 0 to each lag.
func (g *Grid) Antiderivative(dst, curve []float64) {
	dst[0] = 0
	for k := range len(g.Lags) - 1 {
		c := g.piece(curve, k)
		dst[k+1] = dst[k] + g.width(k)*(c[0]+c[1]/2+c[2]/3+c[3]/4)
	}
}

// EvenCubic interpolates values that are given at 0, 1, 2, … at position x.
func EvenCubic(values []float64, x float64) float64 {
	first := min(max(int(x)-1, 0), len(values)-4)
	a := x - float64(first)
	b, c, d := a-1, a-2, a-3
	return dot4(&[4]float64{-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6}, values[first:])
}
