package compare

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/theory"
)

// A curveFile is one kind of curve, with a row for each population and point.
type curveFile struct {
	name, x, unit string
	measured      func(*Population) Curve
	expected      func(PredictedCurves) []float64
	predicted     func(*theory.Population) (x []float64, y func(float64) float64)
}

var curveFiles = []curveFile{
	{
		"autocorrelation.csv", "lag_s", "_hz2",
		func(p *Population) Curve { return p.Autocorrelation },
		func(c PredictedCurves) []float64 { return c.Autocorrelation },
		func(p *theory.Population) ([]float64, func(float64) float64) {
			return evenly(0, roundUp(max(0.1, 10*orZero(p.TauC)))), p.Autocorrelation
		},
	},
	{
		"spectrum.csv", "frequency_hz", "_over_rate",
		func(p *Population) Curve { return p.Spectrum },
		func(c PredictedCurves) []float64 { return c.Spectrum },
		func(p *theory.Population) ([]float64, func(float64) float64) {
			return frequencies(0.1, 500), func(f float64) float64 { return p.Spectrum(f) / p.Rate }
		},
	},
	{
		"rate_distribution.csv", "rate_hz", "_per_hz",
		func(p *Population) Curve { return p.RateDensity },
		func(c PredictedCurves) []float64 { return c.RateDensity },
		func(p *theory.Population) ([]float64, func(float64) float64) {
			if !(p.RateSD > 0) {
				return nil, nil
			}
			return evenly(p.RateQuantile(1e-4), p.RateQuantile(1-1e-4)), p.RateDensity
		},
	},
	{
		"isi_density.csv", "interval_s", "_per_s",
		func(p *Population) Curve { return p.ISIDensity },
		func(c PredictedCurves) []float64 { return c.ISIDensity },
		func(p *theory.Population) ([]float64, func(float64) float64) {
			if !p.HasISI() {
				return nil, nil
			}
			// Steps that grow resolve both the rise and the slow neurons' tail.
			intervals := evenly(0, 1)
			for i, u := range intervals {
				intervals[i] = u * u * u * 20 / p.Rate
			}
			return intervals, p.PooledISIDensity
		},
	},
	{
		"population_spectrum.csv", "frequency_hz", "_over_rate",
		func(p *Population) Curve { return p.PopulationSpectrum }, nil, nil,
	},
	{
		"tau_fit_distribution.csv", "tau_fit_s", "_per_decade",
		func(p *Population) Curve { return p.TauFitDensity }, nil, nil,
	},
	{
		"trial_rate.csv", "time_s", "_hz",
		func(p *Population) Curve { return p.TrialRate }, nil, nil,
	},
}

func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

func evenly(first, last float64) []float64 {
	const steps = 500
	points := make([]float64, steps+1)
	for i := range points {
		points[i] = first + (last-first)*float64(i)/steps
	}
	return points
}

// WriteCurves writes the measured curves and the table of neurons into dir as
// CSV, and returns the paths. If no population has a curve, its file is left
// out, and one that spikefield wrote there earlier is removed.
func (s *Statistics) WriteCurves(dir string) ([]string, error) { return s.writeCurves(dir, nil) }

// WriteCurves is [Statistics.WriteCurves] with a column for the prediction.
func (c *Comparison) WriteCurves(dir string) ([]string, error) {
	return c.Statistics.writeCurves(dir, c.Predicted)
}

func (s *Statistics) writeCurves(dir string, predicted []PredictedCurves) ([]string, error) {
	if err := s.Check(predicted); err != nil {
		return nil, err
	}
	return writeTables(dir, s.neuronColumns(), func(f curveFile) []table.Column { return f.columns(s, predicted) })
}

// Check returns an error if the parts of a curve differ in length, or if the
// predicted curves, which may be nil, do not fit the measured ones. That can
// happen only to statistics that were built or changed by hand.
func (s *Statistics) Check(predicted []PredictedCurves) error {
	if s == nil || predicted != nil && len(predicted) != len(s.Populations) {
		return fmt.Errorf("%w: there are no statistics, or not one predicted curve for each population", ErrInput)
	}
	for i := range s.Populations {
		for _, f := range curveFiles {
			c, expected := f.measured(&s.Populations[i]), f.expectedOf(predicted, i)
			if n := len(c.X); len(c.Y) != n || len(c.Low) != n || len(c.High) != n ||
				c.Edges != nil && len(c.Edges) != n+1 || expected != nil && len(expected) != n {
				return fmt.Errorf("%w: the parts of the curve for %s of population %q differ in length",
					ErrInput, f.name, s.Populations[i].Name)
			}
		}
	}
	return nil
}

