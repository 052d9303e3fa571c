package figures

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/theory"
)

// sample returns a function's values at the given places.
func sample(x []float64, f func(float64) float64) []float64 {
	y := make([]float64, len(x))
	for i := range x {
		y[i] = f(x[i])
	}
	return y
}

// definitions draws the data panels of Fig. 1.
func definitions(s *maker) (*drawing, error) {
	p, err := s.solve(theory.RescaledHertz, "glm-erf")
	if err != nil {
		return nil, err
	}
	lags := floats.Span(make([]float64, 251), 0, 250)
	plateau, tauC := p.RateSD*p.RateSD, 1e3*p.TauC
	curve := sample(lags, func(ms float64) float64 { return plateau + p.Autocorrelation(ms/1e3) })
	const anchor = 0.2 // s: the exponential meets the curve in its tail
	tail := sample(lags[60:], func(ms float64) float64 {
		return plateau + p.Autocorrelation(anchor)*math.Exp((anchor-ms/1e3)/p.TauInf)
	})
	c := &chart.Panel{
		Letter: "c", X: panels.Between(panels.LagAxis, 0, 250),
		Y: chart.Axis{Label: chart.Math("autocorrelation (Hz$^2$)"), Column: "autocorrelation_hz2", Zero: true},
		Layers: []chart.Layer{
			chart.Line{
				Name: chart.Math(fmt.Sprintf("same area: $τ_c$ = %.0f ms", tauC)), Color: chart.Blue, Width: 0.6,
				X: []float64{0, tauC, tauC}, Y: []float64{curve[0], curve[0], plateau},
				Low: []float64{plateau, plateau, plateau}, High: []float64{curve[0], curve[0], plateau},
			},
			chart.Line{
				Name: chart.Math("plateau $σ^2_ν$"), X: []float64{0, 250}, Y: []float64{plateau, plateau},
				Color: chart.Green,
			},
			chart.Line{Name: "autocorrelation", X: lags, Y: curve, Width: 1.3},
			chart.Line{
				Name: chart.Math(fmt.Sprintf("tail: $τ_∞$ = %.0f ms", 1e3*p.TauInf)), X: lags[60:], Y: tail,
				Color: chart.Orange, Dashed: true,
			},
		},
	}

	_, network, err := s.balancedLIF()
	if err != nil {
		return nil, err
	}
	const shrink = 400 // brings the summed activity down to the scale of single neurons
	q := &network.Populations[0]
	summed := panels.Measured(q.PopulationSpectrum, 1, q.Rate.Value/shrink)
	summed.Name, summed.Width = fmt.Sprintf("summed activity, per neuron, ÷ %d", shrink), 0.9
	rate, atZero, ends := q.Theory.Rate, q.Theory.Rate*q.Theory.S0OverRate, []float64{0, 60}
	d := &chart.Panel{
		Letter: "d", X: panels.Between(panels.FrequencyAxis, ends[0], ends[1]),
		Y: chart.Axis{Label: chart.Math("spectrum $S(f)$ (Hz)"), Column: "spectrum_hz", Min: 0, Max: 1.45 * rate},
		Layers: []chart.Layer{
			summed,
			chart.Line{Name: "single neurons", X: q.Spectrum.X, Y: panels.Scaled(rate, q.Curves.Spectrum), Width: 1.3},
			chart.Line{
				Name: chart.Math("$ν$"), X: ends, Y: []float64{rate, rate}, Color: chart.Blue, Dashed: true, Width: 0.8,
				Unlisted: true,
			},
			chart.Note{X: 3, Y: 1.06 * rate, Text: chart.Math("$ν$"), Color: chart.Blue},
			chart.Line{
				Name: chart.Math("$ν$ CV$^2$"), X: ends, Y: []float64{atZero, atZero}, Color: chart.Red, Dashed: true,
				Width: 0.8, Unlisted: true,
			},
			chart.Note{X: 54, Y: atZero + 0.07*rate, Text: chart.Math("$ν$ CV$^2$"), Color: chart.Red},
		},
	}
	return &drawing{
		rows: chart.Grid(2, 130, c, d),
		caption: "(c) The predicted autocorrelation of the network of Fig. 5, without its delta peak. It settles on " +
			"the variance $σ^2_ν$ of the rates across neurons. A rectangle with the curve's height and area above " +
			"that plateau has the width $τ_c$, and the tail decays with $τ_∞$. (d) The predicted spectrum of single " +
			"neurons in the network of Fig. 10 runs from $ν$ CV$^2$ to $ν$. The simulated spectrum of the summed " +
			"activity (grey) has another shape and is far larger. The paper's panels a and b are sketches, and are " +
			"not drawn.",
	}, nil
}
