// Package panels draws measured activity with the theory over it, for the
// report and the figures alike.
package panels

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/theory"
)

// The axes that recur.
var (
	RateAxis            = chart.Axis{Label: chart.Math("rate $ν$ (Hz)"), Column: "rate_hz"}
	RateSDAxis          = chart.Axis{Label: chart.Math("rate spread $σ_ν$ (Hz)"), Column: "rate_sd_hz"}
	TauCAxis            = chart.Axis{Label: chart.Math("timescale $τ_c$ (ms)"), Column: "tau_c_ms"}
	RateDensityAxis     = chart.Axis{Label: "density (1/Hz)", Column: "density_per_hz"}
	IntervalAxis        = chart.Axis{Label: "interspike interval (ms)", Column: "interval_ms"}
	IntervalDensityAxis = chart.Axis{Label: "density (1/s)", Column: "density_per_s"}
	LagAxis             = chart.Axis{Label: chart.Math("lag $τ$ (ms)"), Column: "lag_ms"}
	AutocorrelationAxis = chart.Axis{
		Label: chart.Math("autocorrelation $Ĉ(τ)/ν^2$"), Column: "autocorrelation_over_rate2",
	}
	FrequencyAxis = chart.Axis{Label: chart.Math("frequency $f$ (Hz)"), Column: "frequency_hz"}
	SpectrumAxis  = chart.Axis{Label: chart.Math("spectrum $S(f)/ν$"), Column: "spectrum_over_rate"}
)

// Between returns the axis with a fixed range.
func Between(a chart.Axis, low, high float64) chart.Axis {
	a.Min, a.Max = low, high
	return a
}

// Logarithmic returns the axis on a logarithmic scale.
func Logarithmic(a chart.Axis) chart.Axis {
	a.Log = true
	return a
}

// Scaled returns a copy of the values, multiplied by a factor.
func Scaled(factor float64, values []float64) []float64 {
	scaled := slices.Clone(values)
	for i := range scaled {
		scaled[i] *= factor
	}
	return scaled
}

// Pair is one population, measured and predicted. Without a prediction, Curves
// is empty and the numbers of Theory are NaN.
type Pair struct {
	compare.Population
	Theory  theory.Statistics
	Curves  compare.PredictedCurves
	Singles []theory.Neuron // may be nil
	Label   string          // of the measured side in legends; "simulation" if empty
}

func (p *Pair) label() string { return cmp.Or(p.Label, "simulation") }

// measured is [Measured] under the pair's label.
func (p *Pair) measured(c compare.Curve, xFactor, yFactor float64) chart.Line {
	line := Measured(c, xFactor, yFactor)
	line.Name = p.label()
	return line
}

func (p *Pair) histogram(c compare.Curve, xFactor float64) chart.Histogram {
	return chart.Histogram{
		Name: p.label(), Edges: Scaled(xFactor, c.Edges), Y: c.Y, Low: c.Low, High: c.High, Color: chart.Gray,
	}
}

// Pairs returns the populations of a comparison.
func Pairs(c *compare.Comparison) []Pair {
	nan := math.NaN()
	pairs := make([]Pair, len(c.Statistics.Populations))
	for i, p := range c.Statistics.Populations {
		pairs[i] = Pair{Population: p, Theory: theory.Statistics{
			Rate: nan, RateSD: nan, TauC: nan, TauCSquared: nan, TauCMoment: nan, S0OverRate: nan, MeanCV: nan,
		}}
		for _, predicted := range c.Prediction.Populations {
			if predicted.Name == p.Name && i < len(c.Predicted) {
				pairs[i].Theory, pairs[i].Curves = predicted.Statistics, c.Predicted[i]
				pairs[i].Singles = predicted.Neurons()
			}
		}
	}
	return pairs
}

// Measured returns a curve with its band, with both coordinates scaled.
func Measured(c compare.Curve, xFactor, yFactor float64) chart.Line {
	return chart.Line{
		Name: "simulation", Color: chart.Gray, Width: 1.4,
		X: Scaled(xFactor, c.X), Y: Scaled(yFactor, c.Y),
		Low: Scaled(yFactor, c.Low), High: Scaled(yFactor, c.High),
	}
}

// Predicted returns a curve of the theory.
func Predicted(x, y []float64) chart.Line {
	return chart.Line{Name: "theory", X: x, Y: y, Width: 0.9}
}

// withTheory adds a predicted curve to the layers, if there is one.
func withTheory(x, y []float64, layers ...chart.Layer) []chart.Layer {
	if y != nil {
		layers = append(layers, Predicted(x, y))
	}
	return layers
}

// Quantile returns the upper edge of the bin in which a histogram's cumulative
// share passes the given one, or 0 for an empty histogram.
func Quantile(c compare.Curve, share float64) float64 {
	if len(c.Edges) <= len(c.Y) {
		return 0
	}
	total := 0.0
	for i, density := range c.Y {
		total += density * (c.Edges[i+1] - c.Edges[i])
	}
	below := 0.0
	for i, density := range c.Y {
		if below += density * (c.Edges[i+1] - c.Edges[i]); below >= share*total {
			return c.Edges[i+1]
		}
	}
	return 0
}

