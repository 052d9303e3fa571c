// Package statistic holds the table of a population's statistics. JSON, the printed tables, the checks, sweeps,
// manifests and the report all read it, so a new statistic takes an estimator and a row in table.go.
//
// Both the theory and the measurement import this package, and so it can import neither. A row therefore
// gives the Go name under which each side has the number, and a test in package compare resolves every name.
package statistic

import (
	"math"
	"reflect"
	"slices"
	"strings"
)

// A Row describes one statistic.
type Row struct {
	Key     string // in JSON, in CSV and in a check; it ends in the unit
	Unit    string // of all output; a Go field holds seconds where this is ms
	Label   string // for a reader
	Heading string // of its printed column; without one it stays out of tables, sweeps and the report
	Axis    string // in the figure of a sweep, with formulas between dollar signs; without one it is not drawn
	Meaning string // of its predicted column, in the README of a dataset
	Rough   bool   // the prediction is printed to three digits, and not four

	// Measured names a field of compare.Population, or else a method of estimate.Moments that returns an Estimate.
	Measured string
	// Predicted names a field of theory.Population. One of theory.Statistics has errors too.
	Predicted string
	// FromCurves stands in place of Predicted, for a number that follows from the predicted curves.
	FromCurves func(Curves) float64

	Tolerance    Tolerance
	NeedsAllLags bool // its verdict is withheld if correlations outlast the measured lags
}

// Tolerance says which limit the verdict on a statistic applies.
type Tolerance int

// The middle three stand for the fields of compare.Tolerances.
const (
	Unchecked Tolerance = iota
	OfRate
	OfOther
	OfDistance
	OfItsOwn
)

// Curves are those of a *theory.Population.
type Curves interface {
	Autocorrelation(lag float64) float64
	Spectrum(f float64) float64
	RateQuantile(share float64) float64
	PooledISIDensity(interval float64) float64
	MeanLV() float64
	CountCorrelation() float64
}

// Find returns the row of a key. For an unknown key the row is neither measured nor predicted.
func Find[K ~string](key K) Row {
	if at := slices.IndexFunc(All, func(r Row) bool { return r.Key == string(key) }); at >= 0 {
		return All[at]
	}
	return Row{Key: string(key), Label: string(key)}
}

// Where returns the rows that pass a test. Those with the given keys come first, in that order.
func Where(test func(Row) bool, first ...string) []Row {
	var rows []Row
	for _, key := range first {
		if r := Find(key); test(r) {
			rows = append(rows, r)
		}
	}
	for _, r := range All {
		if test(r) && !slices.Contains(first, r.Key) {
			rows = append(rows, r)
		}
	}
	return rows
}

// IsMeasured reports whether spikes give this number.
func (r Row) IsMeasured() bool { return r.Measured != "" }

// IsPredicted reports whether the theory gives this number.
func (r Row) IsPredicted() bool { return r.Predicted != "" || r.FromCurves != nil }

// IsShown reports whether the number stands in tables, and not only in JSON.
func (r Row) IsShown() bool { return r.Heading != "" }

// IsChecked reports whether the statistic gets a verdict.
func (r Row) IsChecked() bool { return r.Tolerance != Unchecked }

// IsCheckedNumber reports whether it gets one as a number, and not as a curve.
func (r Row) IsCheckedNumber() bool { return r.Tolerance == OfRate || r.Tolerance == OfOther }

// WithUnit returns a name of the statistic, such as its Label, with the unit in brackets.
func (r Row) WithUnit(name string) string {
	if r.Unit == "" {
		return name
	}
	return name + " (" + r.Unit + ")"
}

// KeyOf returns the key of a number that belongs to the statistic: "tau_c_stderr_ms" for "stderr".
func (r Row) KeyOf(part string) string {
	name := strings.TrimSuffix(r.Key, "_"+strings.ToLower(r.Unit))
	return name + "_" + part + r.Key[len(name):]
}

// Scale returns the factor that turns the Go field into the Unit.
func (r Row) Scale() float64 {
	if r.Unit == "ms" {
		return 1e3
	}
	return 1
}

// Predict returns the number, in its Unit, from a *theory.Population or a *theory.Statistics, such as
// a population's standard errors. It is NaN if they do not hold it.
func (r Row) Predict(from any) float64 {
	if curves, ok := from.(Curves); ok && r.FromCurves != nil {
		return r.Scale() * r.FromCurves(curves)
	}
	if x, ok := Field[float64](from, r.Predicted); ok {
		return r.Scale() * x
	}
	return math.NaN()
}

// Field returns a field of the struct behind a pointer, and whether there is one of that name and type.
func Field[T any](pointer any, name string) (value T, ok bool) {
	if field := reflect.ValueOf(pointer).Elem().FieldByName(name); field.IsValid() {
		value, ok = field.Interface().(T)
	}
	return value, ok
}
