package compare

import (
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// Verdict is the outcome of a check.
type Verdict string

// The verdicts, by where the 95% interval of the difference lies.
const (
	Agrees       Verdict = "agrees"       // inside the tolerance
	Differs      Verdict = "differs"      // outside the tolerance
	Inconclusive Verdict = "inconclusive" // across its edge, or there is no interval
)

// Statistic names what a check compares. It is the key in JSON, such as "rate_hz", and ends in the check's unit.
type Statistic string

// The numbers, the distances between curves, and synchrony.
const (
	Rate       Statistic = statistic.Rate
	RateSD     Statistic = statistic.RateSD
	TauC       Statistic = statistic.TauC
	S0OverRate Statistic = statistic.S0OverRate

	RateDistance     Statistic = statistic.RateDistance     // Kolmogorov–Smirnov distance
	ISIDistance      Statistic = statistic.ISIDistance      // Kolmogorov–Smirnov distance
	SpectrumDistance Statistic = statistic.SpectrumDistance // largest |ΔS| over the larger of ν and the predicted S

	// Synchrony compares [Population.Depth]. Under a closure that assumes an asynchronous state only an
	// excess can differ, a sustained rhythm does, and [Tolerances] do not apply.
	Synchrony Statistic = statistic.Synchrony
	// RhythmFrequency is checked under [theory.Mesoscopic], if either side has a sustained rhythm.
	RhythmFrequency Statistic = statistic.RhythmFrequency

	// ResponseDistance is the only check under a stimulus: the RMS difference of the rates in time, less the
	// noise of both, over the range of the predicted response.
	ResponseDistance Statistic = statistic.ResponseDistance
)

// Label returns the name of the statistic for a reader, without its unit.
func (s Statistic) Label() string { return statistic.Find(s).Label }

// Unit returns the unit of the statistic, or "" if it has none.
func (s Statistic) Unit() string { return statistic.Find(s).Unit }

// Of returns a predicted statistic in its own unit. It is NaN for a distance
// between curves, for synchrony, and for any other that [theory.Statistics] lacks.
func (s Statistic) Of(predicted theory.Statistics) float64 {
	return statistic.Find(s).Predict(&predicted)
}

// Tolerances say how far theory and simulation may lie apart and still agree.
// A zero field takes its default.
type Tolerances struct {
	Rate     float64 `json:"rate"`     // as a share of the predicted rate; 0.05 by default
	Other    float64 `json:"other"`    // as a share of each other predicted number; 0.1 by default
	Distance float64 `json:"distance"` // between curves; 0.1 by default
}

// Check compares one statistic of one population. Its numbers are in the unit
// of the statistic. For a distance between curves Theory is 0.
type Check struct {
	Population string
	Statistic  Statistic

	Theory     float64
	Simulation float64
	// StdErr is the standard error of Difference. Besides the error of the
	// measurement it holds that of a Monte Carlo prediction and, for a single
	// network, the predicted spread between wirings.
	StdErr     float64
	Difference float64 // Simulation − Theory
	Low, High  float64 // the 95% interval of Difference
	Tolerance  float64 // the largest |Difference| that agrees
	Verdict    Verdict

	// Note says in words what would settle an inconclusive check, and what
	// else a reader must know of this one. It is often empty.
	Note string
	// NetworksNeeded or DurationNeeded is positive if that many networks in
	// all, or a recording that long, would settle an inconclusive check.
	NetworksNeeded int
	DurationNeeded float64
}

// Comparison is the outcome of [Compare].
type Comparison struct {
	Statistics *Statistics
	Prediction *theory.Prediction
	Tolerances Tolerances // with the defaults filled in
	Checks     []Check    // by population, then in the order of the Statistic constants
	Notes      []string   // for the user, on the comparison as a whole

	// Predicted has, for each population, the theory's side of the measured
	// curves. It is nil if the theory has no solution.
	Predicted []PredictedCurves

	// Response and Responses are set by [InTime], in place of Predicted.
	Response  *theory.Response
	Responses []ResponseCurves
}

// PredictedCurves are what the theory expects the curves of the same name in
// [Population] to show: one value for each X, in the same unit. A slice is nil
// where there is no prediction.
type PredictedCurves struct {
	RateDensity     []float64 // with the counting noise of the recording
	ISIDensity      []float64
	Autocorrelation []float64
	Spectrum        []float64
	// PopulationSpectrum is averaged over the same bands, for as many neurons as were recorded. It is nil
	// where the asynchronous state is unstable.
	PopulationSpectrum []float64
	// SharedSpectrum is what the input that neurons share adds to Spectrum, in a network without LIF neurons.
	SharedSpectrum []float64
	// TauFit is fitted to the predicted autocorrelation over the same lags as the
	// measured one. It is NaN where it is undefined.
	TauFit float64
	// TauFitDensity is that of the neurons which have a measured τ_fit, with their errors of measuring.
	TauFitDensity []float64
}

// Count returns the number of checks with the given verdict.
func (c *Comparison) Count(v Verdict) int {
	n := 0
	for _, check := range c.Checks {
		if check.Verdict == v {
			n++
		}
	}
	return n
}
