package theory

import "math"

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
// A Prediction and its methods are safe for concurrent use.
type Prediction struct {
	Status      Status
	Reason      string       // a sentence for the user; empty if Status is Converged
	Closure     Closure      // ClosedForm if the model has GLM neurons only
	Populations []Population // in the model's order; empty unless Status is Converged
	Notes       []string     // caveats for the user, such as a second stable state

	// MeanRate is the rate averaged over all neurons, and MeanRateWiringSD its
	// standard deviation from one network to the next.
	MeanRate, MeanRateWiringSD float64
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
	// closure is MonteCarlo.
	StdErr Statistics

	// TauInf is τ_∞, the time constant of the autocorrelation's tail. Like
	// LoopGain it is defined for GLM neurons whose input, apart from other
	// such neurons, is constant or white.
	TauInf float64
	// Gain is dC_λ(∞)/dC_V(∞), in Hz²/mV², for GLM neurons.
	Gain float64
	// LoopGain is τ_m² g² Gain, without unit: τ_∞ = τ_m/√(1 − LoopGain).
	LoopGain float64

	Regime Regime

	curves *curves
}

// Regime tells how far a population lies inside the domain of the theory.
type Regime struct {
	MeanVoltage float64 // μ_U, the free voltage averaged over time and neurons
	StaticSD    float64 // spread across neurons of the time-averaged free voltage
	DynamicSD   float64 // σ_U, the fluctuation of one neuron's free voltage in time

	ThresholdDistance   float64 // (θ − μ_U)/σ_U; NaN without noise
	ShareAboveThreshold float64 // of neurons whose mean free voltage exceeds θ
	N0Eta               float64 // the largest n₀η among the neurons, which must stay below 1; LIF only
	SmallestIndegree    float64 // the least mean indegree from any connected population; NaN if there is none
}

// Autocorrelation returns the mean single-neuron autocorrelation in Hz²,
// without the delta peak ν δ(τ) and without the plateau σ_ν².
func (p *Population) Autocorrelation(lag float64) float64 {
	return p.curves.lags.at(p.curves.correlation, math.Abs(lag))
}

// Spectrum returns the mean single-neuron power spectrum in Hz. It tends to
// Rate at high frequency, and leaves out the plateau's delta peak at zero.
func (p *Population) Spectrum(f float64) float64 {
	return max(0, p.curves.rate+p.curves.lags.transform(p.curves.correlation, math.Abs(f)))
}

// RateCDF returns the share of neurons whose long-run rate is at most rate.
func (p *Population) RateCDF(rate float64) float64 { return p.curves.ensemble().rates.cdf(rate) }

// RateDensity returns the density of the long-run rates across neurons, in
// 1/Hz. It is 0 everywhere if all neurons have the same rate.
func (p *Population) RateDensity(rate float64) float64 {
	return p.curves.ensemble().rates.density(rate)
}

// RateQuantile returns the rate below which the given share of neurons lies,
// for a share strictly between 0 and 1.
func (p *Population) RateQuantile(share float64) float64 {
	return p.curves.ensemble().rates.quantile(share)
}

// Classes splits the population into groups of neurons with the same static
// input, in the order of that input. The weights add up to 1. The classes are
// the nodes of a quadrature: sums over them give averages of smooth functions
// of the rate, while RateCDF gives shares of neurons. Do not change the slice.
func (p *Population) Classes() []Class { return p.curves.ensemble().classes }

// HasISI reports whether interspike intervals are predicted. The closed form
// for GLM neurons has none, and neither has a silent population.
func (p *Population) HasISI() bool {
	for _, c := range p.Classes() {
		if c.intervals != nil && c.Rate > 0 {
			return true
		}
	}
	return false
}

// ISIDensity returns the density of interspike intervals in 1/s, with the same
// weight for each neuron that fires. It is NaN unless HasISI.
func (p *Population) ISIDensity(t float64) float64 {
	return p.meanISIDensity(t, func(c Class) float64 { return c.Weight })
}

// PooledISIDensity returns the density of the intervals of all neurons thrown
// together, which weights each neuron by its rate. It is NaN unless HasISI.
func (p *Population) PooledISIDensity(t float64) float64 {
	return p.meanISIDensity(t, func(c Class) float64 { return c.Weight * c.Rate })
}

func (p *Population) meanISIDensity(t float64, weight func(Class) float64) float64 {
	var sum, total float64
	for _, c := range p.Classes() {
		if c.Rate > 0 {
			sum += weight(c) * c.ISIDensity(t)
			total += weight(c)
		}
	}
	return sum / total
}

// Class is a group of neurons with the same static input. In a recording of
// length T one of them yields Rate·(T − t)·ISIDensity(t) dt intervals of
// length t.
type Class struct {
	Weight float64 // share of the population
	Rate   float64
	CV     float64 // of the interspike intervals; NaN where they are not predicted

	intervals *hazard
}

// ISIDensity returns the density of the class's interspike intervals in 1/s,
// or NaN where they are not predicted.
func (c Class) ISIDensity(t float64) float64 {
	if c.intervals == nil {
		return math.NaN()
	}
	return c.intervals.density(t)
}

// ISISurvival returns the probability that an interval is longer than t, or
// NaN where intervals are not predicted.
func (c Class) ISISurvival(t float64) float64 {
	if c.intervals == nil {
		return math.NaN()
	}
	return c.intervals.survival(t)
}
