package compare

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/theory"
)

// A curveFile is one kind of curve, with a row for each population and point.
type curveFile struct {
	name, x, unit string
	measured      func(*Population) Curve
	// points returns where a prediction alone is written, or nil if it lacks this curve.
	points func(predictedPopulation) []float64
	theory []theoryColumn
}

// A theoryColumn is a predicted curve, as a comparison holds it and as a prediction alone gives it.
type theoryColumn struct {
	name     string // without the unit
	last     bool   // follows the widths of the bins, which keep their place
	compared func(PredictedCurves) []float64
	alone    func(p predictedPopulation, points []float64) []float64
}

// A predictedPopulation is one population of a prediction, with the curves that need the whole network.
type predictedPopulation struct {
	*theory.Population
	index  int
	summed *sampledSpectrum // may be nil
	shared sharedSpectra
}

// pointwise returns the usual column of the theory, which evaluates a function at each point.
func pointwise(compared func(PredictedCurves) []float64, y func(*theory.Population, float64) float64) theoryColumn {
	return theoryColumn{name: "theory", compared: compared, alone: func(p predictedPopulation, xs []float64) []float64 {
		ys := make([]float64, len(xs))
		for i, x := range xs {
			ys[i] = y(p.Population, x)
		}
		return ys
	}}
}

