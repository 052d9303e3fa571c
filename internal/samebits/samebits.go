// Package samebits has elementary functions that give the same bits on every
// processor.
//
// Those of package math do not: some have assembly versions, and the compiler
// fuses their multiply-adds on arm64. An explicit conversion of a product, as
// in float64(a*b)+c, forbids the fusion. All arithmetic that decides a spike
// is written that way.
package samebits

import "math"

// ln 2 in two parts; the first has so few bits that its multiples are exact.
const (
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
)

// Exp returns eˣ to about one unit in the last place.
func Exp(x float64) float64 {
	x = float64(min(max(x, -800), 800))
	n := math.Round(x * math.Log2E)
	r := (x - float64(n*ln2High)) - float64(n*ln2Low)
	return math.Ldexp(1+float64(r*exprelSeries(r)), int(n))
}

// Exprel returns (eˣ − 1)/x, which is 1 at x = 0.
func Exprel(x float64) float64 {
	if math.Abs(x) < 0.5 {
		return exprelSeries(x)
	}
	return (Exp(x) - 1) / x
}

// exprelSeries sums the Taylor series of (eˣ − 1)/x, for |x| ≤ 0.5.
func exprelSeries(x float64) float64 {
	sum := 1.0
	for k := 16.0; k >= 2; k-- {
		sum = 1 + float64(sum*x)/k
	}
	return sum
}

// Erfc returns the complementary error function, to a relative error of about
// (1 + x²)·10⁻¹⁵. It applies the midpoint rule to
// erfc x = (2x/π) e^(−x²) ∫₀^∞ e^(−t²)/(t² + x²) dt, and adds the term that the
// integrand's poles contribute (Hunter and Regan, Math. Comp. 26:539, 1972).
func Erfc(x float64) float64 {
	if x < 0 {
		return 2 - Erfc(-x)
	}
	x = min(x, 30) // the result is zero from there on
	square, sum := float64(x*x), 0.0
	for _, node := range erfcNodes {
		sum += node.weight / (node.square + square)
	}
	result := float64(2 * erfcSpacing / math.Pi * x * Exp(-square) * sum)
	if x < math.Pi/erfcSpacing {
		result += 2 / (1 + Exp(2*math.Pi/erfcSpacing*x))
	}
	return result
}

// erfcSpacing h leaves the midpoint rule an error of exp(−π²/h²).
const erfcSpacing = 0.5

var erfcNodes = func() (nodes [13]struct{ square, weight float64 }) {
	for i := range nodes {
		t := (float64(i) + 0.5) * erfcSpacing
		nodes[i].square, nodes[i].weight = t*t, Exp(-t*t)
	}
	return nodes
}()

// Log returns the natural logarithm of a positive normal number.
func Log(x float64) float64 {
	// x = 2ᵉ m with m in [√½, √2), and ln m = 2 artanh((m − 1)/(m + 1)).
	bits := math.Float64bits(x)
	e := int64(bits-math.Float64bits(math.Sqrt2/2)) >> 52
	m := math.Float64frombits(bits - uint64(e)<<52)
	s := (m - 1) / (m + 1)
	z := float64(s * s)
	z2 := float64(z * z)
	z4 := float64(z2 * z2)
	low := (2./3 + float64(2./5*z)) + float64(z2*(2./7+float64(2./9*z)))
	high := (2./11 + float64(2./13*z)) + float64(z2*(2./15+float64(2./17*z)))
	series := low + float64(z4*(high+float64(z4*(2./19))))
	return float64(float64(e)*math.Ln2) + float64(s*(2+float64(z*series)))
}

// SinTurns returns sin 2πx, to about 10⁻¹⁵.
func SinTurns(x float64) float64 {
	if x = float64(x) - math.Round(x); math.Abs(x) > 0.25 {
		x = math.Copysign(0.5, x) - x
	}
	angle := float64(2 * math.Pi * x)
	square, sum := float64(angle*angle), 1.0
	for k := 20.0; k >= 2; k -= 2 {
		sum = 1 - float64(sum*float64(square/(k*(k+1))))
	}
	return float64(angle * sum)
}
