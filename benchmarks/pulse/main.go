// Pulse draws the microcircuit's response to a thalamic pulse for the gallery, theory over simulation. From the root
// of the repository:
//
//	go run ./benchmarks/pulse docs/gallery/pulse.svg
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

const networks, trials = 4, 8

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: go run ./benchmarks/pulse FILE...")
	}
	if err := draw(context.Background(), os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func draw(ctx context.Context, paths []string) error {
	m, err := models.Load("microcircuit-thalamus", "run.warmup=0.29s", "th_start=0.3s", "run.duration=50ms")
	if err != nil {
		return err
	}
	stationary, err := theory.Predict(ctx, m, theory.Options{Steps: theory.StepSolve})
	if err != nil {
		return err
	}
	response, err := montecarlo.PredictResponse(ctx, m, stationary, montecarlo.Options{Seed: 1})
	if err != nil {
		return err
	}
	runs, err := simulate(ctx, m)
	if err != nil {
		return err
	}
	var panels []*chart.Panel
	for i, p := range response.Populations {
		if m.Populations[i].Neuron.Has(models.TakesInput) {
			panels = append(panels, panel(p, runs[i], len(panels) > 0))
		}
	}
	figure := &chart.Figure{Rows: chart.Grid(4, 95, panels...)}
	for _, path := range paths {
		if err := figure.Save(path); err != nil {
			return err
		}
	}
	return nil
}

// simulate returns the rate in time of each population in each run.
func simulate(ctx context.Context, m *models.Model) ([][][]float64, error) {
	runs := make([][][]float64, len(m.Populations))
	for seed := range uint64(networks) {
		network, err := sim.Build(ctx, m, sim.Options{Seed: seed + 1})
		if err != nil {
			return nil, err
		}
		for range trials {
			sink := counter{model: m}
			for i := range runs {
				runs[i] = append(runs[i], make([]float64, binning.Bins(m.Run.Duration)))
				sink.rates = append(sink.rates, runs[i][len(runs[i])-1])
			}
			if _, err := network.Run(ctx, sink); err != nil {
				return nil, err
			}
			network.NextTrial()
		}
		network.Close()
	}
	return runs, nil
}

// counter is a sink that adds the spikes to the rate in time of their population.
type counter struct {
	model *models.Model
	rates [][]float64
}

func (c counter) Write(times []float64, neurons []uint32) error {
	run, all := c.model.Run, c.model.Populations
	for k, time := range times {
		i := 0
		for neuron := int(neurons[k]); neuron >= all[i].Size; i++ {
			neuron -= all[i].Size
		}
		binning.Add(c.rates[i], time-run.Warmup, run.Step, 1/float64(all[i].Size))
	}
	return nil
}

// average returns the mean of the runs in bins that join some of the finest, and its standard error.
func average(runs [][]float64, together int) (means, stdErrs []float64) {
	for bin := range len(runs[0]) / together {
		var rates []float64
		for _, run := range runs {
			rates = append(rates, stat.Mean(run[bin*together:][:together], nil))
		}
		mean, sd := stat.MeanStdDev(rates, nil)
		means, stdErrs = append(means, mean), append(stdErrs, sd/math.Sqrt(float64(len(runs))))
	}
	return means, stdErrs
}

func panel(p theory.PopulationResponse, runs [][]float64, noLegend bool) *chart.Panel {
	const together, before = 5, 10 // bins; ms
	means, stdErrs := average(runs, together)
	predicted, squares := binning.Coarsen(p.Rate, together), 0.0
	for k, rate := range predicted {
		miss := means[k] - rate
		squares += (miss*miss - stdErrs[k]*stdErrs[k]) / float64(len(predicted))
	}
	miss := math.Sqrt(max(0, squares)) / (slices.Max(predicted) - slices.Min(predicted))

	measured := chart.Line{Name: "simulation", Color: chart.Gray, Width: 1.6}
	measured.Y, stdErrs = average(runs, 1)
	for k, rate := range measured.Y {
		measured.X = append(measured.X, float64(k)+0.5-before)
		measured.Low, measured.High = append(measured.Low, rate-2*stdErrs[k]), append(measured.High, rate+2*stdErrs[k])
	}
	return &chart.Panel{
		Title: fmt.Sprintf("%s: %.1f%%", p.Name, 100*miss), NoLegend: noLegend,
		X:      chart.Axis{Label: "time from the pulse (ms)"},
		Y:      chart.Axis{Label: "rate (Hz)", Zero: true},
		Layers: []chart.Layer{measured, chart.Line{Name: "theory", X: measured.X, Y: p.Rate, Width: 0.8}},
	}
}
