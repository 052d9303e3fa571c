// Package special holds the special functions that neither the standard
// library nor gonum provides.
package special

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// NormalPDF returns the standard normal density φ(x).
func NormalPDF(x float64) float64 { return math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi) }

// NormalCDF returns Φ(x), with full relative accuracy in the lower tail.
func NormalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// NormalRamp returns the mean of max(0, x + Z) for a standard normal Z, which
// is also the integral of Φ up to x.
func NormalRamp(x float64) float64 { return max(0, NormalPDF(x)+x*NormalCDF(x)) }

// OwenT returns Owen's function
//
//	T(h, a) = 1/2π ∫₀^a exp(−h²(1 + x²)/2) / (1 + x²) dx
//
// with a relative error below 10⁻¹². For |a| ≤ 1 it integrates by
// Gauss–Legendre quadrature; a larger a is mapped there by Owen's reflection
// formula, which relates T(h, a) to T(ah, 1/a).
func OwenT(h, a float64) float64 {
	h = math.Abs(h)
	switch {
	case a < 0:
		return -OwenT(h, -a)
	case math.IsInf(a, 1) || h*a > negligible:
		return NormalCDF(-h) / 2
	case a > 1:
		p, q := NormalCDF(-h), NormalCDF(-a*h)
		return (p+q)/2 - p*q - OwenT(a*h, 1/a)
	case h*a < 2:
		return legendre10.owen(h, 0, a)
	default:
		return legendre22.owen(h, 0, a)
	}
}

// negligible is the x from which exp(−x²/2) is below 10⁻¹³.
const negligible = 7.8

// OwenTBetween returns T(h, b) − T(h, a) for a, b ≥ 0 with a relative error
// below 10⁻⁹, also where the difference of the two values would cancel. It is
// fastest when a and b are close.
func OwenTBetween(h, a, b float64) float64 {
	if a == b {
		return 0
	}
	if a > b {
		return -OwenTBetween(h, b, a)
	}
	h = math.Abs(h)
	// Leave out the range where the integrand has fallen to nothing.
	if h*h*(b*b-a*a) > negligible*negligible {
		b = math.Hypot(a, negligible/h)
	}
	// The number of the integrand's own length scales in the interval.
	switch width := (b - a) * (2 + h + h*h*b); {
	case width < 0.02:
		return legendre2.owen(h, a, b)
	case width < 0.5:
		return legendre4.owen(h, a, b)
	case width < 4:
		return legendre10.owen(h, a, b)
	case b-a > 1+a:
		middle := math.Sqrt((1+a)*(1+b)) - 1
		return OwenTBetween(h, a, middle) + OwenTBetween(h, middle, b)
	default:
		return legendre22.owen(h, a, b)
	}
}

// rule is a quadrature rule on [0, 1].
type rule struct{ nodes, weights []float64 }

var legendre2, legendre4, legendre10, legendre22 = legendre(2), legendre(4), legendre(10), legendre(22)

func legendre(n int) rule {
	r := rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.nodes, r.weights, 0, 1)
	return r
}

// owen applies the rule to the integrand of Owen's T on [a, b].
func (r *rule) owen(h, a, b float64) float64 {
	sum := 0.0
	for i, node := range r.nodes {
		x := a + (b-a)*node
		y := 1 + x*x
		sum += r.weights[i] * math.Exp(-h*h*y/2) / y
	}
	return sum * (b - a) / (2 * math.Pi)
}

// Square returns x².
func Square(x float64) float64 { return x * x }
