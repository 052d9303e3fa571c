package theory

import "math"

// grid is a set of lags τ_k = origin·(e^(k·growth) − 1): evenly spaced near
// zero, where correlations have their cusp, and geometric beyond. A curve is a
// slice with one value for each lag. It stands for an even function that is a
// cubic between neighbouring lags and zero beyond the last.
type grid struct {
	lags           []float64
	weights        []float64 // of the integral over positive lags
	origin, growth float64

	// basis[s][n][i] is the coefficient of xⁿ in the Lagrange polynomial of
	// the i-th of four lags, where x runs from 0 to 1 between lags s and s+1.
	// All cells of the grid are similar, so three sets serve them all.
	basis [3][4][4]float64
}

func newGrid(origin, growth, horizon float64) *grid {
	n := max(8, int(math.Ceil(math.Log1p(horizon/origin)/growth))+1)
	g := &grid{lags: make([]float64, n), weights: make([]float64, n), origin: origin, growth: growth}
	for k := range g.lags {
		g.lags[k] = origin * math.Expm1(float64(k)*growth)
	}
	for s := range g.basis {
		var x [4]float64
		for i := range x {
			x[i] = (g.lags[i] - g.lags[s]) / g.width(s)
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
			g.weights[first+i] += w[i] * g.width(k)
		}
	}
	return g
}

func (g *grid) newCurve() []float64 { return make([]float64, len(g.lags)) }

func (g *grid) horizon() float64 { return g.lags[len(g.lags)-1] }

func (g *grid) width(k int) float64 { return g.lags[k+1] - g.lags[k] }

// stencil returns the first of the four lags that define the cubic of cell k.
func (g *grid) stencil(k int) int { return min(max(k-1, 0), len(g.lags)-4) }

// cellWeights turns a linear functional on cell k, given by its values for
// 1, x, x² and x³, into weights of the curve's values from index first on.
func (g *grid) cellWeights(k int, moments [4]float64) (first int, w [4]float64) {
	first = g.stencil(k)
	for n, row := range &g.basis[k-first] {
		for i := range row {
			w[i] += moments[n] * row[i]
		}
	}
	return first, w
}

// cubic holds the coefficients of 1, x, x² and x³.
type cubic [4]float64

func (c *cubic) at(x float64) float64 { return c[0] + x*(c[1]+x*(c[2]+x*c[3])) }

func (c *cubic) slope(x float64) float64 { return c[1] + x*(2*c[2]+3*x*c[3]) }

// piece returns the curve on cell k.
func (g *grid) piece(curve []float64, k int) (c cubic) {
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

// probe reads curves at one fixed lag. The zero probe reads 0.
type probe struct {
	first   int
	weights [4]float64
}

func (g *grid) probe(lag float64) (p probe) {
	if lag <= g.horizon() {
		k := min(int(math.Log1p(lag/g.origin)/g.growth), len(g.lags)-2)
		x := (lag - g.lags[k]) / g.width(k)
		p.first, p.weights = g.cellWeights(k, [4]float64{1, x, x * x, x * x * x})
	}
	return p
}

func (p *probe) read(curve []float64) float64 { return dot4(&p.weights, curve[p.first:]) }

// at returns the curve at a lag ≥ 0.
func (g *grid) at(curve []float64, lag float64) float64 {
	p := g.probe(lag)
	return p.read(curve)
}

// integral returns the integral of the curve over positive lags.
func (g *grid) integral(curve []float64) float64 {
	sum := 0.0
	for k, w := range g.weights {
		sum += w * curve[k]
	}
	return sum
}

// antiderivative sets dst to the integral of the curve from 0 to each lag.
func (g *grid) antiderivative(dst, curve []float64) {
	dst[0] = 0
	for k := range len(g.lags) - 1 {
		c := g.piece(curve, k)
		dst[k+1] = dst[k] + g.width(k)*(c[0]+c[1]/2+c[2]/3+c[3]/4)
	}
}

// transform returns the Fourier transform of the curve at frequency f. Each
// cubic is integrated against the cosine exactly (Filon's method), so the grid
// need not resolve f.
func (g *grid) transform(curve []float64, f float64) float64 {
	if math.IsInf(f, 0) {
		return 0
	}
	omega, sum := 2*math.Pi*f, 0.0
	for k := range len(g.lags) - 1 {
		c := g.piece(curve, k)
		if c == (cubic{}) {
			continue
		}
		// About the cell's middle, with y from −1 to 1, the cubic splits into
		// even and odd powers.
		half := g.width(k) / 2
		m := trigMoments(omega * half)
		even := c.at(0.5)*m[0] + (c[2]+1.5*c[3])/4*m[2]
		odd := c.slope(0.5)/2*m[1] + c[3]/8*m[3]
		sin, cos := math.Sincos(omega * (g.lags[k] + half))
		sum += half * (even*cos - odd*sin)
	}
	return 4 * sum
}

// trigMoments returns ∫₀¹ yⁿ cos(ay) dy for n = 0, 2 and ∫₀¹ yⁿ sin(ay) dy for
// n = 1, 3.
func trigMoments(a float64) (m [4]float64) {
	if a < 0.1 { // the recursion below cancels
		b := a * a
		return [4]float64{
			1 - b*(1./6-b/120), a * (1./3 - b*(1./30-b/840)),
			1./3 - b*(1./10-b/168), a * (1./5 - b*(1./42-b/1080)),
		}
	}
	sin, cos := math.Sincos(a)
	m[0] = sin / a
	m[1] = (m[0] - cos) / a
	m[2] = (sin - 2*m[1]) / a
	m[3] = (3*m[2] - cos) / a
	return m
}

// evenCubic interpolates values that are given at 0, 1, 2, … at position x.
func evenCubic(values []float64, x float64) float64 {
	first := min(max(int(x)-1, 0), len(values)-4)
	a := x - float64(first)
	b, c, d := a-1, a-2, a-3
	return dot4(&[4]float64{-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6}, values[first:])
}
