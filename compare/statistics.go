package compare

import (
	"github.com/spikefield/spikefield/compare/internal/course"
	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/statistic"
)

// Estimate is a measured number. All four fields are NaN where it is
// undefined, and all but Value where the data are too few to give an error.
type Estimate struct {
	Value     float64
	StdErr    float64
	Low, High float64 // the 95% interval, which need not be symmetric

	dof        float64 // degrees of freedom of StdErr
	noiseShare float64 // the share of StdErr² that a longer recording would shrink
}

// public returns an estimate in the type that this package exports.
func public(e estimate.Estimate) Estimate {
	return Estimate{e.Value, e.StdErr, e.Low, e.High, e.DOF, e.NoiseShare}
}

func (e Estimate) times(factor float64) Estimate {
	e.Value, e.StdErr, e.Low, e.High = factor*e.Value, factor*e.StdErr, factor*e.Low, factor*e.High
	return e
}

// Curve is a measured function with a pointwise 95% band. It is empty where
// there is nothing to measure.
type Curve struct {
	X, Y      []float64
	Low, High []float64
	// Edges has the len(X)+1 edges of a curve that is given in bins, and is nil otherwise.
	Edges []float64
}

// Statistics describe the activity of one network, or of several after [Pool].
type Statistics struct {
	Duration    float64 // of each recording
	Networks    int
	Trials      int     // recordings, summed over networks; equal to Networks unless a network was repeated
	Resolution  float64 // the step of the spike times, or their coarsest; 0 if they lie on no grid
	Populations []Population
	Notes       []string // for the user, on the recordings as a whole

	seeds   []uint64         // of those recordings that are our own simulations
	courses []*course.Course // by population; nil unless AnalyzeResponse has measured them
}

// Neuron holds the statistics of one recorded neuron.
type Neuron struct {
	Network int // counted from 0
	Number  int // as in the spike file: from 0 through all populations
	Rate    float64
	TauFit  Estimate // undefined unless the neuron's own spikes give it to within a factor of about 3
	Drifts  bool     // the rate changes slowly over the recording, or over the trials
}

// Population holds the statistics of one population. Single-neuron statistics
// are means over the recorded neurons, silent ones included.
type Population struct {
	Name     string
	Size     int
	Recorded int   // neurons, in each network
	Silent   int   // recorded neurons without a spike, summed over networks
	Spikes   int64 // summed over networks

	Rate       Estimate
	RateSD     Estimate // spread of the neurons' long-run rates: counting noise is taken out
	RawRateSD  float64  // spread of the measured rates, with counting noise
	TauC       Estimate // ∫₀^∞ |Ĉ(τ)/Ĉ(0)| dτ; undefined where Ĉ(0) cannot be told from 0
	S0OverRate Estimate // the spectrum at zero frequency, over Rate

	// TauFit is the decay time of an exponential with an offset, fitted to the
	// autocorrelation of spike counts over the lags from TauFitFrom to TauFitTo.
	// It is undefined if no exponential stands out, or describes those lags.
	TauFit               Estimate
	TauFitFrom, TauFitTo float64
	// DeadTime is the shortest interval, if shorter ones are missing beyond
	// chance, and otherwise NaN. It is a refractory period or a sorter's dead time.
	DeadTime float64
	// FanoAcrossTrials is the variance, across trials, of a neuron's spike count
	// over its mean, averaged over the neurons that fired. It needs two trials.
	FanoAcrossTrials Estimate

	// Depth is the standard deviation in time of the population's rate, over its mean. It counts what distinct
	// neurons share between about 1 Hz and 1 kHz, so it has no counting noise, and a sample gives the same.
	Depth Estimate
	// RhythmFrequency is that of the fundamental. It is undefined unless the shared spectrum has a clear peak.
	RhythmFrequency Estimate

	// NetworkRate is Rate with the error that it has for this very network, and
	// not for the ensemble: of the differences between neurons, only those of
	// the unrecorded ones count. For several networks it equals Rate.
	NetworkRate Estimate

	// MeanCV is the customary figure: the SD over the mean of each neuron's
	// interspike intervals, averaged over the neurons with 10 or more. It runs
	// low in a short window. CV does not: it is the root of the mean CV² over
	// all neurons, weighted by their intervals and corrected for their number.
	MeanCV, CV Estimate

	// Neurons has the recorded neurons in their order, for one network after the
	// other, and Rates has their spike counts over the recorded time. To bound
	// the memory, Rates, RateDensity and PopulationSpectrum take the first 64
	// networks only. Neurons and TauFitDensity take the first network, and as
	// many of those others as keep the list within 20,000 neurons.
	Neurons []Neuron
	Rates   []float64

	// RateDensity is the histogram of Rates, in 1/Hz.
	RateDensity Curve
	// TauFitDensity is the histogram of the neurons' own TauFit, where it is
	// defined, as a density for each factor of ten.
	TauFitDensity Curve
	// TrialRate is the rate averaged over neurons and trials, against the time in
	// the first trial's window. It is empty unless a network has several trials.
	TrialRate Curve
	// ISIDensity is the density in 1/s of the intervals of all neurons
	// together, which weights each neuron by its rate. It makes up for the
	// long intervals that the window cuts, and ends at half the duration.
	ISIDensity Curve
	// Autocorrelation is Ĉ(τ) in Hz², without the delta peak at lag 0 and
	// without the plateau. Its lags are spaced wider as they grow.
	Autocorrelation Curve
	// Spectrum is S(f)/ν of single neurons, at 0 Hz and then at frequencies
	// spaced by a constant factor, with more of them around a narrow peak. It is
	// 1 for Poisson trains.
	Spectrum Curve
	// PopulationSpectrum is the spectrum of the summed recorded trains over
	// their summed rate. It is 1 for independent Poisson trains. Each value is the
	// mean over the band between two Edges, and bands are narrower around a peak.
	PopulationSpectrum Curve

	// Notes tell the user why a number is undefined or should be doubted.
	Notes []string

	details details
}

// Number returns a measured statistic in its own unit. It takes any key that the population has in JSON
// with an error. It is undefined for a distance between curves, and for synchrony.
func (p *Population) Number(s Statistic) Estimate {
	row := statistic.Find(s)
	e, ok := statistic.Field[Estimate](p, row.Measured)
	if !ok {
		e, ok = p.details.further[row.Key]
	}
	if !ok {
		return public(estimate.Undefined())
	}
	return e.times(row.Scale())
}

// TimescaleSource says what makes up most of TauC; see [theory.Population.TimescaleSource].
func (p *Population) TimescaleSource() string {
	return statistic.TimescaleSource(p.TauC.Value, p.S0OverRate.Low, p.S0OverRate.High)
}