// RateDistribution shows how the rates spread across neurons.
func (p *Pair) RateDistribution() *chart.Panel {
	c := p.RateDensity
	panel := &chart.Panel{X: RateAxis, Y: RateDensityAxis}
	panel.Layers = withTheory(c.X, p.Curves.RateDensity, p.histogram(c, 1))
	if len(c.Edges) > 0 {
		panel.X = Between(panel.X, c.Edges[0], Quantile(c, 0.9995))
		if panel.X.Min < 0.2*panel.X.Max {
			panel.X.Min = min(panel.X.Min, 0)
		}
	}
	return panel
}

// Intervals shows the density of the interspike intervals of all neurons together.
func (p *Pair) Intervals() *chart.Panel {
	measured := p.measured(p.ISIDensity, 1e3, 1)
	panel := &chart.Panel{
		X: Between(IntervalAxis, 0, 1e3*Quantile(p.ISIDensity, 0.995)), Y: Logarithmic(IntervalDensityAxis),
		Layers: withTheory(measured.X, p.Curves.ISIDensity, measured),
	}
	// The density falls without bound toward the refractory period: the tail sets the range.
	if len(measured.Y) > 0 {
		peak := slices.Max(slices.Concat(measured.Y, p.Curves.ISIDensity))
		low := peak / 10
		for i, t := range measured.X {
			if t > 1e3*Quantile(p.ISIDensity, 0.5) && t <= panel.X.Max && measured.Y[i] > 0 {
				low = min(low, measured.Y[i]/2)
			}
		}
		panel.Y = Between(panel.Y, low, 1.5*peak)
	}
	return panel
}

// Correlation shows the autocorrelation. Each side is scaled by its own rate.
func (p *Pair) Correlation() *chart.Panel {
	measured := p.measured(p.Autocorrelation, 1e3, 1/(p.Rate.Value*p.Rate.Value))
	// The lags reach well past both timescales, and past where the prediction has died out.
	longest := 0.0
	for _, tau := range []float64{p.TauC.Value, p.TauFit.Value, p.Theory.TauC} {
		if tau > 0 {
			longest = max(longest, 3.5*tau)
		}
	}
	for i, c := range p.Curves.Autocorrelation {
		if math.Abs(c) > 0.02*math.Abs(p.Curves.Autocorrelation[0]) {
			longest = max(longest, 1.5*p.Autocorrelation.X[i])
		}
	}
	if longest == 0 {
		longest = 0.1
	}
	predicted := Scaled(1/(p.Theory.Rate*p.Theory.Rate), p.Curves.Autocorrelation)
	return &chart.Panel{
		X: Between(LagAxis, 0, 1e3*max(longest, 0.02)), Y: AutocorrelationAxis,
		Layers: withTheory(measured.X, predicted, chart.Rule{}, measured),
	}
}

// SingleSpectrum shows the mean spectrum of single neurons.
func (p *Pair) SingleSpectrum() *chart.Panel {
	return &chart.Panel{
		X: Logarithmic(FrequencyAxis), Y: SpectrumAxis,
		Layers: withTheory(p.Spectrum.X, p.Curves.Spectrum, chart.Rule{At: 1}, p.measured(p.Spectrum, 1, 1)),
	}
}

// TrialAverage shows the rate against the time in a trial.
func (p *Pair) TrialAverage() *chart.Panel {
	measured := p.measured(p.TrialRate, 1, 1)
	measured.Width = 0.9
	panel := &chart.Panel{X: TimeAxis, Y: RateAxis}
	if panel.Layers = []chart.Layer{measured}; p.Theory.Rate > 0 {
		rule := chart.Rule{Name: "theory", At: p.Theory.Rate, Color: chart.Black, Width: 0.9}
		panel.Layers = append(panel.Layers, rule)
	}
	return panel
}

// WithSharedInput adds to a SingleSpectrum the prediction with the input that neurons share, if there is one.
func (p *Pair) WithSharedInput(panel *chart.Panel) *chart.Panel {
	if added := p.Curves.SharedSpectrum; added != nil && len(added) == len(p.Curves.Spectrum) {
		line := Predicted(p.Spectrum.X, floats.AddTo(make([]float64, len(added)), p.Curves.Spectrum, added))
		line.Name, line.Color, line.Dashed = "with shared input", chart.Red, true
		panel.Layers = append(panel.Layers, line)
	}
	return panel
}

// SummedSpectrum shows the spectrum of the population's summed activity.
func (p *Pair) SummedSpectrum() *chart.Panel {
	measured := p.measured(p.PopulationSpectrum, 1, 1)
	measured.Width = 0.9
	panel := &chart.Panel{
		X: Logarithmic(FrequencyAxis),
		Y: chart.Axis{
			Label: chart.Math("population spectrum / $ν$"), Column: "population_spectrum_over_rate", Log: true,
		},
		Layers: withTheory(measured.X, p.Curves.PopulationSpectrum, measured),
	}
	if n := len(measured.X); n > 1 {
		panel.X = Between(panel.X, measured.X[0], measured.X[n-1])
	}
	return panel
}

// WithIndependent adds to a SummedSpectrum what the predicted neurons would give if they were independent.
func (p *Pair) WithIndependent(panel *chart.Panel) *chart.Panel {
	if len(p.PopulationSpectrum.X) > 0 && p.Curves.Spectrum != nil {
		line := Predicted(p.Spectrum.X, p.Curves.Spectrum)
		line.Name, line.Dashed = "if independent", true
		panel.Layers = append(panel.Layers, line)
	}
	return panel
}
