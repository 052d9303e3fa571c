package closure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/special"
)

// nonlinearity gives the moments of φ(x) for a Gaussian process x with the
// given mean, a static variance across neurons and a dynamic covariance in
// time (eq:GLM_phi).
type nonlinearity interface {
	// mean returns ⟨φ⟩ when x has the given total variance.
	mean(mean, variance float64) float64
	// covariance returns the plateau of the covariance of φ, and sets curve
	// to the covariance less that plateau.
	covariance(curve []float64, mean, static float64, dynamic []float64) float64
	// between returns the covariance of φ at two times, at which x has the covariance c.
	between(a, b *Moment, c float64) float64
	// gain returns the derivative of the plateau by the static variance, at a
	// fixed total variance.
	gain(mean, static, variance float64) float64
	// slopes returns ⟨φ′⟩ and ⟨φ″⟩ when x has the given total variance.
	slopes(mean, variance float64) (first, second float64)
	// width returns the range over which ⟨φ⟩ changes markedly, from that of φ and the variance of the noise.
	width(own, variance float64) float64
}

// exponential is φ = exp (eq:GLM_exp).
type exponential struct{}

// maxExponent keeps products of four exponentials finite while rates run away.
const maxExponent = 150

// mean is eq:GLM_exp_mean.
func (exponential) mean(mean, variance float64) float64 {
	return math.Exp(min(mean+variance/2, maxExponent))
}

// covariance is eq:GLM_exp_corr.
func (e exponential) covariance(curve []float64, mean, static float64, dynamic []float64) float64 {
	rate := e.mean(mean, static+dynamic[0])
	plateau := rate * rate * math.Expm1(min(static, maxExponent))
	for k, c := range dynamic {
		curve[k] = (rate*rate + plateau) * math.Expm1(min(c, maxExponent))
	}
	return plateau
}

func (e exponential) gain(mean, static, variance float64) float64 {
	rate := e.mean(mean, variance)
	return rate * rate * math.Exp(static)
}

func (e exponential) slopes(mean, variance float64) (first, second float64) {
	return e.mean(mean, variance), e.mean(mean, variance)
}

// width ignores the noise, which only scales an exponential.
func (exponential) width(own, _ float64) float64 { return own }

// errorFunction is φ = Φ, the standard normal distribution function (eq:GLM_erf).
type errorFunction struct{}

// mean is eq:GLM_erf_mean.
func (errorFunction) mean(mean, variance float64) float64 {
	return special.NormalCDF(mean / math.Sqrt(1+variance))
}

// covariance is eq:GLM_erf_corr. It takes the difference of two values of Owen's T from that of their slopes,
// √((free − c)/(tied + c)) at 0 and at c. That keeps the relative accuracy of the tail and of nearly saturated neurons.
func (errorFunction) covariance(curve []float64, mean, static float64, dynamic []float64) float64 {
	total := 1 + static + dynamic[0]
	h, free, tied := mean/math.Sqrt(total), 1+dynamic[0], total+static
	slope, factor, lowest := math.Sqrt(free/tied), 2*total/tied, 1e-9-tied
	for k, c := range dynamic {
		if c > free || c < lowest { // no true covariance is, but a trial step of the solver may be
			c = min(max(c, lowest), free)
		}
		curve[k] = factor * c / ((tied+c)*slope + math.Sqrt((free-c)*(tied+c)))
	}
	special.OwenTSteps(h, slope, curve)
	floats.Scale(2, curve)
	return 2 * special.OwenTBetween(h, slope, 1)
}

// gain is eq:GLM_erf_gain.
func (errorFunction) gain(mean, static, variance float64) float64 {
	plus, minus := 1+variance+static, 1+variance-static
	return math.Exp(-mean*mean/plus) / (2 * math.Pi * math.Sqrt(plus*minus))
}

func (errorFunction) width(own, variance float64) float64 { return math.Sqrt(own*own + variance) }

func (errorFunction) slopes(mean, variance float64) (first, second float64) {
	first = special.NormalPDF(mean/math.Sqrt(1+variance)) / math.Sqrt(1+variance)
	return first, -first * mean / (1 + variance)
}
