package theory

import (
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Status says whether a prediction holds numbers.
type Status string

// The outcomes of a prediction. Only Converged comes with populations.
const (
	Converged     Status = "converged"
	Diverged      Status = "diverged"       // the rates grow without bound
	NotConverged  Status = "not-converged"  // the solver found no stationary state
	NotApplicable Status = "not-applicable" // the model lies outside the theory or the closure
)

// Prediction is the stationary state of a model. Times are in seconds, rates
// in hertz and voltages in millivolts above rest. A number that is undefined,
// such as the timescale of a Poisson train, is NaN.
//
// A Prediction and its methods are safe for concurrent use. One that is built by hand
// has numbers but no curves: the methods for those give NaN or nil.
type Prediction struct {
	Status      Status
	Reason      string       // a sentence for the user; empty if Status is Converged
	Closure     Closure      // ClosedForm if the model has GLM neurons only
	Populations []Population // in the model's order; empty unless Status is Converged

	// Warnings name the assumptions of the theory that seem to fail for this model. Read them
	// before the numbers. Notes repeats their texts.
	Warnings []Warning
	Notes    []string
	// Choice says why [Auto] took this closure. It is empty if the closure was asked for by name.
	Choice string
	// ShotNoise says that simulated neurons got their input as single spikes, and not as Gaussian noise.
	ShotNoise bool
	// Stability tells whether the asynchronous state, on which all numbers rest, is stable. It is
	// nil without a solution, or without [StepStability].
	Stability *Stability
	// Oscillation describes a sustained rhythm. It is nil if there is none, and under every closure
	// but [Mesoscopic], since the others assume that there is none.
	Oscillation *Oscillation
	// States lists the stationary states that [StepDiagnostics] found, and State says which of them all other
	// numbers describe, counted from 1.
	States []StationaryState
	State  int
	// Stimulus says that an input changes during the recording. [PredictResponse] then gives the rate in time.
	Stimulus bool
	// Paradoxical names the inhibitory populations whose rate falls when their input rises, which marks a network as
	// inhibition-stabilized. It is looked for where there is a [Prediction.Transfer].
	Paradoxical []string

	// MeanRate is the rate averaged over all neurons, and MeanRateWiringSD its
	// standard deviation from one network to the next.
	MeanRate, MeanRateWiringSD float64

	alike   []int              // see Prediction.Alike
	state   *solve.State       // from which another prediction can start
	linear  *response.Loop     // the linear response of a stable state
	loop    *response.Analysis // the same, if it gives the spectra
	spectra populationSpectra  // nil if there are none

	pairsWanted    bool // see Options.CrossSpectra
	closureAtFault bool // there are no numbers, for a reason that lies in the closure
}

// Doubted returns the JSON keys of those statistics of a population that a warning puts in doubt, sorted.
func (p *Prediction) Doubted(population string) (keys []string) {
	for _, w := range p.Warnings {
		keys = append(keys, w.StatisticsOf(population)...)
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// Oscillation is a rhythm of the population in which it is deepest.
type Oscillation struct {
	Frequency float64 `json:"frequency_hz"`
	Depth     float64 `json:"depth"` // the standard deviation in time of the population's rate, over its mean
}

// String describes the rhythm in a sentence.
func (o Oscillation) String() string {
	return "The network has a sustained rhythm of " + digits.Significant(o.Frequency, 3) +
		" Hz, with a depth of up to " + digits.Significant(o.Depth, 2) + "."
}

// Statistics are the numbers that describe the single-neuron activity of a
// population. Ĉ is the autocorrelation without its delta peak and its plateau.
type Statistics struct {
	Rate        float64 // ν, the mean over neurons
	RateSD      float64 // σ_ν, the spread of the neurons' long-run rates
	TauC        float64 // ∫₀^∞ |Ĉ(τ)/Ĉ(0)| dτ
	TauCSquared float64 // ∫ |Ĉ(τ)/Ĉ(0)|² dτ over positive and negative lags
	TauCMoment  float64 // ∫₀^∞ τ |Ĉ(τ)| dτ / ∫₀^∞ |Ĉ(τ)| dτ
	S0OverRate  float64 // the mean spectrum at zero frequency, over Rate
	MeanCV      float64 // each neuron's CV of intervals, averaged; NaN in the closed form for GLM neurons
}

// Population is the prediction for one population.
type Population struct {
	Name string
	Statistics

	// WiringSD is the standard deviation of each statistic from one network
	// to the next, in linear response to the sampling error of the rates.
	WiringSD Statistics
	// StdErr is the standard error of each statistic. It is zero unless the
	// closure simulates.
	StdErr Statistics

	// TauInf is τ_∞, the time constant of the autocorrelation's tail. Like
	// LoopGain it is defined for GLM neurons whose input, apart from other
	// such neurons, is constant or white.
	TauInf float64
	// Gain is dC_λ(∞)/dC_V(∞), in Hz²/mV², for GLM neurons.
	Gain float64
	// LoopGain is τ_m² g² Gain, without unit: τ_∞ = τ_m/√(1 − LoopGain).
	LoopGain float64

	// TauFit is the timescale that experimenters use: that of an exponential, fitted to the
	// autocorrelation beyond a short lag.
	TauFit float64
	// TauFitSD is the standard deviation of the neurons' own τ_fit, among the [Population.Neurons] that have one.
	TauFitSD float64

	// PopulationPeak is the frequency of the highest peak in the population's spectrum.
	PopulationPeak float64
	// SharedRateShift estimates by how much the input that neurons share, which the theory
	// leaves out, changes Rate. It is in Hz.
	SharedRateShift float64

	Regime Regime

	curves *curves
}

// TimescaleSource says what makes up most of TauC: "correlation" if the autocorrelation is mainly positive, and
// "trough" if it is mainly negative, as refractoriness and regular firing make it. Only the first is a memory in the
// usual sense. It is empty if there is no timescale, or if the standard error leaves the sign open.
func (p *Population) TimescaleSource() string {
	arm := 0.0
	if p.StdErr.S0OverRate > 0 {
		arm = 1.96 * p.StdErr.S0OverRate
	}
	return statistic.TimescaleSource(p.TauC, p.S0OverRate-arm, p.S0OverRate+arm)
}

// Regime tells how far a population lies inside the domain of the theory.
type Regime struct {
	MeanVoltage float64 // μ_U, the free voltage averaged over time and neurons
	StaticSD    float64 // spread across neurons of the time-averaged free voltage
	DynamicSD   float64 // σ_U, the fluctuation of one neuron's free voltage in time
	SharedSD    float64 // the further fluctuation that all neurons share, which the theory leaves out

	ThresholdDistance   float64 // (θ − μ_U)/σ_U; NaN without noise
	ShareAboveThreshold float64 // of neurons whose mean free voltage exceeds θ
	N0Eta               float64 // the largest n₀η among the neurons, which must stay below 1; LIF only
	SmallestIndegree    float64 // the least mean indegree from any connected population; NaN if there is none
}
