package montecarlo

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// The rates are NEST's. Mean-field theory itself is good to about 10% in these networks.
func TestAutoOnPublishedNetworks(t *testing.T) {
	for i, c := range []struct {
		setup   string
		rate    float64
		closure theory.Closure
	}{
		{"cuba", 5.78, theory.MonteCarlo},
		{"brunel-hakim", 3.527, theory.Mesoscopic}, // ExamplePredictWith checks this in every run
		{"brunel g=4.5 eta=0.9", 5.568, theory.Mesoscopic},
		{"brunel g=6 eta=4", 59.14, theory.Mesoscopic},
		{"brunel", 37.30, theory.MonteCarlo},
		{"ostojic", 12.17, theory.Mesoscopic},
	} {
		t.Run(c.setup, func(t *testing.T) {
			if i > 0 {
				needLong(t)
			}
			words := strings.Fields(c.setup)
			p, err := PredictWith(t.Context(), load(t, words[0], words[1:]...), "", Options{Seed: 1, Effort: 0.04})
			if err != nil || p.Closure != c.closure || p.Choice == "" || !(math.Abs(p.MeanRate/c.rate-1) < 0.1) {
				t.Errorf("%+v, %v", p, err)
			}
		})
	}
}

// For unconnected neurons the theory with shot noise is exact.
func TestFewStrongSynapsesArriveAsSingleSpikes(t *testing.T) {
	cell := models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.002, Refractory: 0.002, Threshold: 20}
	m := unconnected(cell, models.Value{})
	m.Inputs = append(m.Inputs, models.Input{Kind: models.Poisson, Sources: 15, Rate: 10, Weight: 3})
	m.Populations[0].Size, m.Run.Warmup, m.Run.Duration = 4000, 0.2, 3
	_, result, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	p, err := PredictWith(t.Context(), m, theory.Auto, Options{Seed: 1})
	if err != nil || !p.ShotNoise || len(p.Warnings) > 0 {
		t.Fatalf("%+v, %v", p, err)
	}
	counting := math.Sqrt(result.Rates[0] / (4000 * 3))
	within(t, "rate", p.MeanRate, result.Rates[0], math.Hypot(counting, p.Populations[0].StdErr.Rate))
}

// The network fires at 34.6 Hz in NEST. Monte-carlo gives about 32 Hz, and mesoscopic 22 Hz.
func TestLongBurstsComeWithAWarning(t *testing.T) {
	needLong(t)
	const nest = 34.6 // Hz. Independent neurons come near that, while the closed loop gives about 24 Hz.
	for _, closure := range []theory.Closure{theory.MonteCarlo, theory.Auto} {
		p, err := PredictWith(t.Context(), load(t, "ostojic", "J=0.8mV"), closure, Options{Seed: 1})
		if err != nil || !slices.ContainsFunc(p.Warnings, func(w theory.Warning) bool {
			return strings.Contains(w.Text, "long bursts") && slices.Contains(w.Statistics(), "rate_hz")
		}) || closure == theory.MonteCarlo && // within what the record calls right
			!(math.Abs(p.MeanRate-nest) < 0.1*nest+2*p.Populations[0].StdErr.Rate) {
			t.Errorf("%s: %+v, %v", closure, p, err)
		}
	}
}

// endsAtCall is a context that ends when it has been asked so many times whether it has.
type endsAtCall struct {
	context.Context
	left atomic.Int64
}

func (c *endsAtCall) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnInterruptAtAnyPointGivesNoPrediction(t *testing.T) {
	m := load(t, "lif-balanced")
	run := func(calls int64) (left int64, err error) {
		ctx := &endsAtCall{Context: t.Context()}
		ctx.left.Store(calls)
		_, err = PredictWith(ctx, m, "", Options{})
		return ctx.left.Load(), err
	}
	left, err := run(math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	all := math.MaxInt64 - left
	for calls := int64(0); calls < all; calls += 1 + all/12 {
		if _, err := run(calls); !errors.Is(err, context.Canceled) {
			t.Errorf("an interrupt at check %d of %d gives %v", calls, all, err)
		}
	}
}

func TestTooMuchWorkIsRefusedAtOnce(t *testing.T) {
	m := load(t, "brunel", "run.step=0.0001ms")
	p, err := Predict(t.Context(), m, Options{Progress: func(_, _ float64) { t.Error("a round was simulated") }})
	if err != nil || p.Status != theory.NotConverged || !strings.Contains(p.Reason, "too long") {
		t.Errorf("%+v, %v", p, err)
	}
	p, err = PredictWith(t.Context(), m, theory.Auto, Options{})
	if err != nil || p.Closure != theory.Diffusion || len(p.Warnings) == 0 || !strings.Contains(p.Choice, "too long") {
		t.Errorf("auto gives %+v, %v", p, err)
	}
}

// The network has a silent state and a saturated one, so the rate shows whether the start was used.
func TestStepsAndStartReachEachClosure(t *testing.T) {
	for _, closure := range []theory.Closure{"", theory.MonteCarlo} {
		o := Options{Seed: 1, Effort: 0.001, Steps: theory.StepSolve}
		for _, threshold := range []string{"theta=0mV", "theta=60mV"} {
			p, err := PredictWith(t.Context(), load(t, "glm-erf", "g=2", "run.step=1ms", threshold), closure, o)
			if err != nil || !(math.Abs(p.MeanRate/250-1) < 0.02) || p.Stability != nil ||
				!math.IsNaN(p.MeanRateWiringSD) || !math.IsNaN(p.Populations[0].Spectrum(0)) {
				t.Fatalf("%s: %+v, %v", threshold, p, err)
			}
			o.Start = p
		}
	}
}
