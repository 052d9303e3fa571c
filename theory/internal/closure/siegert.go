package closure

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// farthestThreshold is the distance of the threshold, in units of √2 σ_U, beyond which
// a neuron counts as silent.
const farthestThreshold = 20

// siegertRate returns the rate of a LIF neuron with white noise (Siegert 1951). The reset and
// the threshold are measured from the mean, in units of √2 σ_U.
func siegertRate(reset, threshold, tauM, refractory float64) float64 {
	if threshold > farthestThreshold {
		return 0
	}
	// The integrand falls like 1/|x| below zero, which asinh flattens, and
	// above zero it is concentrated at the upper limit.
	integral := 0.0
	if reset < 0 {
		integral += siegertRule.integrate(math.Asinh(reset), math.Asinh(min(threshold, 0)), func(u float64) float64 {
			return scaledErfc(-math.Sinh(u)) * math.Cosh(u)
		})
	}
	if threshold > 0 {
		from := max(reset, math.Sqrt(max(0, threshold*threshold-20)))
		integral += siegertRule.integrate(from, threshold, func(x float64) float64 { return scaledErfc(-x) })
	}
	return 1 / (refractory + tauM*math.SqrtPi*integral)
}

// scaledErfc returns exp(x²)·erfc(x).
func scaledErfc(x float64) float64 {
	if x < 20 {
		return math.Exp(x*x) * math.Erfc(x)
	}
	y := 1 / (2 * x * x)
	return (1 - y*(1-3*y*(1-5*y*(1-7*y)))) / (x * math.SqrtPi)
}

// legendreRule is a Gauss–Legendre rule on [0, 1].
type legendreRule struct{ nodes, weights [16]float64 }

var siegertRule = func() (r legendreRule) {
	quad.Legendre{}.FixedLocations(r.nodes[:], r.weights[:], 0, 1)
	return r
}()

func (r *legendreRule) integrate(from, to float64, f func(float64) float64) float64 {
	sum := 0.0
	for i, x := range r.nodes {
		sum += r.weights[i] * f(from+(to-from)*x)
	}
	return sum * (to - from)
}
