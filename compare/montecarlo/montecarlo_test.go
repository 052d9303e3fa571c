package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

func needLong(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1 for full-size checks")
	}
}

func load(t *testing.T, name string, settings ...string) *models.Model {
	t.Helper()
	m, err := models.Load(name, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func solve(t *testing.T, m *models.Model, o Options) *theory.Prediction {
	t.Helper()
	p, err := Predict(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	if p.Status != theory.Converged || p.Closure != theory.MonteCarlo {
		t.Fatalf("%s, %s: %s", p.Closure, p.Status, p.Reason)
	}
	return p
}

// within checks a difference against 4.1 standard errors, the two-sided 0.1%
// point of Student's t for 16 rounds.
func within(t *testing.T, what string, got, want, stderr float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 4.1*stderr) {
		t.Errorf("%s = %.5g, want %.5g ± %.2g", what, got, want, stderr)
	}
}

// The closed form takes the input as Gaussian. So this network has the mean and the variance of the input of
// glm-erf, from a hundred times as many synapses.
func TestAgreesWithTheClosedFormOfGLMNetworks(t *testing.T) {
	m := load(t, "glm-erf", "N_E=1e6", "N_I=250000", "J=0.027mV", "g=4.046", "run.step=0.25ms")
	closed, err := theory.Predict(t.Context(), m, theory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	got, want := &solve(t, m, Options{Seed: 1, Effort: 3}).Populations[0], &closed.Populations[0]
	within(t, "rate", got.Rate, want.Rate, got.StdErr.Rate)
	within(t, "spread", got.RateSD, want.RateSD, got.StdErr.RateSD)
	within(t, "τ_c", got.TauC, want.TauC, got.StdErr.TauC)
	within(t, "S(0)/ν", got.S0OverRate, want.S0OverRate, got.StdErr.S0OverRate)
	if !(got.StdErr.Rate < 0.01*got.Rate && got.StdErr.TauC < 0.1*got.TauC) {
		t.Errorf("the errors are too wide to test anything: %+v", got.StdErr)
	}
	for _, share := range []float64{0.2, 0.5, 0.9} {
		if cdf := got.RateCDF(want.RateQuantile(share)); !(math.Abs(cdf-share) < 0.01) {
			t.Errorf("the %g quantile has the share %g below it", share, cdf)
		}
	}
}

// The reference is an independent simulation of 800 neurons for 50 s. The
// rescaled Hertz closure is 7% too high here.
func TestMatchesAnIndependentSimulationOfLIFNeurons(t *testing.T) {
	const neurons, rate, spread, meanCV, cvSpread = 800, 5.1433, 1.2363, 0.6718, 0.07
	got := &solve(t, load(t, "lif-gp", "nu_in=1Hz", "cv_in=0.7"), Options{Seed: 1, Effort: 0.1}).Populations[0]
	within(t, "rate", got.Rate, rate, math.Hypot(got.StdErr.Rate, spread/math.Sqrt(neurons)))
	within(t, "spread", got.RateSD, spread, math.Hypot(got.StdErr.RateSD, spread/math.Sqrt(2*neurons)))
	within(t, "CV", got.MeanCV, meanCV, math.Hypot(got.StdErr.MeanCV, cvSpread/math.Sqrt(neurons)))
}

func unconnected(n models.Neuron, mean models.Value) *models.Model {
	return &models.Model{
		Run:         models.Run{Duration: 1, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{{Name: "P", Size: 100, Neuron: n}},
		Inputs:      []models.Input{{Kind: models.Constant, Mean: mean}},
	}
}

// Half of the intervals are longer than a recording, so only a correct
// treatment of the cut ones gives the exponential distribution.
func TestIntervalsOfSlowPoissonNeurons(t *testing.T) {
	const rate = 0.2
	p := &solve(t, unconnected(models.Neuron{Kind: models.GLMExp, TauM: 0.02, C1: rate}, models.Value{}),
		Options{Seed: 1, Effort: 0.5}).Populations[0]
	within(t, "rate", p.Rate, rate, p.StdErr.Rate)
	within(t, "CV", p.MeanCV, 1, p.StdErr.MeanCV)
	within(t, "S(0)/ν", p.S0OverRate, 1, p.StdErr.S0OverRate)
	if survival := p.Classes()[0].ISISurvival(1 / rate); !(math.Abs(survival*math.E-1) < 0.05) || !math.IsNaN(p.TauC) ||
		p.RateSD != 0 {
		t.Errorf("survival %g, %+v", survival, p.Statistics)
	}
}

func TestNeuronsWithoutNoise(t *testing.T) {
	cell := models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.005, Refractory: 0.002, Threshold: 20}
	if p := solve(t, unconnected(cell, models.Value{Mean: 15}), Options{Effort: 0.02}).Populations[0]; p.Rate != 0 ||
		!math.IsNaN(p.TauC) || p.HasISI() {
		t.Errorf("below threshold: %+v", p.Statistics)
	}

	prediction := solve(t, unconnected(cell, models.Value{Mean: 30}), Options{Effort: 0.02})
	p := &prediction.Populations[0]
	within(t, "rate", p.Rate, 1/(0.002+1e-4*math.Ceil(0.02*math.Log(3)/1e-4)), p.StdErr.Rate+1e-12) // rounding
	if p.MeanCV > 1e-3 || !strings.Contains(strings.Join(prediction.Notes, " "), "still correlated") {
		t.Errorf("periodic firing: %+v, notes %q", p.Statistics, prediction.Notes)
	}
}

func TestResultDependsOnTheSeedAlone(t *testing.T) {
	m := load(t, "lif-balanced", "run.step=0.5ms")
	var done, total float64
	run := func(seed uint64, threads int) string {
		p := solve(t, m, Options{Seed: seed, Threads: threads, Effort: 0.005,
			Progress: func(d, t float64) { done, total = d, t }})
		return fmt.Sprint(p.Populations[0].Statistics, p.Populations[0].StdErr)
	}
	if one := run(1, 1); one != run(1, 2) || one == run(2, 1) {
		t.Error("the result must depend on the seed and not on the threads")
	}
	if done == 0 || done != total {
		t.Errorf("the progress ended at %g of %g", done, total)
	}
}

func TestStatusesAndErrors(t *testing.T) {
	if p, err := Predict(t.Context(), load(t, "glm-exp", "g=3"), Options{}); err != nil || p.Status != theory.Diverged {
		t.Errorf("runaway: %+v, %v", p, err)
	}
	m := load(t, "lif-balanced")
	for _, effort := range []float64{-1, 1e6, math.NaN()} {
		if _, err := Predict(t.Context(), m, Options{Effort: effort}); err == nil {
			t.Errorf("the effort %g passed", effort)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Predict(ctx, m, Options{Effort: 0.01, Progress: func(_, _ float64) { cancel() }}); !errors.Is(err,
		context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

func TestBalancedLIFNetwork(t *testing.T) {
	needLong(t)
	const networks = 1.563 // Hz, the mean of 24 networks in an independent simulator
	if rate := solve(t, load(t, "lif-balanced"),
		Options{Seed: 1, Effort: 0.25}).MeanRate; !(math.Abs(rate/networks-1) < 0.03) {
		t.Errorf("the rate is %g Hz, want %g Hz within 3%%", rate, networks)
	}

	// Here the other closures have no solution. At a fixed point the simulated
	// neurons fire at the rate that was assumed for their input.
	p := &solve(t, load(t, "lif-balanced", "g=4.1", "mu_ext=25mV"), Options{Seed: 1, Effort: 0.25}).Populations[0]
	simulated := 0.0
	for _, c := range p.Classes() {
		simulated += c.Weight * c.Rate
	}
	if assumed := (25 - p.Regime.MeanVoltage) / (0.02 * 0.1 * (4.1*1000 - 4000)); p.Regime.MeanVoltage < 20 ||
		!(math.Abs(simulated/assumed-1) < 0.005) {
		t.Errorf("the input assumes %g Hz and the neurons fire at %g Hz, at %g mV", assumed, simulated,
			p.Regime.MeanVoltage)
	}
}

// This package is the nearest one that may see both the theory and a network.
func TestPredictionForTheWiringOfASimulatedNetwork(t *testing.T) {
	needLong(t)
	m := load(t, "glm-erf", "run.duration=20s")
	network, err := sim.Build(t.Context(), m, sim.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()
	p, err := theory.PredictWiring(t.Context(), m, network, theory.Options{})
	if err != nil || p.Status != theory.Converged {
		t.Fatal(p, err)
	}
	counts := make(spikeCounts, m.Neurons())
	if _, err := network.Run(t.Context(), counts); err != nil {
		t.Fatal(err)
	}
	rate, correlation := stat.Mean(counts, nil)/m.Run.Duration, stat.Correlation(counts, p.Rates, nil)
	if !(math.Abs(p.MeanRate/rate-1) < 0.06 && correlation > 0.99) {
		t.Errorf("predicted %g Hz, simulated %g Hz, correlation %g", p.MeanRate, rate, correlation)
	}
}

type spikeCounts []float64

func (c spikeCounts) Write(_ []float64, neurons []uint32) error {
	for _, neuron := range neurons {
		c[neuron]++
	}
	return nil
}

// The closed form is exact for unconnected GLM neurons under Gaussian noise.
func TestColouredNoiseFromABankGivesTheClosedForm(t *testing.T) {
	for _, tau := range []float64{2e-4, 0.03} {
		m := unconnected(models.Neuron{Kind: models.GLMExp, TauM: 0.01, C1: 30, C2: 0.2}, models.Value{})
		noise := models.Noise{Kind: models.OrnsteinUhlenbeck, Tau: tau, SD: 4 * math.Sqrt(1+0.01/tau)}
		m.Inputs = append(m.Inputs, models.Input{Kind: models.Gaussian, Mean: models.Value{Mean: -1}, Noise: noise})
		closed, err := theory.Predict(t.Context(), m, theory.Options{})
		if err != nil {
			t.Fatal(err)
		}
		got, want := &solve(t, m, Options{Seed: 1, Effort: 0.2}).Populations[0], &closed.Populations[0]
		within(t, "rate", got.Rate, want.Rate, got.StdErr.Rate)
		within(t, "τ_c", got.TauC, want.TauC, got.StdErr.TauC)
		within(t, "S(0)/ν", got.S0OverRate, want.S0OverRate, got.StdErr.S0OverRate)
	}
}
