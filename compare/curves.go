package compare

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"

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

// WriteCurves writes the measured curves into dir as CSV, and returns the paths.
// If no population has a curve, its file is left out and an older one removed.
func (s *Statistics) WriteCurves(dir string) ([]string, error) {
	return writeCurves(dir, func(f curveFile) []table.Column { return f.columns(s, nil) })
}

// WriteCurves is [Statistics.WriteCurves] with a column for the prediction.
func (c *Comparison) WriteCurves(dir string) ([]string, error) {
	return writeCurves(dir, func(f curveFile) []table.Column { return f.columns(c.Statistics, c.Predicted) })
}

// WritePredictedCurves is [Statistics.WriteCurves] for a prediction alone. The
// distribution is that of the long-run rates, without counting noise.
func WritePredictedCurves(dir string, prediction *theory.Prediction) ([]string, error) {
	return writeCurves(dir, func(f curveFile) []table.Column {
		var names []string
		var xs, ys []float64
		for i := range prediction.Populations {
			if p := &prediction.Populations[i]; f.predicted != nil && p.Rate > 0 {
				points, y := f.predicted(p)
				for _, x := range points {
					names, xs, ys = append(names, p.Name), append(xs, x), append(ys, y(x))
				}
			}
		}
		if names == nil {
			return nil
		}
		return []table.Column{{Name: "population", Values: names}, {Name: f.x, Values: xs}, {Name: "theory" + f.unit, Values: ys}}
	})
}

// columns returns nil if no population has the curve.
func (f curveFile) columns(s *Statistics, predicted []PredictedCurves) []table.Column {
	var names []string
	var all Curve
	var widths, expected []float64
	hasTheory := false
	for i := range s.Populations {
		curve := f.measured(&s.Populations[i])
		var theory []float64
		if predicted != nil && f.expected != nil {
			theory = f.expected(predicted[i])
		}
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
		{Name: "measured" + f.unit, Values: all.Y}, {Name: "low" + f.unit, Values: all.Low}, {Name: "high" + f.unit, Values: all.High},
	}
	if hasTheory {
		columns = append(columns, table.Column{Name: "theory" + f.unit, Values: expected})
	}
	if widths != nil {
		columns = append(columns, table.Column{Name: "bin_" + f.x, Values: widths})
	}
	return columns
}

func writeCurves(dir string, columnsOf func(curveFile) []table.Column) ([]string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	for _, f := range curveFiles {
		path, columns := filepath.Join(dir, f.name), columnsOf(f)
		if columns == nil {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return paths, err
			}
			continue
		}
		if err := table.Save(path, table.Table{Columns: columns}); err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
