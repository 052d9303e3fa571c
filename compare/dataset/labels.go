package dataset

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/expfit"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// The marks of a label, beside the kinds of the theory's warnings.
const (
	markDiffers        = "differs"
	markAboveThreshold = "above-threshold"
	markUnlabelled     = "unlabelled"
)

// timescaleTolerance is the share by which a population's timescale may miss before its neurons' are marked.
const timescaleTolerance = 0.15

// predictLabels returns the theory of one wiring. Only the analytic closures have one, so the best of those stands in
// for a closure that simulates. Without labels, the prediction's Reason says why.
func predictLabels(ctx context.Context, m *models.Model, point *theory.Prediction, network *sim.Network,
) (*theory.WiringPrediction, error) {
	none := func(reason string) (*theory.WiringPrediction, error) {
		return &theory.WiringPrediction{Prediction: theory.Prediction{Reason: reason}}, nil
	}
	closure := point.Closure
	switch {
	case m.ChangesIn(m.Run.Warmup, m.Run.Warmup+m.Run.Duration):
		return none("an input changes during the recording, so no neuron has a steady rate")
	case slices.ContainsFunc(m.Populations, func(p models.Population) bool { return p.Neuron.Spikes != nil }):
		return none("the theory does not know the rates of single replayed neurons")
	case closure == theory.MonteCarlo || closure == theory.Mesoscopic:
		closure = theory.Auto
	case point.Status != theory.Converged:
		return none(point.Reason)
	}
	p, err := theory.PredictWiring(ctx, m, network, theory.Options{
		Closure: closure, Steps: theory.StepDiagnostics | theory.StepCurves,
	})
	if err == nil && p.Status != theory.Converged && closure == theory.Auto {
		return none("simulated neurons predict whole populations only, and no analytic closure stands in: " + p.Reason)
	}
	return p, err
}

// labels are those of one population's neurons in one simulation.
type labels struct {
	measured  []compare.Neuron
	predicted []theory.Neuron // nil without a prediction
	closure   theory.Closure
	reason    string

	correlation, miss float64 // of the rates; see addTo
	warnings, doubted []string
}

// newLabels sets the prediction for a wiring against what its population did.
func newLabels(r *result, wired *theory.WiringPrediction, population int, t compare.Tolerances) labels {
	l := labels{correlation: math.NaN(), miss: math.NaN()}
	if wired == nil || r.comparison == nil {
		return l
	}
	measured := &r.comparison.Statistics.Populations[population]
	if l.measured = measured.Neurons; wired.Status != theory.Converged {
		l.reason, l.warnings = wired.Reason, []string{markUnlabelled}
		return l
	}
	predicted := &wired.Populations[population]
	l.predicted, l.closure = predicted.Neurons(), wired.Closure
	for _, w := range slices.Concat(r.prediction.Warnings, wired.Warnings) {
		if keys := w.StatisticsOf(measured.Name); keys != nil {
			l.doubt(string(w.Kind), statistic.Rate,
				slices.Contains(keys, statistic.Rate) || slices.Contains(keys, statistic.RateSD))
			l.doubt(string(w.Kind), statistic.TauFit, slices.Contains(keys, statistic.TauFit))
		}
	}
	leastMiss := l.compareRates(measured, r.comparison.Statistics.Duration)
	l.doubt(markDiffers, statistic.Rate, leastMiss > t.Other || misses(predicted.Rate, measured.NetworkRate, t.Rate))
	overSameLags := expfit.Between(predicted.Autocorrelation, measured.TauFitFrom, measured.TauFitTo)
	l.doubt(markDiffers, statistic.TauFit, misses(overSameLags, measured.TauFit, timescaleTolerance) ||
		misses(predicted.TauC, measured.TauC, timescaleTolerance))
	return l
}

// misses reports whether the whole interval of a measurement lies beyond a tolerance.
func misses(predicted float64, e compare.Estimate, tolerance float64) bool {
	const negligible = 1e-3 // in Hz, or in seconds
	arm := max(tolerance*predicted, negligible)
	return e.Low > predicted+arm || e.High < predicted-arm
}

func (l *labels) doubt(mark, key string, holds bool) {
	if holds {
		l.warnings, l.doubted = joined(l.warnings, mark), joined(l.doubted, key)
	}
}

func joined(set []string, more ...string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(set, more))))
}

