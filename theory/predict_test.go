package theory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestModelsWithoutAPredictionSayWhy(t *testing.T) {
	constant := func(v models.Value) models.Input { return models.Input{Kind: models.Constant, Mean: v} }
	for name, c := range map[string]struct {
		model  *models.Model
		status Status
		reason string
	}{
		"listed input": {driven(lifCell(), constant(models.Value{Kind: models.Each,
			Values: make([]float64, 400)})), NotApplicable, "listed for each neuron"},
		"no noise, mean-driven": {driven(lifCell(), constant(models.Value{Mean: 25})), NotApplicable, "monte-carlo"},
		"no noise, some driven": {driven(lifCell(), constant(models.NormalValue(18, 2))), NotApplicable,
			"without any noise"},
		"excitation dominates": {load(t, "lif-balanced", "g=2", "tau_ref=0ms"), NotApplicable, "above threshold"},
		"endless refractory":   {load(t, "lif-balanced", "tau_ref=1000s"), NotApplicable, "refractory"},
		"runaway rate":         {load(t, "glm-exp", "g=0"), Diverged, "grows without bound"},
		"runaway spread":       {load(t, "glm-exp", "c2=0.2/mV"), Diverged, "grows without bound"},
	} {
		if p := predict(t, c.model, ""); p.Status != c.status || !strings.Contains(p.Reason, c.reason) ||
			p.Populations != nil || !math.IsNaN(p.MeanRate) {
			t.Errorf("%s: %+v", name, p)
		}
	}
}

func TestSilentNetwork(t *testing.T) {
	p := converged(t, load(t, "lif-balanced", "mu_ext=15mV"))[0]
	if p.Rate != 0 || p.RateSD != 0 || p.WiringSD.Rate != 0 || p.Regime.MeanVoltage != 15 || p.Regime.DynamicSD != 0 ||
		!math.IsNaN(p.TauC) || !math.IsNaN(p.S0OverRate) || !math.IsNaN(p.MeanCV) || p.HasISI() {
		t.Errorf("%+v", p)
	}
	if p.RateCDF(0) != 1 || p.RateQuantile(0.5) != 0 || p.Spectrum(10) != 0 || p.Autocorrelation(0.01) != 0 {
		t.Error("a silent population has curves")
	}
}

func TestBistableNetworkStartsFromSilence(t *testing.T) {
	p := predict(t, load(t, "glm-erf", "g=2", "theta=60mV"), "")
	near(t, "rate", p.MeanRate, 250*math.Erfc(0.075*60/math.Sqrt2)/2, 1e-3)
	if len(p.Notes) != 1 || !strings.Contains(p.Notes[0], "second stable state, with a mean rate of 250 Hz") {
		t.Errorf("notes: %q", p.Notes)
	}
}

func TestFixedIndegreeGivesEqualRates(t *testing.T) {
	for _, name := range []string{"glm-erf", "lif-balanced"} {
		m := load(t, name)
		for i := range m.Projections {
			p := &m.Projections[i]
			p.Rule, p.Indegree, p.Probability = models.FixedIndegree, m.Populations[p.From].Size/10, 0
		}
		if p := converged(t, m)[0]; p.RateSD != 0 || p.WiringSD.Rate != 0 || !(p.TauC > 0) ||
			p.RateCDF(0.99*p.Rate) != 0 || p.RateCDF(1.01*p.Rate) != 1 {
			t.Errorf("%s: %+v", name, p)
		}
	}
}

// Without autapses an E neuron lacks 0.1 E synapses on average, and an I
// neuron 0.1 I synapses. The balance amplifies that to 3% of the rate.
func TestAutapsesMatter(t *testing.T) {
	m := load(t, "glm-erf")
	with := predict(t, m, "").MeanRate
	for i := range m.Projections {
		m.Projections[i].NoAutapses = true
	}
	near(t, "loss", 1-predict(t, m, "").MeanRate/with, 0.03, 0.2)
}

func TestRegimeOfTheBalancedNetwork(t *testing.T) {
	p := converged(t, load(t, "lif-balanced"))[0]
	r := p.Regime
	const gSquared = 0.9 * 0.01 * (4000 + 1000*36)
	near(t, "static SD", r.StaticSD, 0.02*math.Sqrt(gSquared)*math.Hypot(p.Rate, p.RateSD), 1e-6)
	variance := integrate(0, math.Pi/2, func(angle float64) float64 { // 2πf τ_m = tan(angle)
		f := math.Tan(angle) / (2 * math.Pi * 0.02)
		synapse := 2 * math.Pi * f * 0.005
		return 0.02 * gSquared * p.Spectrum(f) / (1 + synapse*synapse) / math.Pi
	})
	near(t, "σ_U", r.DynamicSD, math.Sqrt(variance), 1e-4)
	near(t, "distance", r.ThresholdDistance, (20-r.MeanVoltage)/r.DynamicSD, 1e-12)
	near(t, "share", r.ShareAboveThreshold, math.Erfc((20-r.MeanVoltage)/r.StaticSD/math.Sqrt2)/2, 1e-9)
	near(t, "indegree", r.SmallestIndegree, 1000, 1e-12)
}

// Along a line through Fig. 4 and one through Fig. 9 the statistics have no
// jump: their fourth differences stay at the size of the solver's accuracy, 10⁻³.
func TestScansAreSmooth(t *testing.T) {
	for _, c := range []struct {
		name, setting string
		from, step    float64
		points        int
	}{{"glm-erf", "theta=%gmV", -150, 1, 140}, {"lif-balanced", "g=%g", 4.6, 0.05, 16}} {
		var line []Population
		for i := range c.points {
			m := load(t, c.name, fmt.Sprintf(c.setting, c.from+c.step*float64(i)))
			line = append(line, predictWith(t, m, Options{Steps: StepCurves}).Populations[0])
			if i < 4 {
				continue
			}
			for k := range 6 {
				at := func(back int) float64 { return math.Log(numbers(line[i-back].Statistics)[k]) }
				if jump := at(0) - 4*at(1) + 6*at(2) - 4*at(3) + at(4); !(math.Abs(jump) < 3e-3) {
					t.Errorf("%s: statistic %d jumps by %g at point %d", c.name, k, jump, i)
				}
			}
		}
	}
}

func TestConcurrentCallsGiveTheSameResult(t *testing.T) {
	m := load(t, "lif-balanced")
	shared := converged(t, m)
	results := make([]string, 4)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() {
			p, err := Predict(t.Context(), m, Options{})
			if err == nil {
				own := &p.Populations[0]
				results[i] = fmt.Sprint(own.Statistics, own.WiringSD, shared[i%2].RateCDF(1),
					shared[i%2].ISIDensity(0.1))
			}
		})
	}
	group.Wait()
	for _, r := range results {
		if r == "" || r != results[0] {
			t.Fatalf("results differ: %q", results)
		}
	}
}

func TestErrors(t *testing.T) {
	m := load(t, "lif-balanced")
	for _, closure := range []Closure{"herz", MonteCarlo} {
		if _, err := Predict(t.Context(), m, Options{Closure: closure}); err == nil ||
			!strings.Contains(err.Error(), string(closure)) {
			t.Errorf("closure %s: %v", closure, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if p, err := Predict(ctx, m, Options{}); p != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v, %v", p, err)
	}
	m.Projections[0].From = 7
	if _, err := Predict(t.Context(), m, Options{}); err == nil {
		t.Error("a projection from no population passed")
	}
}
