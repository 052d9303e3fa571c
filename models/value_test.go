package models

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// The reference integrates gonum's lognormal density, whose parameters are those of the logarithm.
func TestMomentsOfALimitedLogNormal(t *testing.T) {
	inf := math.Inf(1)
	reference := distuv.LogNormal{Mu: -0.4, Sigma: 0.7}
	for _, sign := range []float64{1, -1} {
		for _, c := range []struct{ shift, low, high float64 }{{0, 0, inf}, {0, 0.5, inf}, {3, 0, 1}, {-3, 0.2, 2}} {
			integral := func(power float64) float64 {
				return quad.Fixed(
					func(x float64) float64 { return math.Pow(c.shift+sign*x, power) * reference.Prob(x) },
					c.low, min(c.high, 150), 2000, nil, 0)
			}
			wantMean := integral(1) / integral(0)
			a, b := c.shift+sign*c.low, c.shift+sign*c.high
			v := Value{Kind: LogNormal, Mean: c.shift + sign*reference.Mean(), SD: reference.StdDev(),
				Shift: c.shift, Min: min(a, b), Max: max(a, b)}
			mean, variance := v.Moments()
			near(t, "share", v.shareWithinLimits(), integral(0), 1e-8)
			near(t, "mean", mean, wantMean, 1e-8)
			near(t, "variance", variance, integral(2)/integral(0)-wantMean*wantMean, 1e-8)
		}
	}
}

func TestBounds(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		value           Value
		least, greatest float64
	}{
		{Value{Mean: 2}, 2, 2},
		{Value{Kind: Each}, 0, 0},
		{Value{Kind: Each, Values: []float64{3, -1, 2}}, -1, 3},
		{NormalValue(1, 1), -inf, inf},
		{Value{Kind: LogNormal, Mean: 1, SD: 1}, 0, inf},
		{Value{Kind: LogNormal, Mean: -1, SD: 1}, -inf, 0},
		{Value{Kind: LogNormal, Mean: 1, SD: 1, Shift: 5, Min: -2, Max: inf}, -2, 5},
	} {
		if least, greatest := c.value.Bounds(); least != c.least || greatest != c.greatest {
			t.Errorf("%+v lies between %v and %v", c.value, least, greatest)
		}
	}
}

func TestWhiteNoiseHasBrunelsSigma(t *testing.T) {
	m := mustLoad(t, "brunel-hakim", "sigma_ext=3mV")
	near(t, "SD of the free voltage", filteredSD(&m.Inputs[0].Noise, 0.02, 0), 3/math.Sqrt2, 1e-4)

	// Built in Go, it may refer to another time than τ_m.
	m.Inputs[0].Noise.Tau = 0.08
	near(t, "spectrum", mustResolve(t, m.Text()).Inputs[0].Noise.Spectrum(7), 9*0.08, 1e-12)
}
