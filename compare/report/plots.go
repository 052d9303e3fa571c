package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/sim/spikes"
)

const (
	plotWidth   = 225.0
	plotHeight  = 110.0
	mostSpikes  = 15000 // in a raster
	mostNeurons = 3000  // in a scatter plot
)

func plot(title string, p *chart.Panel) *chart.Figure {
	p.Title = title
	return &chart.Figure{Width: plotWidth, Rows: chart.Grid(1, plotHeight, p)}
}

func rasters(t *spikes.Trains) []*chart.Figure {
	height := min(140+15*float64(len(t.Populations)), 400)
	return []*chart.Figure{
		{Width: 3 * plotWidth, Rows: chart.Grid(1, height, panels.Raster(t, height, mostSpikes))},
		{Width: 1.1 * plotWidth, Rows: chart.Grid(1, height, panels.Raster(t, height, mostSpikes/3))},
	}
}

func populationPlots(p *panels.Pair, networkRates []float64) []*chart.Figure {
	plots := []*chart.Figure{
		plot("Rates across neurons", p.RateDistribution()),
		plot("Interspike intervals", p.Intervals()),
		plot("Autocorrelation of single neurons", p.Correlation()),
		plot("Spectrum of single neurons", p.WithSharedInput(p.SingleSpectrum())),
		plot("Spectrum of the summed activity", p.WithIndependent(p.SummedSpectrum())),
	}
	if len(p.TauFitDensity.X) > 0 {
		plots = append(plots, plot("Fitted timescales of single neurons", p.FittedTimescales()),
			plot("Timescale against rate", p.TimescalesByRate(mostNeurons)))
	}
	if len(p.TrialRate.X) > 0 {
		plots = append(plots, plot("Rate averaged over trials", p.TrialAverage()))
	}
	if len(networkRates) > 1 {
		plots = append(plots, plot("Mean rate of each network", networkPanel(networkRates, p.Theory.Rate)))
	}
	return plots
}

// responsePlots shows one population's rate and Fano factor in time.
func responsePlots(all []compare.ResponseCurves, population string) (plots []*chart.Figure) {
	for _, c := range all {
		if c.Population == population {
			if plots = append(plots, plot("Rate in time", panels.Response(c))); len(c.Fano.X) > 0 {
				plots = append(plots, plot("Variability across trials", panels.Fano(c)))
			}
		}
	}
	return plots
}

func networkPanel(rates []float64, predicted float64) *chart.Panel {
	points := chart.Points{Name: "simulation", Y: rates, Color: chart.Gray}
	networks := chart.Axis{Label: "network", Min: 0.4, Max: float64(len(rates)) + 0.6}
	panel := &chart.Panel{X: networks, Y: panels.RateAxis}
	for i := range rates {
		points.X = append(points.X, float64(i+1))
		if len(rates) <= 10 {
			panel.X.Ticks = append(panel.X.Ticks, chart.Tick{Value: float64(i + 1), Label: fmt.Sprint(i + 1)})
		}
	}
	panel.Layers = []chart.Layer{points}
	if !math.IsNaN(predicted) {
		panel.Layers = append(panel.Layers, chart.Rule{Name: "theory", At: predicted, Color: chart.Black, Width: 0.9})
	}
	return panel
}

// ladderPlots shows, for each population, the rate on each rung and then each
// neuron's rate against its prediction.
func ladderPlots(e *explain.Explanation) []*chart.Figure {
	var ladders, scatters []*chart.Figure
	for _, r := range e.Rows {
		if r.Statistic != compare.Rate || len(ladders) == allPlotted {
			continue
		}
		rungs := chart.Points{
			X: []float64{0, 1, 2, 3, 4}, Y: []float64{r.Closure, r.MonteCarlo, r.Mesoscopic, r.Wiring, r.Network},
			Color: chart.Blue,
		}
		none := math.NaN()
		for i, stdErr := range []float64{none, r.MonteCarloStdErr, r.MesoscopicStdErr, none, r.NetworkStdErr} {
			rungs.Low, rungs.High = append(rungs.Low, rungs.Y[i]-stdErr), append(rungs.High, rungs.Y[i]+stdErr)
		}
		ladders = append(ladders, plot(r.Population+": rate on each rung", &chart.Panel{
			X: chart.Categories("rung", []string{"closure", "MC", "meso.", "wiring", "network"}), Y: panels.RateAxis,
			Layers: []chart.Layer{chart.Rule{At: r.Network, Dashed: true}, rungs},
		}))
	}
	for _, s := range e.Scatter[:min(len(e.Scatter), allPlotted)] {
		if len(s.Measured) > 0 && len(s.Predicted) == len(s.Measured) && !math.IsNaN(s.Correlation) {
			scatters = append(scatters, scatterPlot(s))
		}
	}
	return append(ladders, scatters...)
}

func scatterPlot(s explain.Scatter) *chart.Figure {
	dots := chart.Points{Name: "neurons", Marker: chart.Dot, Radius: 0.7, Color: chart.Blue}
	stride := (len(s.Measured) + mostNeurons - 1) / mostNeurons
	for i := 0; i < len(s.Measured); i += stride {
		dots.X, dots.Y = append(dots.X, s.Predicted[i]), append(dots.Y, s.Measured[i])
	}
	if stride > 1 {
		dots.Name = fmt.Sprintf("1 in %d neurons", stride)
	}
	both := slices.Concat(dots.X, dots.Y)
	ends := []float64{slices.Min(both), slices.Max(both)}
	title := s.Population + ": neuron by neuron" + chart.Math(fmt.Sprintf(", $r$ = %.3f", s.Correlation))
	return plot(title, &chart.Panel{
		X: chart.Axis{Label: "rate predicted from the wiring (Hz)"}, Y: chart.Axis{Label: "measured rate (Hz)"},
		Layers: []chart.Layer{dots, chart.Line{Name: "equal", X: ends, Y: ends, Width: 0.6}},
	})
}
