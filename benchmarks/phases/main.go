// Phases draws Brunel's phase diagram for the gallery: the predicted boundary of stability over the simulated
// synchrony. From the root of the repository:
//
//	go run ./benchmarks/phases docs/gallery/phases.svg
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"runtime"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: go run ./benchmarks/phases FILE...")
	}
	simulated, err := scan(11, 13, synchrony)
	if err != nil {
		log.Fatal(err)
	}
	predicted, err := scan(26, 25, growth)
	if err != nil {
		log.Fatal(err)
	}
	figure := &chart.Figure{Rows: chart.Grid(1, 220, &chart.Panel{
		X: chart.Axis{Label: chart.Math("relative inhibition $g$")},
		Y: chart.Axis{Label: chart.Math("external input $η$")},
		Layers: []chart.Layer{
			chart.HeatMap{
				X: simulated.g, Y: simulated.eta, Z: simulated.values,
				Bar: chart.Axis{Label: "simulated synchrony", Zero: true},
			},
			predicted.zeros(),
		},
	})}
	for _, path := range os.Args[1:] {
		if err := figure.Save(path); err != nil {
			log.Fatal(err)
		}
	}
}

// A plane holds a number for each pair of g and η. The first varies fastest.
type plane struct{ g, eta, values []float64 }

func scan(columns, rows int, of func(*models.Model) (float64, error)) (*plane, error) {
	p := &plane{
		g: floats.Span(make([]float64, columns), 3, 8), eta: floats.Span(make([]float64, rows), 1, 4),
		values: make([]float64, columns*rows),
	}
	return p, batch.Each(context.Background(), len(p.values), runtime.GOMAXPROCS(0),
		func(_ context.Context, i int) error {
			m, err := models.Load("brunel", fmt.Sprint("g=", p.g[i%columns]), fmt.Sprint("eta=", p.eta[i/columns]),
				"run.warmup=0.2s", "run.duration=0.5s")
			if err == nil {
				p.values[i], err = of(m)
			}
			return err
		})
}

// synchrony returns the standard deviation of the whole network's rate over its mean, less the part that independent
// Poisson trains would have.
func synchrony(m *models.Model) (float64, error) {
	const bin = 0.5e-3
	trains, _, err := sim.Simulate(context.Background(), m, sim.Options{Seed: 1, Threads: 1})
	if err != nil {
		return 0, err
	}
	counts := make([]float64, int(math.Round(m.Run.Duration/bin)))
	for _, t := range trains.Times {
		counts[int((t-trains.Start-m.Run.Step/2)/bin)]++ // the edges lie between the points of the grid
	}
	mean, variance := stat.MeanVariance(counts, nil)
	return math.Sqrt(max(variance-mean, 0)) / mean, nil
}

// growth returns the predicted growth rate of the least damped mode, or NaN if there is none.
func growth(m *models.Model) (float64, error) {
	p, err := theory.Predict(context.Background(), m, theory.Options{Closure: theory.Diffusion})
	if err != nil || p.Stability == nil {
		return math.NaN(), err
	}
	return p.Stability.Growth, nil
}

// zeros marks where the numbers change their sign between neighbouring points.
func (p *plane) zeros() chart.Points {
	marks, columns := chart.Points{Name: "predicted boundary of stability", Color: chart.Red, Radius: 2}, len(p.g)
	between := func(i, j int) {
		if a, b := p.values[i], p.values[j]; a*b < 0 {
			share := a / (a - b)
			marks.X = append(marks.X, p.g[i%columns]*(1-share)+p.g[j%columns]*share)
			marks.Y = append(marks.Y, p.eta[i/columns]*(1-share)+p.eta[j/columns]*share)
		}
	}
	for i := range p.values {
		if i%columns > 0 {
			between(i-1, i)
		}
		if i >= columns {
			between(i-columns, i)
		}
	}
	return marks
}
