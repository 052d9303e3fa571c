package closure

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

// gaussianMean returns the mean of f over a Gaussian.
func gaussianMean(mean, variance float64, f func(float64) float64) float64 {
	sum := 0.0
	for z := -12.0; z <= 12; z += 0.25 {
		sum += 0.25 * special.NormalPDF(z) * f(mean+z*math.Sqrt(variance))
	}
	return sum
}

func TestNonlinearitiesMatchQuadrature(t *testing.T) {
	const mean, static = -0.8, 0.5
	dynamic := []float64{0.9, 0.4, 0.01, -0.2, 0}
	for name, c := range map[string]struct {
		nonlinearity
		phi func(float64) float64
	}{"exp": {exponential{}, math.Exp}, "erf": {errorFunction{}, special.NormalCDF}} {
		total := static + dynamic[0]
		// ⟨φφ⟩ when the two arguments share a part with the given variance.
		product := func(shared float64) float64 {
			return gaussianMean(mean, shared, func(x float64) float64 {
				return math.Pow(gaussianMean(x, total-shared, c.phi), 2)
			})
		}
		rate := gaussianMean(mean, total, c.phi)
		near(t, name+" mean", c.mean(mean, total), rate, 1e-10)
		curve := make([]float64, len(dynamic))
		near(t, name+" plateau", c.covariance(curve, mean, static, dynamic), product(static)-rate*rate, 1e-8)
		for k, d := range dynamic {
			near(t, fmt.Sprint(name, " covariance at ", d), curve[k], product(static+d)-product(static), 1e-8)
		}
		near(t, name+" gain", c.gain(mean, static, total), (product(static+1e-4)-product(static-1e-4))/2e-4, 1e-7)
		shifted := func(by float64) float64 { return gaussianMean(mean+by, total, c.phi) }
		first, second := c.slopes(mean, total)
		near(t, name+" slope", first, (shifted(1e-3)-shifted(-1e-3))/2e-3, 1e-6)
		near(t, name+" curvature", second, (shifted(1e-3)-2*rate+shifted(-1e-3))/1e-6, 1e-5)
	}
}

func TestRateDistributionOfAFoldedFunction(t *testing.T) {
	d := newRateDistribution(func(z float64) float64 { return math.Exp(-z * z) })
	chi := distuv.ChiSquared{K: 1}
	for _, rate := range []float64{0.01, 0.3, 0.8} {
		near(t, "CDF", d.CDF(rate), chi.Survival(-math.Log(rate)), 1e-4)
		near(t, "density", d.Density(rate), chi.Prob(-math.Log(rate))/rate, 1e-3)
	}
	if d.CDF(0) != 0 || d.CDF(2) != 1 || d.Density(2) != 0 {
		t.Errorf("outside the range: %g, %g, %g", d.CDF(0), d.CDF(2), d.Density(2))
	}
}
