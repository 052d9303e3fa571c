package montecarlo

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func parse(t *testing.T, text string) *models.Model {
	t.Helper()
	file, err := models.Parse("test", text, "")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func byDefault(t *testing.T, m *models.Model, effort float64) *theory.Prediction {
	t.Helper()
	p, err := PredictWith(t.Context(), m, "", Options{Seed: 1, Effort: effort})
	if err != nil || p.Status != theory.Converged {
		t.Fatalf("%+v, %v", p, err)
	}
	return p
}

// The intervals are a dead time plus an exponential, so the CV is 1 − ν·t_ref, and S(0)/ν is its square.
func TestAGLMNeuronWithARefractoryPeriodIsARenewalProcess(t *testing.T) {
	const intensity, dead, step = 50, 0.01, 1e-4
	m := unconnected(models.Neuron{Kind: models.GLMExp, TauM: 0.01, C1: intensity, Refractory: dead}, models.Value{})
	m.Populations[0].Size = 2000
	p := byDefault(t, m, 1)
	wait := step / -math.Expm1(-intensity*step) // on the grid
	rate, q := 1/(dead+wait), &p.Populations[0]
	cv := rate * wait * math.Exp(-intensity*step/2)
	within(t, "rate", q.Rate, rate, q.StdErr.Rate)
	within(t, "S(0)/ν", q.S0OverRate, cv*cv, q.StdErr.S0OverRate)
	if p.Closure != theory.Mesoscopic || len(p.Warnings) > 0 || p.Stability.State != theory.Stable ||
		!(math.Abs(q.Autocorrelation(0)/(rate*rate)+1) < 0.01) || q.WiringSD.Rate != 0 {
		t.Errorf("%+v", p)
	}
}

// Each neuron is a Poisson process whose rate is log-normal across neurons.
func TestDrawnThresholdsSpreadTheRates(t *testing.T) {
	const c1, sd = 20, 0.5
	cell := models.Neuron{
		Kind: models.GLMExp, TauM: 0.01, C1: c1, C2: 1,
		DrawnThreshold: models.Value{Kind: models.Normal, SD: sd, Min: math.Inf(-1), Max: math.Inf(1)},
	}
	m := unconnected(cell, models.Value{})
	m.Populations[0].Size = 2000
	q, rate := &byDefault(t, m, 0.5).Populations[0], c1*math.Exp(sd*sd/2)
	// The standard errors hold the noise of the spikes, and these tolerances the spacing of 2,000 thresholds.
	if !(math.Abs(q.Rate/rate-1) < 0.005 && math.Abs(q.RateSD/(rate*math.Sqrt(math.Expm1(sd*sd)))-1) < 0.03) {
		t.Errorf("%+v", q.Statistics)
	}
	if share := q.RateCDF(c1 * math.Exp(-sd)); !(math.Abs(share-0.1587) < 0.02) {
		t.Errorf("%g of the rates lie over one SD below the median", share)
	}
}

const excitatory = `
[neuron.cell]
kind = "lif"
tau_m = "10 ms"
threshold = "20 mV"
reset = "10 mV"
refractory = "10 ms"
receptor.fast = { tau = "2 ms" }
receptor.slow = { tau = "30 ms" }
[[population]]
name = "E"
size = 500
neuron = "cell"
[[projection]]
from = "E"
to = "E"
indegree = 100
receptor = { fast = 0.2, slow = 0.8 }
weight = "0.6 mV"
delay = "1 ms"
[[input]]
to = "E"
kind = "constant"
mean = "10 mV"
`

// The drive alone leaves the neurons silent. At 70 Hz they would give each other a further 42 mV, which keeps that up.
func TestASecondStateOfNeuronsWithPartsIsFound(t *testing.T) {
	p := byDefault(t, parse(t, excitatory), 0.1)
	if p.MeanRate != 0 || len(p.Warnings) != 1 || p.Warnings[0].Kind != theory.WarnMultistable {
		t.Errorf("%g Hz, with %+v", p.MeanRate, p.Warnings)
	}
	second, err := PredictWith(t.Context(), parse(t, excitatory), "", Options{Effort: 0.1, State: 2})
	if err != nil || len(p.States) != 2 || !(second.MeanRate > 70) || second.States[0].Rates[0] != 0 {
		t.Errorf("of the states %v, the second is described as %+v, with the error %v", p.States, second, err)
	}
	weak := parse(t, strings.Replace(excitatory, "0.6 mV", "0.1 mV", 1))
	if p = byDefault(t, weak, 0.1); p.MeanRate != 0 || len(p.Warnings) > 0 {
		t.Errorf("with weak synapses: %g Hz, with %+v", p.MeanRate, p.Warnings)
	}
}

func TestEachOtherClosureNamesThePartAndTheClosureThatCoversIt(t *testing.T) {
	for name, part := range map[string]string{"coba": "conductances", "adapting": "adaptation", "adex": `"eif"`} {
		for _, closure := range []theory.Closure{theory.RescaledHertz, theory.Diffusion, theory.MonteCarlo} {
			p, err := PredictWith(t.Context(), load(t, name), closure, Options{})
			if err != nil || p.Status != theory.NotApplicable ||
				!strings.Contains(p.Reason, part+", but mesoscopic does") {
				t.Errorf("%s under %s: %+v, %v", name, closure, p, err)
			}
		}
	}
}

// The rates are NEST's. The neurons of coba fire in bursts, and its τ_c is off by a third.
func TestTheBuiltInNetworksWithParts(t *testing.T) {
	needLong(t)
	for name, rates := range map[string][2]float64{
		"coba": {21.1, 20.7}, "adex": {1.65, 8.42}, "adapting": {6.37, 6.94}, "gif": {5.68, 5.68},
	} {
		p := byDefault(t, load(t, name), 0.3)
		for i, rate := range rates {
			if got := p.Populations[i].Rate; !(math.Abs(got/rate-1) < 0.1) {
				t.Errorf("%s fires at %g Hz, want %g", name, got, rate)
			}
		}
		if slices.ContainsFunc(p.Warnings, func(w theory.Warning) bool {
			return w.Kind == theory.WarnClosure && slices.Contains(w.Statistics(), "tau_c_ms")
		}) != (name == "coba") {
			t.Errorf("%s has the warnings %+v", name, p.Warnings)
		}
	}
}

func TestNeuronsThatNothingPartsGetAWarning(t *testing.T) {
	inhibitory := strings.NewReplacer("0.6 mV", "-0.6 mV", `mean = "10 mV"`, `mean = "30 mV"`).Replace(excitatory)
	drawn := strings.Replace(inhibitory, "reset =", "initial = { uniform = [\"0 mV\", \"20 mV\"] }\nreset =", 1)
	for text, want := range map[string]bool{inhibitory: true, drawn: false} {
		p := byDefault(t, parse(t, text), 0.1)
		if strings.Contains(strings.Join(p.Notes, " "), "lockstep") != want {
			t.Errorf("want a warning: %t, got %q", want, p.Notes)
		}
	}
}
