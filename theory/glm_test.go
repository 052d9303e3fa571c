package theory

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/models"
)

// driven returns one unconnected population.
func driven(n models.Neuron, inputs ...models.Input) *models.Model {
	return &models.Model{
		Run:         models.Run{Duration: 1, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{{Name: "P", Size: 400, Neuron: n}},
		Inputs:      inputs,
	}
}

func exponentialCell() models.Neuron {
	return models.Neuron{Kind: models.GLMExp, TauM: 0.02, C1: 10, C2: 0.2}
}

func TestGaussianStaticInputGivesLognormalRates(t *testing.T) {
	p := converged(t, driven(exponentialCell(), models.Input{Kind: models.Constant, Mean: models.NormalValue(1, 3)}))[0]
	want := distuv.LogNormal{Mu: math.Log(10) + 0.2, Sigma: 0.6}
	near(t, "rate", p.Rate, want.Mean(), 1e-9)
	near(t, "spread", p.RateSD, want.StdDev(), 1e-9)
	near(t, "sampling error of the rate", p.WiringSD.Rate, want.StdDev()/20, 1e-3)
	for _, share := range []float64{0.01, 0.5, 0.9} {
		rate := want.Quantile(share)
		near(t, "quantile", p.RateQuantile(share), rate, 1e-8)
		near(t, "CDF", p.RateCDF(rate), share, 1e-8)
		near(t, "density", p.RateDensity(rate), want.Prob(rate), 1e-8)
	}
	if !math.IsNaN(p.TauC) || !math.IsNaN(p.TauInf) || p.S0OverRate != 1 || p.HasISI() ||
		!math.IsNaN(p.ISIDensity(0.1)) {
		t.Errorf("Poisson trains gave %+v", p)
	}
}

func TestBoundedStaticInputKeepsItsShape(t *testing.T) {
	truncated := models.Value{Kind: models.Normal, Mean: 1, SD: 4, Min: -1, Max: 9}
	for name, c := range map[string]struct {
		value   models.Value
		density func(float64) float64
	}{
		"uniform":   {models.Value{Kind: models.Uniform, Min: -5, Max: 8}, func(float64) float64 { return 1 }},
		"truncated": {truncated, distuv.Normal{Mu: 1, Sigma: 4}.Prob},
	} {
		moment := func(k, upTo float64) float64 {
			return integrate(c.value.Min, upTo, func(x float64) float64 {
				return c.density(x) * math.Pow(10*math.Exp(0.2*x), k)
			}) /
				integrate(c.value.Min, c.value.Max, c.density)
		}
		bounded := models.Input{Kind: models.Constant, Mean: c.value}
		p := converged(t, driven(exponentialCell(), bounded))[0]
		near(t, name+" rate", p.Rate, moment(1, c.value.Max), 1e-4)
		near(t, name+" second moment", p.Rate*p.Rate+p.RateSD*p.RateSD, moment(2, c.value.Max), 1e-4)
		near(t, name+" CDF", p.RateCDF(10), moment(0, 0), 1e-3)
		near(t, name+" share above threshold", p.Regime.ShareAboveThreshold, 1-moment(0, 0), 1e-3)

		// An independent Gaussian part multiplies the mean of an exponential.
		p = converged(t, driven(exponentialCell(), bounded,
			models.Input{Kind: models.Constant, Mean: models.NormalValue(0, 2)}))[0]
		near(t, name+" rate with a Gaussian part", p.Rate, moment(1, c.value.Max)*math.Exp(0.08), 1e-4)
	}
}

func TestPoissonInputGivesTheShotNoiseMoments(t *testing.T) {
	p := converged(t, driven(exponentialCell(),
		models.Input{Kind: models.Poisson, Sources: 100, Rate: 8, Weight: 0.5}))[0]
	const mean, variance = 800 * 0.5 * 0.02, 800 * 0.25 * 0.02 / 2 // Campbell's theorem
	rate := 10 * math.Exp(0.2*mean+0.02*variance)
	near(t, "rate", p.Rate, rate, 1e-9)
	near(t, "autocorrelation", p.Autocorrelation(-0.03), rate*rate*math.Expm1(0.04*variance*math.Exp(-1.5)), 1e-4)
	near(t, "τ_∞", p.TauInf, 0.02, 1e-12)
}

func TestTauInfIsTheDecayOfTheTail(t *testing.T) {
	m := load(t, "glm-erf")
	m.Populations[1].Neuron.TauM /= 2
	for i := range m.Projections {
		if p := &m.Projections[i]; p.To == 1 {
			p.Weight.Mean *= 2 // keeps the balance
		}
	}
	for _, p := range converged(t, m) {
		near(t, p.Name, p.TauInf, 0.02/math.Log(p.Autocorrelation(12*p.TauInf)/p.Autocorrelation(12*p.TauInf+0.02)),
			0.01)
	}

	p := converged(t, load(t, "glm-erf"))[0]
	const gSquared = 0.9 * 0.25 * 0.25 * (1000 + 250*4.5*4.5)
	near(t, "loop gain", p.LoopGain, 0.02*0.02*gSquared*p.Gain, 1e-9)
}

// Behind a synapse, white input of the density D gives the voltage the covariance
// D (τ_m exp(−t/τ_m) − τ_s exp(−t/τ_s)) / 2(τ_m² − τ_s²).
func TestGLMNeuronsWithSynapticTimesKeepTheirClosedForm(t *testing.T) {
	cell := exponentialCell()
	cell.TauS, cell.TauSInhibitory = 0.003, 0.008
	m := driven(cell, models.Input{Kind: models.Poisson, Sources: 100, Rate: 8, Weight: 0.5},
		models.Input{Kind: models.Poisson, Sources: 50, Rate: 8, Weight: -1})
	covariance := func(lag float64) (sum float64) {
		for tau, density := range map[float64]float64{0.003: 800 * 0.25, 0.008: 400} {
			sum += density * 0.02 * 0.02 * (0.02*math.Exp(-lag/0.02) - tau*math.Exp(-lag/tau)) /
				(2 * (0.02*0.02 - tau*tau))
		}
		return sum
	}
	p := solved(t, m, "")
	q, rate := &p.Populations[0], 10*math.Exp(0.02*covariance(0))
	near(t, "rate", q.Rate, rate, 1e-5)
	near(t, "autocorrelation", q.Autocorrelation(0.01), rate*rate*math.Expm1(0.04*covariance(0.01)), 1e-4)
	if p.Closure != ClosedForm || !math.IsNaN(q.TauInf) {
		t.Errorf("%s, with τ_∞ = %g", p.Closure, q.TauInf)
	}
}