var curveFiles = []curveFile{
	{
		name: "autocorrelation.csv", x: "lag_s", unit: "_hz2",
		measured: func(p *Population) Curve { return p.Autocorrelation },
		points:   func(p predictedPopulation) []float64 { return evenly(0, roundUp(max(0.1, 10*orZero(p.TauC)))) },
		theory: []theoryColumn{
			pointwise(func(c PredictedCurves) []float64 { return c.Autocorrelation },
				(*theory.Population).Autocorrelation),
		},
	},
	{
		name: "spectrum.csv", x: "frequency_hz", unit: "_over_rate",
		measured: func(p *Population) Curve { return p.Spectrum },
		points:   func(predictedPopulation) []float64 { return estimate.Frequencies(0.1, 500) },
		theory: []theoryColumn{
			pointwise(func(c PredictedCurves) []float64 { return c.Spectrum },
				func(p *theory.Population, f float64) float64 { return p.Spectrum(f) / p.Rate }),
			{
				name: "shared", compared: func(c PredictedCurves) []float64 { return c.SharedSpectrum },
				alone: func(p predictedPopulation, fs []float64) []float64 { return p.shared.overRate(p.index, fs) },
			},
		},
	},
	{
		name: "rate_distribution.csv", x: "rate_hz", unit: "_per_hz",
		measured: func(p *Population) Curve { return p.RateDensity },
		points: func(p predictedPopulation) []float64 {
			if !(p.RateSD > 0) {
				return nil
			}
			return evenly(p.RateQuantile(1e-4), p.RateQuantile(1-1e-4))
		},
		theory: []theoryColumn{
			pointwise(func(c PredictedCurves) []float64 { return c.RateDensity }, (*theory.Population).RateDensity),
		},
	},
	{
		name: "isi_density.csv", x: "interval_s", unit: "_per_s",
		measured: func(p *Population) Curve { return p.ISIDensity },
		points: func(p predictedPopulation) []float64 {
			if !p.HasISI() {
				return nil
			}
			// Steps that grow resolve both the rise and the slow neurons' tail.
			intervals := evenly(0, 1)
			for i, u := range intervals {
				intervals[i] = u * u * u * 20 / p.Rate
			}
			return intervals
		},
		theory: []theoryColumn{
			pointwise(func(c PredictedCurves) []float64 { return c.ISIDensity }, (*theory.Population).PooledISIDensity),
		},
	},
	{
		name: "population_spectrum.csv", x: "frequency_hz", unit: "_over_rate",
		measured: func(p *Population) Curve { return p.PopulationSpectrum },
		points: func(p predictedPopulation) []float64 {
			if p.summed == nil {
				return nil
			}
			return p.summed.f
		},
		theory: []theoryColumn{{
			name: "theory", last: true, compared: func(c PredictedCurves) []float64 { return c.PopulationSpectrum },
			alone: func(p predictedPopulation, _ []float64) []float64 { return p.summed.y },
		}},
	},
	{
		name: "tau_fit_distribution.csv", x: "tau_fit_s", unit: "_per_decade",
		measured: func(p *Population) Curve { return p.TauFitDensity },
		points:   timescalePoints,
		theory: []theoryColumn{{
			name: "theory", last: true, compared: func(c PredictedCurves) []float64 { return c.TauFitDensity },
			alone: timescaleDensity,
		}},
	},
	{
		name: "trial_rate.csv", x: "time_s", unit: "_hz",
		measured: func(p *Population) Curve { return p.TrialRate },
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
func (s *Statistics) WriteCurves(dir string) ([]string, error) { return s.writeCurves(dir, nil, nil) }

// WriteCurves is [Statistics.WriteCurves] with a column for the prediction.
func (c *Comparison) WriteCurves(dir string) ([]string, error) {
	if c == nil {
		return nil, fmt.Errorf("%w: there is no comparison", ErrInput)
	}
	return c.Statistics.writeCurves(dir, c.Predicted, c.Responses)
}

func (s *Statistics) writeCurves(dir string, predicted []PredictedCurves, inTime []ResponseCurves) ([]string, error) {
	if err := s.Check(predicted); err != nil {
		return nil, err
	}
	tables := responseTables(inTime)
	tables[neuronsFile] = s.neuronColumns()
	for _, f := range curveFiles {
		tables[f.name] = f.columns(s, predicted)
	}
	return writeTables(dir, tables, allTables()...)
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
			c := f.measured(&s.Populations[i])
			n := len(c.X)
			misfit := slices.ContainsFunc(f.theory, func(t theoryColumn) bool {
				return predicted != nil && t.compared(predicted[i]) != nil && len(t.compared(predicted[i])) != n
			})
			if misfit || len(c.Y) != n || len(c.Low) != n || len(c.High) != n || c.Edges != nil && len(c.Edges) != n+1 {
				return fmt.Errorf("%w: the parts of the curve for %s of population %q differ in length",
					ErrInput, f.name, s.Populations[i].Name)
			}
		}
	}
	return nil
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

// WritePredictedCurves is [Statistics.WriteCurves] for a prediction alone, and adds the cross-spectra
// between populations if [theory.Prediction.WritesPairs]. The distribution is that of the long-run rates, without
// counting noise.
func WritePredictedCurves(dir string, prediction *theory.Prediction) ([]string, error) {
	if prediction == nil {
		return nil, fmt.Errorf("%w: there is no prediction", ErrInput)
	}
	var populations []predictedPopulation
	shared, cross := newSharedSpectra(prediction), solveSpectra(prediction, highestWritten)
	if prediction.WritesPairs() {
		cross = cross.withPairs()
	}
	for i, summed := range cross.ofPopulations(nil) {
		if p := &prediction.Populations[i]; p.Rate > 0 && hasCurves(p) {
			populations = append(populations, predictedPopulation{p, i, summed, shared})
		}
	}
	tables := map[string][]table.Column{
		crossSpectrumFile: cross.columns(), timescalesFile: timescaleColumns(populations),
	}
	for _, f := range curveFiles {
		if f.points != nil {
			tables[f.name] = f.predictedColumns(populations)
		}
	}
	return writeTables(dir, tables, allTables()...)
}

// theoryValues collects the columns of the theory of one file, population by population.
type theoryValues struct {
	file   curveFile
	values [][]float64 // by column; nil until a population has that curve
	rows   int
}

// add appends the rows of one population. A curve that it lacks gives empty cells.
func (v *theoryValues) add(rows int, curve func(theoryColumn) []float64) {
	if v.values == nil {
		v.values = make([][]float64, len(v.file.theory))
	}
	for i, column := range v.file.theory {
		if y := curve(column); y != nil {
			v.values[i] = append(padded(v.values[i], v.rows), y...)
		}
	}
	v.rows += rows
}

func padded(values []float64, length int) []float64 {
	for len(values) < length {
		values = append(values, math.NaN())
	}
	return values
}

// columns returns those that some population has, either before or after the widths of the bins.
func (v *theoryValues) columns(last bool) (columns []table.Column) {
	for i, values := range v.values {
		if column := v.file.theory[i]; values != nil && column.last == last {
			columns = append(columns, table.Column{Name: column.name + v.file.unit, Values: padded(values, v.rows)})
		}
	}
	return columns
}

// predictedColumns returns nil if no population has the curve.
func (f curveFile) predictedColumns(populations []predictedPopulation) []table.Column {
	var names []string
	var xs []float64
	predicted := theoryValues{file: f}
	points, curves := make([][]float64, len(populations)), make([]map[string][]float64, len(populations))
	parallel.For(len(populations), func(i int) {
		points[i], curves[i] = f.points(populations[i]), map[string][]float64{}
		for k := 0; k < len(f.theory) && points[i] != nil; k++ {
			curves[i][f.theory[k].name] = f.theory[k].alone(populations[i], points[i])
		}
	})
	for i, p := range populations {
		names, xs = append(names, slices.Repeat([]string{p.Name}, len(points[i]))...), append(xs, points[i]...)
		predicted.add(len(points[i]), func(t theoryColumn) []float64 { return curves[i][t.name] })
	}
	if names == nil {
		return nil
	}
	return slices.Concat([]table.Column{{Name: "population", Values: names}, {Name: f.x, Values: xs}},
		predicted.columns(false), predicted.columns(true))
}

// columns returns nil if no population has the curve.
func (f curveFile) columns(s *Statistics, curves []PredictedCurves) []table.Column {
	var names []string
	var all Curve
	var widths []float64
	predicted := theoryValues{file: f}
	for i := range s.Populations {
		curve := f.measured(&s.Populations[i])
		all.X, all.Y = append(all.X, curve.X...), append(all.Y, curve.Y...)
		all.Low, all.High = append(all.Low, curve.Low...), append(all.High, curve.High...)
		for k := range curve.X {
			names = append(names, s.Populations[i].Name)
			if curve.Edges != nil {
				widths = append(widths, curve.Edges[k+1]-curve.Edges[k])
			}
		}
		if curves != nil {
			predicted.add(len(curve.X), func(t theoryColumn) []float64 { return t.compared(curves[i]) })
		}
	}
	if names == nil {
		return nil
	}
	columns := append([]table.Column{
		{Name: "population", Values: names}, {Name: f.x, Values: all.X},
		{Name: "measured" + f.unit, Values: all.Y}, {Name: "low" + f.unit, Values: all.Low},
		{Name: "high" + f.unit, Values: all.High},
	}, predicted.columns(false)...)
	if len(widths) == len(names) {
		columns = append(columns, table.Column{Name: "bin_" + f.x, Values: widths})
	}
	return append(columns, predicted.columns(true)...)
}

// The tables that are written beside the curves.
const neuronsFile, crossSpectrumFile = "neurons.csv", "cross_spectrum.csv"

// allTables returns the names of those that a result can have.
func allTables() (names []string) {
	for _, f := range curveFiles {
		names = append(names, f.name)
	}
	return append(names, neuronsFile, crossSpectrumFile, timescalesFile, responseFile, fanoFile, transferFile)
}

// writeTables writes those of the named tables that have columns, and removes the others if spikefield wrote them.
func writeTables(dir string, tables map[string][]table.Column, names ...string) (paths []string, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		if columns := tables[name]; columns != nil {
			paths, err = append(paths, path), table.Save(path, table.Table{Columns: columns})
		} else if outdir.WrittenBy(path) != "" {
			err = os.Remove(path)
		}
		if err != nil {
			return nil, err
		}
	}
	return paths, nil
}