func (f curveFile) expectedOf(predicted []PredictedCurves, population int) []float64 {
	if predicted == nil || f.expected == nil {
		return nil
	}
	return f.expected(predicted[population])
}

// neuronColumns returns the table of single neurons, or nil if there are none.
func (s *Statistics) neuronColumns() []table.Column {
	var names []string
	var networks, numbers, drifts []int64
	var rates, taus, stdErrs, lows, highs []float64
	for _, p := range s.Populations {
		for _, n := range p.Neurons {
			names, rates = append(names, p.Name), append(rates, n.Rate)
			networks, numbers = append(networks, int64(n.Network+1)), append(numbers, int64(n.Number))
			e := n.TauFit.times(1e3)
			taus, stdErrs = append(taus, e.Value), append(stdErrs, e.StdErr)
			lows, highs, drifts = append(lows, e.Low), append(highs, e.High), append(drifts, 0)
			if n.Drifts {
				drifts[len(drifts)-1] = 1
			}
		}
	}
	if names == nil {
		return nil
	}
	return []table.Column{
		{Name: "population", Values: names}, {Name: "neuron", Values: numbers}, {Name: "network", Values: networks},
		{Name: "rate_hz", Values: rates}, {Name: "tau_fit_ms", Values: taus},
		{Name: "tau_fit_stderr_ms", Values: stdErrs}, {Name: "tau_fit_low_ms", Values: lows},
		{Name: "tau_fit_high_ms", Values: highs}, {Name: "drifts", Values: drifts},
	}
}

// WritePredictedCurves is [Statistics.WriteCurves] for a prediction alone. The
// distribution is that of the long-run rates, without counting noise.
func WritePredictedCurves(dir string, prediction *theory.Prediction) ([]string, error) {
	if prediction == nil {
		return nil, fmt.Errorf("%w: there is no prediction", ErrInput)
	}
	return writeTables(dir, nil, func(f curveFile) []table.Column {
		var names []string
		var xs, ys []float64
		for i := range prediction.Populations {
			if p := &prediction.Populations[i]; f.predicted != nil && p.Rate > 0 && hasCurves(p) {
				points, y := f.predicted(p)
				for _, x := range points {
					names, xs, ys = append(names, p.Name), append(xs, x), append(ys, y(x))
				}
			}
		}
		if names == nil {
			return nil
		}
		return []table.Column{
			{Name: "population", Values: names}, {Name: f.x, Values: xs}, {Name: "theory" + f.unit, Values: ys},
		}
	})
}

// columns returns nil if no population has the curve.
func (f curveFile) columns(s *Statistics, predicted []PredictedCurves) []table.Column {
	var names []string
	var all Curve
	var widths, expected []float64
	hasTheory := false
	for i := range s.Populations {
		curve, theory := f.measured(&s.Populations[i]), f.expectedOf(predicted, i)
		for k, x := range curve.X {
			names, expected = append(names, s.Populations[i].Name), append(expected, math.NaN())
			all.append(x, Estimate{Value: curve.Y[k], Low: curve.Low[k], High: curve.High[k]})
			if curve.Edges != nil {
				widths = append(widths, curve.Edges[k+1]-curve.Edges[k])
			}
			if theory != nil {
				expected[len(expected)-1], hasTheory = theory[k], true
			}
		}
	}
	if names == nil {
		return nil
	}
	columns := []table.Column{
		{Name: "population", Values: names}, {Name: f.x, Values: all.X},
		{Name: "measured" + f.unit, Values: all.Y}, {Name: "low" + f.unit, Values: all.Low},
		{Name: "high" + f.unit, Values: all.High},
	}
	if hasTheory {
		columns = append(columns, table.Column{Name: "theory" + f.unit, Values: expected})
	}
	if len(widths) == len(names) {
		columns = append(columns, table.Column{Name: "bin_" + f.x, Values: widths})
	}
	return columns
}

func writeTables(dir string, neurons []table.Column, columnsOf func(curveFile) []table.Column) ([]string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	write := func(name string, columns []table.Column) error {
		path := filepath.Join(dir, name)
		if columns != nil {
			paths = append(paths, path)
			return table.Save(path, table.Table{Columns: columns})
		}
		if outdir.WrittenBy(path) != "" {
			return os.Remove(path)
		}
		return nil
	}
	for _, f := range curveFiles {
		if err := write(f.name, columnsOf(f)); err != nil {
			return nil, err
		}
	}
	if err := write("neurons.csv", neurons); err != nil {
		return nil, err
	}
	return paths, nil
}
