package study

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// The outcomes of a simulation.
const (
	Finished = "finished"
	Runaway  = "runaway"
	Skipped  = "skipped" // in a sweep, since an input switches in the recorded window
)

// CheckWindow refuses a model in whose recorded window an input switches. The stationary theory cannot be judged there.
func CheckWindow(m *models.Model) error {
	return compare.CheckWindow(m, m.Run.Warmup, m.Run.Warmup+m.Run.Duration)
}

// SwitchNote is the remark on a row that has no verdicts since CheckWindow fails.
const SwitchNote = "An input switches in the recorded window, so the stationary theory is not judged."

// AddParameters adds a column for each axis, and one for its unit if it has one:
// CSV has no other place for it.
func (p *Plan) AddParameters(row *batch.Row, point int) {
	for i, value := range p.Values(point) {
		a := &p.Axes[i]
		row.Float(a.Name, value, a.Unit, varied)
		if a.Unit != "" {
			row.Text(a.Name+"_unit", a.Unit, unitOfVaried)
		}
	}
}

const (
	varied       = "the varied parameter"
	unitOfVaried = "its unit"
)

// Distinct renames the parameters' columns that have the name of another column.
func Distinct(fields []batch.Field) []batch.Field {
	fields = slices.Clone(fields)
	for i := range fields {
		f := &fields[i]
		clashes := func() bool {
			same := func(g batch.Field) bool { return g.Name == f.Name }
			return slices.ContainsFunc(fields[:i], same) || slices.ContainsFunc(fields[i+1:], same)
		}
		for (f.Meaning == varied || f.Meaning == unitOfVaried) && clashes() {
			f.Name = "parameter_" + f.Name
		}
	}
	return fields
}

// AddPrediction adds the theory's numbers for a population, with a prefix to their names.
func AddPrediction(row *batch.Row, prefix string, prediction *theory.Prediction, population int) {
	row.Text("status", string(prediction.Status), "of the theory: converged, diverged, not-converged or not-applicable")
	// Without a solution, multiplying by NaN makes every number undefined.
	p, orNaN := &theory.Population{}, math.NaN()
	if population < len(prediction.Populations) {
		p, orNaN = &prediction.Populations[population], 1
	}
	add := func(name string, value float64, unit, meaning string) {
		row.Float(prefix+name, value*orNaN, unit, meaning)
	}
	add("rate_hz", p.Rate, "Hz", "predicted rate ν, the mean over neurons")
	add("rate_sd_hz", p.RateSD, "Hz", "predicted spread of the neurons' long-run rates")
	add("tau_c_ms", 1e3*p.TauC, "ms",
		"predicted timescale τ_c: the integral of the scaled autocorrelation's magnitude")
	add("tau_inf_ms", 1e3*p.TauInf, "ms", "predicted time constant τ_∞ of the autocorrelation's tail (GLM neurons)")
	add("s0_over_rate", p.S0OverRate, "",
		"predicted S(0)/ν, the single-neuron spectrum at zero frequency over the rate")
	add("mean_cv", p.MeanCV, "", "predicted mean CV of the interspike intervals (LIF neurons)")
	add("rate_wiring_sd_hz", p.WiringSD.Rate, "Hz",
		"predicted standard deviation of the mean rate from one wiring to the next")
	add("threshold_distance", p.Regime.ThresholdDistance, "",
		"predicted distance from the mean free voltage up to the threshold, in standard deviations")
}

var (
	numbers   = []compare.Statistic{compare.Rate, compare.RateSD, compare.TauC, compare.S0OverRate}
	distances = []compare.Statistic{compare.RateDistance, compare.ISIDistance, compare.SpectrumDistance}
)

