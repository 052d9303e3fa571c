package special

import (
	"math"
	"math/cmplx"
)

// Hermite describes the solution Φ of
//
//	Φ″ = 2yΦ′ + 2zΦ
//
// that grows no faster than a power as y → −∞, which is the Hermite function H₋z(−y). At
// each of the ascending points y it returns ln Φ, up to a constant, and Φ′/Φ. Both vanish in
// proportion to z, and keep a relative accuracy of about 10⁻⁵ for any z ≠ 0.
//
// Where |y² + 2z| is large it uses the WKB series. Elsewhere it steps to the right with Taylor
// series, which is the stable direction.
func Hermite(z complex128, y []float64) (logPhi, slope []complex128) {
	const large = 50
	logPhi, slope = make([]complex128, len(y)), make([]complex128, len(y))
	edge := math.Inf(1) // up to which the WKB series holds
	if im := 2 * math.Abs(imag(z)); im < large && 2*real(z) < math.Sqrt(large*large-im*im) {
		edge = -math.Sqrt(math.Sqrt(large*large-im*im) - 2*real(z))
	}
	i := 0
	for ; i < len(y) && y[i] <= edge; i++ {
		logPhi[i], slope[i] = hermiteWKB(z, y[i])
	}
	if i == len(y) {
		return logPhi, slope
	}
	x := edge
	value, ratio := hermiteWKB(z, x)
	for ; i < len(y); i++ {
		for x < y[i] {
			next := min(y[i], x+min(0.5, 4/(math.Abs(x)+math.Sqrt(x*x+2*cmplx.Abs(z)))))
			growth, derivative := hermiteTaylor(z, x, next-x, ratio)
			x, value, ratio = next, value+log1p(growth), derivative/(1+growth)
		}
		logPhi[i], slope[i] = value, ratio
	}
	return logPhi, slope
}

// hermiteWKB sums three terms of the series for R = Φ′/Φ, which obeys R = y + √(y² + 2z − R′),
// and their integrals.
func hermiteWKB(z complex128, y float64) (logPhi, slope complex128) {
	x := complex(y, 0)
	q := cmplx.Sqrt(x*x + 2*z)
	r, other := q+x, q-x // their product is 2z, which gives the smaller one without cancellation
	if y < 0 {
		r = 2 * z / other
	} else {
		other = 2 * z / r
	}
	v, inverse := r/(2*q), 1/(q*q)
	slope = r * (1 + inverse*(-0.5+inverse*(0.75-1.25*v)))
	logPhi = x*r/2 - z*cmplx.Log(other) - log1p(r/other)/2 + v*v*(1.5-v*5/3)/(2*z)
	return logPhi, slope
}

// hermiteTaylor returns Φ − 1 and Φ′ at x + h, given Φ = 1 and Φ′ = slope at x.
func hermiteTaylor(z complex128, x, h float64, slope complex128) (growth, derivative complex128) {
	size := func(c complex128) float64 { return math.Abs(real(c)) + math.Abs(imag(c)) }
	times := func(a float64, c complex128) complex128 { return complex(a*real(c), a*imag(c)) }
	previous, term := complex(1, 0), times(h, slope) // the terms with h⁰ and h¹
	growth, derivative = term, term
	for k := 0.0; k < 3 || k < 80 && size(previous)+size(term) > 1e-11*size(growth); k++ {
		next := times(2*x*h/(k+2), term) + times(2*h*h/((k+1)*(k+2)), (z+complex(k, 0))*previous)
		previous, term = term, next
		growth += term
		derivative += times(k+2, term)
	}
	return growth, times(1/h, derivative)
}

// log1p returns ln(1 + z), also for a tiny z.
func log1p(z complex128) complex128 {
	x, y := real(z), imag(z)
	return complex(math.Log1p(x*(2+x)+y*y)/2, math.Atan2(y, 1+x))
}

// Expm1 returns exp(z) − 1, also for a tiny z.
func Expm1(z complex128) complex128 {
	sin, cos := math.Sincos(imag(z) / 2)
	grown := math.Expm1(real(z))
	return complex(grown-2*(1+grown)*sin*sin, 2*(1+grown)*sin*cos)
}