// compareRates sets the correlation and the miss, and returns the lower end of the latter's interval. A factor that all
// neurons have in common is left out, since what they share in time moves it: the population's rate is checked apart.
func (l *labels) compareRates(p *compare.Population, duration float64) (leastMiss float64) {
	measured, predicted, squares := p.Rates, make([]float64, len(p.Rates)), make([]float64, len(p.Rates))
	for i := range predicted {
		predicted[i] = l.predicted[i].Rate
	}
	rate := stat.Mean(measured, nil)
	factor := rate / stat.Mean(predicted, nil)
	for i := range squares {
		miss := measured[i] - factor*predicted[i]
		squares[i] = miss * miss
	}
	if slices.Min(predicted) < slices.Max(predicted) {
		l.correlation = stat.Correlation(predicted, measured, nil)
	}
	square, sd := stat.MeanStdDev(squares, nil)
	beyond := func(square, fano float64) float64 { return math.Sqrt(max(0, square-fano*rate/duration)) / rate }
	l.miss = beyond(square, p.S0OverRate.Value)
	return beyond(square-3*sd/math.Sqrt(float64(len(squares))), p.S0OverRate.High)
}

func (l labels) addTo(row *batch.Row) {
	row.Text("neurons_closure", string(l.closure), "the single-neuron theory of the neurons' labels")
	row.Text("neurons_reason", l.reason, "why the neurons have no predicted labels")
	row.Text("neurons_warnings", strings.Join(l.warnings, ";"), "the marks that all of the population's neurons have")
	row.Float("neurons_rate_correlation", l.correlation, "",
		"between the predicted and the measured rates of all its neurons; counting noise keeps it below 1")
	row.Float("neurons_rate_error", l.miss, "",
		"RMS difference of those rates, beyond counting noise and a common factor, over the mean rate")
}

// writeLabels stores the table of the recorded neurons, which are all if the list is nil.
func writeLabels(path string, r *result, recorded []uint32, compress bool) error {
	var (
		numbers                                      []uint32
		names, warnings, doubted                     []string
		rates, taus, ownRates, ownTaus, ownTauErrors []float64
		reason                                       string
	)
	for population, l := range r.labels {
		reason = cmp.Or(reason, l.reason)
		for i, own := range l.measured {
			if _, found := slices.BinarySearch(recorded, uint32(own.Number)); !found && recorded != nil {
				continue
			}
			predicted, marks := theory.Neuron{Rate: math.NaN(), TauFit: math.NaN()}, l
			if l.predicted != nil {
				predicted = l.predicted[i]
			}
			marks.doubt(markAboveThreshold, statistic.Rate, predicted.AboveThreshold)
			marks.doubt(markAboveThreshold, statistic.TauFit, predicted.AboveThreshold)
			numbers, names = append(numbers, uint32(own.Number)), append(names, r.model.Populations[population].Name)
			rates, taus = append(rates, predicted.Rate), append(taus, 1e3*predicted.TauFit)
			ownRates, ownTaus = append(ownRates, own.Rate), append(ownTaus, 1e3*own.TauFit.Value)
			ownTauErrors = append(ownTauErrors, 1e3*own.TauFit.StdErr)
			warnings = append(warnings, strings.Join(marks.warnings, ";"))
			doubted = append(doubted, strings.Join(marks.doubted, ";"))
		}
	}
	metadata := sideMetadata("neurons")
	metadata["spikefield.neurons.reason"] = reason
	return table.Save(path, table.Table{Metadata: metadata, Compress: compress, Columns: []table.Column{
		{Name: "neuron", Values: numbers}, {Name: "population", Values: names},
		{Name: "predicted_rate_hz", Values: rates, Unit: "Hz"},
		{Name: "predicted_tau_fit_ms", Values: taus, Unit: "ms"},
		{Name: "measured_rate_hz", Values: ownRates, Unit: "Hz"},
		{Name: "measured_tau_fit_ms", Values: ownTaus, Unit: "ms"},
		{Name: "stderr_tau_fit_ms", Values: ownTauErrors, Unit: "ms"},
		{Name: "doubted", Values: doubted}, {Name: "warnings", Values: warnings},
	}})
}

func sideMetadata(kind string) map[string]string {
	return map[string]string{"spikefield." + kind + ".format": "1", "spikefield.program": version.Program}
}
