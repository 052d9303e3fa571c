package lag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/memo"
	"github.com/spikefield/spikefield/internal/special"
)

// Transform returns the Fourier transform of the curve at frequency f (eq:powerspec).
// Each Cubic is integrated against the cosine exactly (Filon's method), so the grid
// need not resolve f.
func (g *Grid) Transform(curve []float64, f float64) float64 {
	if math.IsInf(f, 0) {
		return 0
	}
	n := len(g.Lags)
	return floats.Dot(curve[:n], cosines.Get(gridAnd{g.shape(), f}, n, func() []float64 { return g.cosineWeights(f) }))
}

// cosines holds the weights of transforms. The populations of a network and the points of a sweep ask for the same.
var cosines = memo.Table[gridAnd, []float64]{Capacity: mostKept}

func (g *Grid) cosineWeights(f float64) []float64 {
	weights, omega := g.NewCurve(), 2*math.Pi*f
	phase := complex(1, 0) // at the start of a cell
	for k := range len(g.Lags) - 1 {
		// About the cell's middle, x = (1 + y)/2 with y from −1 to 1, and the powers of y are even or odd.
		half := g.width(k) / 2
		sin, cos := math.Sincos(omega * half)
		m, middle := trigMoments(omega*half, sin, cos), phase*complex(cos, sin)
		y0, y1, y2, y3 := m[0]*real(middle), -m[1]*imag(middle), m[2]*real(middle), -m[3]*imag(middle)
		first, w := g.cellWeights(k, [4]float64{y0, (y0 + y1) / 2, (y0 + 2*y1 + y2) / 4, (y0 + 3*(y1+y2) + y3) / 8})
		for i := range w {
			weights[first+i] += 4 * half * w[i]
		}
		phase = middle * complex(cos, sin)
	}
	return weights
}

// trigMoments returns ∫₀¹ yⁿ cos(ay) dy for n = 0, 2 and ∫₀¹ yⁿ sin(ay) dy for
// n = 1, 3, given the sine and the cosine of a.
func trigMoments(a, sin, cos float64) (m [4]float64) {
	if a < 0.1 { // the recursion below cancels
		b := a * a
		return [4]float64{
			1 - b*(1./6-b/120), a * (1./3 - b*(1./30-b/840)),
			1./3 - b*(1./10-b/168), a * (1./5 - b*(1./42-b/1080)),
		}
	}
	inverse := 1 / a
	m[0] = sin * inverse
	m[1] = (m[0] - cos) * inverse
	m[2] = (sin - 2*m[1]) * inverse
	m[3] = (3*m[2] - cos) * inverse
	return m
}

// PolylineTransform returns the Fourier transform of an even function that is
// linear between the given points, of which the first lies at 0 and the last
// has the value 0. It integrates by parts, which is exact at any lag.
func PolylineTransform(x, y []float64, lag float64) float64 {
	sum := 0.0
	for i := 1; i < len(x); i++ {
		sum += (y[i-1] - y[i]) * (x[i] + x[i-1]) * special.Sinc(math.Pi*lag*(x[i]+x[i-1])) *
			special.Sinc(math.Pi*lag*(x[i]-x[i-1]))
	}
	return sum
}
