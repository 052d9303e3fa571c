package theory

import (
	"math"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func poisson(rate, weight float64) models.Input {
	return models.Input{Kind: models.Poisson, Sources: 1, Rate: rate, Weight: weight}
}

// withSources adds 2,000 Poisson sources of 10 Hz, of which each neuron of the first population has 400.
func withSources(m *models.Model, weight models.Value, active models.Span) *models.Model {
	sources := models.Neuron{Kind: models.PoissonSource, Rate: 10, Active: active}
	m.Projections = append(m.Projections, models.Projection{
		From: len(m.Populations), Rule: models.FixedIndegree, Indegree: 400, Weight: weight,
		Delay: models.Value{Mean: 1e-3},
	})
	m.Populations = append(m.Populations, models.Population{Name: "X", Size: 2000, Neuron: sources})
	return m
}

// campbell returns the variance of the free voltage of lifCell for the summed rate times J² of its input.
func campbell(rateTimesSquare, tauS float64) float64 {
	const tauM = 0.02
	return rateTimesSquare * tauM * tauM / (2 * (tauM + tauS))
}

func TestEachCurrentFiltersItsOwnInput(t *testing.T) {
	n := lifCell()
	n.TauSInhibitory = 0.012
	m := driven(n, poisson(8000, 0.2), poisson(1000, -0.8))
	r := converged(t, m)[0].Regime
	near(t, "mean", r.MeanVoltage, 0.02*(8000*0.2-1000*0.8), 1e-9)
	near(t, "σ_U", r.DynamicSD, math.Sqrt(campbell(8000*0.04, 0.005)+campbell(1000*0.64, 0.012)), 1e-5)

	// Two currents that decay nearly alike act as one.
	for _, closure := range []Closure{RescaledHertz, Hertz, Stratonovich} {
		m.Populations[0].Neuron.TauSInhibitory = n.TauS * (1 + 1e-6)
		two := solved(t, m, closure).Populations[0]
		m.Populations[0].Neuron.TauSInhibitory = 0
		one := solved(t, m, closure).Populations[0]
		near(t, string(closure)+" rate", two.Rate, one.Rate, 1e-4)
		near(t, string(closure)+" CV", two.MeanCV, one.MeanCV, 1e-4)
	}
}

func TestSourcesWithLognormalWeights(t *testing.T) {
	weight := models.Value{Kind: models.LogNormal, Mean: 0.2, SD: 0.3, Min: 0, Max: math.Inf(1)}
	p := solved(t, withSources(driven(lifCell()), weight, models.Span{}), "")
	r, sources := p.Populations[0].Regime, p.Populations[1]
	near(t, "mean", r.MeanVoltage, 0.02*400*10*0.2, 1e-9)
	near(t, "static SD", r.StaticSD, 0.02*10*math.Sqrt(400)*0.3, 1e-9)
	near(t, "σ_U", r.DynamicSD, math.Sqrt(campbell(4000*(0.09+0.04), 0.005)), 1e-4)
	if sources.Rate != 10 || sources.MeanCV != 1 || sources.S0OverRate != 1 || !math.IsNaN(sources.TauC) {
		t.Errorf("the sources have %+v", sources.Statistics)
	}
	near(t, "intervals of the sources", sources.ISIDensity(0.2), 10*math.Exp(-2), 1e-9)
}

func TestOnlyInputsThatActThroughoutTheRecordingCount(t *testing.T) {
	for _, c := range []struct {
		active models.Span
		counts bool
	}{
		{models.Span{Start: 0.2}, true}, {models.Span{Stop: 1.5}, true},
		{models.Span{Start: 0.7}, false}, {models.Span{Stop: 1.2}, false}, {models.Span{Start: 0.1, Stop: 0.3}, false},
	} {
		timed := models.Input{Kind: models.Constant, Mean: models.Value{Mean: 3}, Active: c.active}
		m := withSources(driven(exponentialCell(), timed), models.Value{Mean: 0.05}, c.active)
		m.Run.Warmup = 0.5
		p := solved(t, m, "")
		wantMean, wantWarnings := 0.0, 2
		if c.counts {
			wantMean, wantWarnings = 3+0.02*4000*0.05, 0
		}
		near(t, "mean", p.Populations[0].Regime.MeanVoltage, wantMean, 1e-9)
		if len(p.Warnings) != wantWarnings ||
			!c.counts && (p.Warnings[0].Kind != WarnTimedInput ||
				!strings.Contains(p.Warnings[1].Text, "the sources X")) {
			t.Errorf("%+v: %+v", c.active, p.Warnings)
		}
	}
}