// AddMeasurement adds what was measured in a population, and the verdicts. The
// comparison is nil if there was no finished simulation.
func AddMeasurement(row *batch.Row, outcome string, c *compare.Comparison, population int) {
	row.Text("simulation", outcome, "finished, or runaway if the rate grew without bound")
	p, orNaN := &compare.Population{}, math.NaN()
	verdicts, overall := make(map[compare.Statistic]compare.Verdict), compare.Verdict("")
	if c != nil {
		p, orNaN = &c.Statistics.Populations[population], 1
		for _, check := range c.Checks {
			if check.Population == p.Name {
				verdicts[check.Statistic] = check.Verdict
				if overall == "" || overall == compare.Agrees || check.Verdict == compare.Differs {
					overall = check.Verdict
				}
			}
		}
	}
	for _, s := range numbers {
		estimate := p.Number(s)
		if s == compare.Rate && c != nil && c.Statistics.Networks == 1 {
			estimate = p.NetworkRate
		}
		row.Float("measured_"+string(s), estimate.Value*orNaN, s.Unit(), s.Label()+", measured from all neurons")
		row.Float("stderr_"+string(s), estimate.StdErr*orNaN, s.Unit(), "its standard error")
	}
	row.Float("measured_mean_cv", p.MeanCV.Value*orNaN, "",
		"mean CV of the neurons with 10 or more interspike intervals")
	row.Text("verdict", string(overall), "differs if any check does, agrees if all do, and otherwise inconclusive")
	for _, s := range slices.Concat(numbers, distances) {
		addVerdict(row, s, verdicts[s])
	}
}

// AddSynchrony adds the verdict on a population's synchrony. It follows the diagnostics, so that the older columns
// keep their places. The comparison may be nil.
func AddSynchrony(row *batch.Row, c *compare.Comparison, name string) {
	var verdict compare.Verdict
	for i := 0; c != nil && i < len(c.Checks); i++ {
		if check := &c.Checks[i]; check.Population == name && check.Statistic == compare.Synchrony {
			verdict = check.Verdict
		}
	}
	addVerdict(row, compare.Synchrony, verdict)
}

func addVerdict(row *batch.Row, s compare.Statistic, verdict compare.Verdict) {
	row.Text("verdict_"+string(s), string(verdict), "theory against simulation: "+s.Label())
}

// AddRemarks adds the sentences that explain missing numbers, and qualify the others.
func AddRemarks(row *batch.Row, prediction *theory.Prediction, more ...string) {
	notes := strings.Join(slices.Concat(prediction.Notes, more), " ")
	row.Text("reason", prediction.Reason, "why the theory has no solution")
	row.Text("notes", notes, "caveats of the prediction, such as a second stable state")
}

// AddDiagnostics adds how far the prediction for a population can be trusted, and its rhythm. These columns come late,
// so that the older ones keep their places. The prefix goes before the names of the population's own numbers.
func AddDiagnostics(row *batch.Row, prefix string, prediction *theory.Prediction, population int, name string) {
	var kinds []string
	for _, w := range prediction.Warnings {
		if (w.Population == "" || w.Population == name) && !slices.Contains(kinds, string(w.Kind)) {
			kinds = append(kinds, string(w.Kind))
		}
	}
	row.Text("closure", string(prediction.Closure), "the single-neuron theory that was used")
	row.Text("warnings", strings.Join(kinds, ";"),
		"the kinds of warning about this population or the whole network, joined by semicolons; see `notes`")

	none := math.NaN()
	stability := cmp.Or(prediction.Stability, &theory.Stability{Frequency: none, Growth: none})
	row.Text("stability", string(stability.State), "of the asynchronous state: stable, marginal or unstable")
	row.Float("stability_frequency_hz", stability.Frequency, "Hz", "frequency of the network's least damped mode")
	row.Float("stability_growth_per_s", stability.Growth, "1/s", "its growth rate, which is negative if it decays")

	p := &theory.Population{PopulationPeak: none, TauFit: none}
	if population < len(prediction.Populations) {
		p = &prediction.Populations[population]
	}
	row.Float(prefix+"population_peak_hz", p.PopulationPeak, "Hz", "predicted peak of the population's spectrum")
	row.Float(prefix+"tau_fit_ms", 1e3*p.TauFit, "ms",
		"predicted timescale of an exponential that is fitted to the autocorrelation")
}

// Count tallies every stride-th entry of a text column, and skips empty ones.
func Count(column any, stride int) map[string]int {
	counts := map[string]int{}
	texts, _ := column.([]string)
	for i := 0; i < len(texts); i += stride {
		if texts[i] != "" {
			counts[texts[i]]++
		}
	}
	return counts
}
