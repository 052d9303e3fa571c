package statistic

// The keys of the statistics that code refers to by name.
const (
	Rate             = "rate_hz"
	RateSD           = "rate_sd_hz"
	TauC             = "tau_c_ms"
	S0OverRate       = "s0_over_rate"
	MeanCV           = "mean_cv"
	TauFit           = "tau_fit_ms"
	TauFitSD         = "tau_fit_sd_ms"
	FanoAcrossTrials = "fano_across_trials"
	TauInf           = "tau_inf_ms"
	PopulationPeak   = "population_peak_hz"
	Depth            = "fluctuation_depth"
	RhythmFrequency  = "rhythm_frequency_hz"
	RateDistance     = "rate_distribution_ks"
	ISIDistance      = "isi_distribution_ks"
	SpectrumDistance = "spectrum_distance"
	Synchrony        = "synchrony"
	ResponseDistance = "response_distance"
	MeanLV           = "mean_lv"
	CountCorrelation = "count_correlation"
)

// CountWindow is the time, in seconds, in which spikes are counted for their correlation between neurons.
const CountWindow = 0.1

// All lists the statistics, in the order of the keys in JSON and of the checks.
// A new one goes last among its kind.
var All = []Row{
	{
		Key: Rate, Unit: "Hz", Label: "rate", Heading: "rate", Axis: "rate $ν$",
		Measured: "Rate", Predicted: "Rate", Tolerance: OfRate,
		Meaning: "rate ν, the mean over neurons",
	},
	{
		Key: RateSD, Unit: "Hz", Label: "rate spread", Heading: "spread", Axis: "rate spread $σ_ν$",
		Measured: "RateSD", Predicted: "RateSD", Tolerance: OfOther, NeedsAllLags: true,
		Meaning: "spread of the neurons' long-run rates",
	},
	{
		Key: TauC, Unit: "ms", Label: "timescale τc", Heading: "τ_c", Axis: "timescale $τ_c$",
		Measured: "TauC", Predicted: "TauC", Tolerance: OfOther, NeedsAllLags: true,
		Meaning: "timescale τ_c: the integral of the scaled autocorrelation's magnitude",
	},
	{
		Key: S0OverRate, Label: "S(0)/ν", Heading: "S(0)/ν", Axis: "$S(0)/ν$",
		Measured: "S0OverRate", Predicted: "S0OverRate", Tolerance: OfOther, NeedsAllLags: true,
		Meaning: "S(0)/ν, the single-neuron spectrum at zero frequency over the rate",
	},
	{Key: "tau_c_squared_ms", Unit: "ms", Label: "timescale of the squared autocorrelation", Predicted: "TauCSquared"},
	{Key: "tau_c_moment_ms", Unit: "ms", Label: "mean lag of the autocorrelation", Predicted: "TauCMoment"},
	{
		Key: MeanCV, Label: "mean CV of the intervals", Heading: "mean CV",
		Measured: "MeanCV", Predicted: "MeanCV",
		Meaning: "mean CV of the interspike intervals (LIF neurons)",
	},
	{Key: "cv", Label: "CV of the intervals", Measured: "CV"},
	{
		Key: TauFit, Unit: "ms", Label: "fitted timescale τfit", Heading: "τ_fit", Axis: "fitted timescale",
		Measured: "TauFit", Predicted: "TauFit", Rough: true,
		Meaning: "timescale of an exponential that is fitted to the autocorrelation",
	},
	{Key: FanoAcrossTrials, Label: "Fano factor across trials", Measured: "FanoAcrossTrials"},
	{
		Key: TauInf, Unit: "ms", Label: "time constant τ∞ of the tail", Heading: "τ_∞",
		Predicted: "TauInf",
		Meaning:   "time constant τ_∞ of the autocorrelation's tail (GLM neurons)",
	},
	{Key: "gain_hz2_per_mv2", Unit: "Hz²/mV²", Label: "gain", Predicted: "Gain"},
	{Key: "loop_gain", Label: "loop gain", Predicted: "LoopGain"},
	{
		Key: PopulationPeak, Unit: "Hz", Label: "population peak", Heading: "population\npeak", Axis: "population peak",
		Predicted: "PopulationPeak", Rough: true,
		Meaning: "peak of the population's spectrum",
	},
	{Key: "shared_rate_shift_hz", Unit: "Hz", Label: "shift of the rate by shared input", Predicted: "SharedRateShift"},
	{
		Key: TauFitSD, Unit: "ms", Label: "spread of τfit across neurons", Predicted: "TauFitSD",
		Meaning: "standard deviation of τ_fit across neurons; empty under the closures that simulate",
	},
	{Key: Depth, Label: "depth of the shared fluctuations", Heading: "depth", Measured: "Depth"},

	// These compare curves, so each has a function of its own in package compare.
	{Key: RateDistance, Label: "rate distribution", Tolerance: OfDistance},
	{Key: ISIDistance, Label: "ISI distribution", Tolerance: OfDistance},
	{Key: SpectrumDistance, Label: "spectrum", Tolerance: OfDistance, NeedsAllLags: true},
	{Key: Synchrony, Label: "synchrony", Tolerance: OfItsOwn},
	{
		Key: RhythmFrequency, Unit: "Hz", Label: "rhythm's frequency", Heading: "rhythm",
		Measured: "RhythmFrequency", Tolerance: OfItsOwn,
	},
	{Key: ResponseDistance, Label: "rate in time", Tolerance: OfDistance},

	{
		Key: MeanLV, Label: "mean local variation LV of the intervals", Heading: "LV", Rough: true,
		Measured: "MeanLV", FromCurves: Curves.MeanLV,
		Meaning: "mean local variation LV of the interspike intervals (not in the closed form for GLM neurons)",
	},
	{
		Key: CountCorrelation, Label: "count correlation of pairs", Heading: "count\ncorrelation", Rough: true,
		Measured: "CountCorrelation", FromCurves: Curves.CountCorrelation,
		Meaning: "correlation between the spike counts of two of its neurons, in 100 ms",
	},
	{Key: "mean_pearson", Label: "mean Pearson coefficient of pairs", Measured: "MeanPearson"},
}
