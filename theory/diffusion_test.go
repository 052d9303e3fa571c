package theory

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestDiffusionMatchesNNMT(t *testing.T) {
	var entries []struct {
		Model string
		Set   map[string]string
		Rate  float64 `json:"rate_hz"`
		Mean  float64 `json:"mu_mv"`
	}
	readJSON(t, "diffusion.json", &entries)
	for _, e := range entries {
		q := solved(t, load(t, e.Model, settings(e.Set)...), Diffusion).Populations[0]
		near(t, fmt.Sprint(e.Model, e.Set, " rate"), q.Rate, e.Rate, 1e-4) // the reference has five digits
		near(t, fmt.Sprint(e.Model, e.Set, " mean"), q.Regime.MeanVoltage, e.Mean, 1e-4)
		if q.RateSD != 0 {
			t.Errorf("%s: the rates spread by %g Hz", e.Model, q.RateSD)
		}
	}
}

// whiteCell returns neurons with instantaneous synapses under white noise of Brunel's μ and σ.
func whiteCell(mu, sigma float64) *models.Model {
	n := models.Neuron{Kind: models.LIF, TauM: 0.02, Refractory: 0.002, Threshold: 20, Reset: 10}
	noise := models.Noise{Kind: models.White, SD: sigma, Tau: n.TauM}
	return driven(n, models.Input{Kind: models.Gaussian, Mean: models.Value{Mean: mu}, Noise: noise})
}

// The rate and the CV are the integrals of Brunel (2000), eq. 21 and Appendix A.1.
func TestWhiteNoiseNeuronHasItsClosedForms(t *testing.T) {
	for _, c := range [][2]float64{{15, 3}, {19, 1}, {24, 2}, {0, 12}} {
		mu, sigma, name := c[0], c[1], fmt.Sprint(c)
		q := solved(t, whiteCell(mu, sigma), Diffusion).Populations[0]
		reset, threshold := (10-mu)/sigma, (20-mu)/sigma
		rate := 1 / (0.002 + 0.02*math.SqrtPi*integrate(reset, threshold, func(x float64) float64 {
			return math.Exp(x*x) * math.Erfc(-x)
		}))
		variance := 2 * math.Pi * 0.02 * 0.02 * integrate(reset, threshold, func(x float64) float64 {
			return integrate(min(x, 0)-6, x, func(y float64) float64 {
				return math.Exp(x*x+y*y) * math.Pow(math.Erfc(-y), 2)
			})
		})
		moment := func(k float64) float64 {
			f := func(t float64) float64 { return math.Pow(t, k) * q.ISIDensity(t) }
			return integrate(0, 0.05, f) + integrate(0.05, 0.05+20/rate, f)
		}
		near(t, name+" σ_U", q.Regime.DynamicSD, sigma/math.Sqrt2, 1e-6)
		near(t, name+" rate", q.Rate, rate, 1e-6)
		near(t, name+" CV", q.MeanCV, rate*math.Sqrt(variance), 1e-4)
		near(t, name+" S(0)/ν", q.S0OverRate, rate*rate*variance, 3e-3)
		near(t, name+" norm of the intervals", moment(0), 1, 1e-3)
		near(t, name+" mean interval", moment(1), 1/rate, 2e-3)
		near(t, name+" squared interval", moment(2), variance+1/(rate*rate), 4e-3)
	}
}

func TestDiffusionFarFromThreshold(t *testing.T) {
	above := solved(t, whiteCell(30, 0.01), Diffusion).Populations[0]
	near(t, "rate without noise", above.Rate, 1/(0.002+0.02*math.Ln2), 1e-5)

	// The asymptotic series of Siegert's integral, whose next term is 3/(4y⁴).
	const y = 12.0
	below := solved(t, whiteCell(20-y, 1), Diffusion).Populations[0]
	near(t, "rate of escape", below.Rate, y*math.Exp(-y*y)/(0.02*math.SqrtPi*(1+1/(2*y*y))), 1e-4)
	if rate := solved(t, whiteCell(-1000, 1), Diffusion).MeanRate; rate != 0 {
		t.Errorf("1000 σ below threshold the rate is %g Hz", rate)
	}
}

func TestDiffusionJoinsTwoSynapticTimes(t *testing.T) {
	rate := func(excitatory, inhibitory float64) float64 {
		n := lifCell()
		n.TauS, n.TauSInhibitory = excitatory, inhibitory
		// The excitatory input gives a third of σ².
		return solved(t, driven(n, poisson(8000, 0.2), poisson(1000, -0.8)), Diffusion).MeanRate
	}
	near(t, "rate", rate(0.001, 0.004), rate(1/(1/0.001/3+2/0.004/3), 0), 1e-6)
}

func TestInstantaneousSynapsesRuleOutThePapersClosures(t *testing.T) {
	m := whiteCell(15, 3)
	for _, closure := range []Closure{RescaledHertz, Hertz, Stratonovich} {
		if p := predict(t, m, closure); p.Status != NotApplicable || !strings.HasSuffix(p.Reason, "--closure auto") {
			t.Errorf("%s: %s, since %s", closure, p.Status, p.Reason)
		}
	}
	if p := solved(t, m, ""); p.Closure != Diffusion || !strings.Contains(p.Choice, "needs tau_s above 0") {
		t.Errorf("the default is %s, since %s", p.Closure, p.Choice)
	}
}
