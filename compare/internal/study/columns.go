package study

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// The outcomes of a simulation.
const (
	Finished = "finished"
	Runaway  = "runaway"
)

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

// The columns of these statistics have fixed places, on which scripts may rely. Those of any other come after them.
var (
	earlyColumns = []string{
		statistic.Rate, statistic.RateSD, statistic.TauC, statistic.TauInf, statistic.S0OverRate, statistic.MeanCV,
	}
	lateColumns = []string{statistic.PopulationPeak, statistic.TauFit}
)

func isEarly(s statistic.Row) bool { return slices.Contains(earlyColumns, s.Key) }

func isLate(s statistic.Row) bool { return slices.Contains(lateColumns, s.Key) }

// addPredicted adds the theory's numbers for a population, which are undefined without a solution.
func addPredicted(row *batch.Row, prefix string, p *theory.Prediction, population int, numbers []statistic.Row) {
	for _, s := range numbers {
		value := math.NaN()
		if population < len(p.Populations) {
			value = s.Predict(&p.Populations[population])
		}
		row.Float(prefix+s.Key, value, s.Unit, "predicted "+s.Meaning)
	}
}

// AddPrediction adds the theory's numbers for a population, with a prefix to their names.
func AddPrediction(row *batch.Row, prefix string, prediction *theory.Prediction, population int) {
	row.Text("status", string(prediction.Status), "of the theory: converged, diverged, not-converged or not-applicable")
	addPredicted(row, prefix, prediction, population, statistic.Where(isEarly, earlyColumns...))
	wiringSD, distance := math.NaN(), math.NaN()
	if population < len(prediction.Populations) {
		p := &prediction.Populations[population]
		wiringSD, distance = p.WiringSD.Rate, p.Regime.ThresholdDistance
	}
	row.Float(prefix+"rate_wiring_sd_hz", wiringSD, "Hz",
		"predicted standard deviation of the mean rate from one wiring to the next")
	row.Float(prefix+"threshold_distance", distance, "",
		"predicted distance from the mean free voltage up to the threshold, in standard deviations")
}

// A measurement is one population's part of a comparison, which is nil if there was no finished simulation.
type measurement struct {
	comparison *compare.Comparison
	name       string
}

func (m measurement) number(key string) compare.Estimate {
	for i := 0; m.comparison != nil && i < len(m.comparison.Statistics.Populations); i++ {
		if p := &m.comparison.Statistics.Populations[i]; p.Name == m.name && key == statistic.Rate {
			return p.NetworkRate
		} else if p.Name == m.name {
			return p.Number(compare.Statistic(key))
		}
	}
	return compare.Estimate{Value: math.NaN(), StdErr: math.NaN()}
}

// verdict returns the worst verdict of the checks with a key, or of all checks for "".
func (m measurement) verdict(key string) (worst compare.Verdict) {
	for i := 0; m.comparison != nil && i < len(m.comparison.Checks); i++ {
		check := &m.comparison.Checks[i]
		if check.Population == m.name && (key == "" || key == string(check.Statistic)) &&
			(worst == "" || worst == compare.Agrees || check.Verdict == compare.Differs) {
			worst = check.Verdict
		}
	}
	return worst
}

func (m measurement) addNumber(row *batch.Row, s statistic.Row) {
	e := m.number(s.Key)
	row.Float("measured_"+s.Key, e.Value, s.Unit, s.Label+", measured from all neurons")
	row.Float("stderr_"+s.Key, e.StdErr, s.Unit, "its standard error")
}

func (m measurement) addVerdict(row *batch.Row, s statistic.Row) {
	row.Text("verdict_"+s.Key, string(m.verdict(s.Key)), "theory against simulation: "+s.Label)
}

// AddMeasurement adds what was measured in a population, and the verdicts. The
// comparison is nil if there was no finished simulation.
func AddMeasurement(row *batch.Row, outcome string, c *compare.Comparison, population int) {
	row.Text("simulation", outcome, "finished, or runaway if the rate grew without bound")
	m := measurement{comparison: c}
	if c != nil {
		m.name = c.Statistics.Populations[population].Name
	}
	for _, s := range statistic.Where(isEarly) {
		if s.IsChecked() {
			m.addNumber(row, s)
		}
	}
	row.Float("measured_"+statistic.MeanCV, m.number(statistic.MeanCV).Value, "",
		"mean CV of the neurons with 10 or more interspike intervals")
	row.Text("verdict", string(m.verdict("")),
		"differs if any check does, agrees if all do, and otherwise inconclusive")
	for _, s := range statistic.Where(hasEarlyVerdict) {
		m.addVerdict(row, s)
	}
}

func hasEarlyVerdict(s statistic.Row) bool {
	return isEarly(s) && s.IsChecked() || s.Tolerance == statistic.OfDistance && s.Key != statistic.ResponseDistance
}

// AddSynchrony adds the verdict on a population's synchrony, and then the measurements and verdicts that have no
// fixed place. It follows the diagnostics. The comparison may be nil.
func AddSynchrony(row *batch.Row, c *compare.Comparison, name string) {
	m := measurement{c, name}
	for _, s := range statistic.Where(func(s statistic.Row) bool { return !hasEarlyVerdict(s) }, statistic.Synchrony) {
		if s.IsShown() && s.IsMeasured() && !isEarly(s) && !isLate(s) {
			m.addNumber(row, s)
		}
		if s.IsChecked() && s.Key != statistic.ResponseDistance {
			m.addVerdict(row, s)
		}
	}
}

// AddRemarks adds the sentences that explain missing numbers, and qualify the others.
func AddRemarks(row *batch.Row, prediction *theory.Prediction) {
	notes := strings.Join(prediction.Notes, " ")
	row.Text("reason", prediction.Reason, "why the theory has no solution")
	row.Text("notes", notes, "caveats of the prediction, such as a second stable state")
}

// AddDiagnostics adds how far the prediction for a population can be trusted, and its rhythm. These columns come late,
// so that the older ones keep their places. The prefix goes before the names of the population's own numbers.
func AddDiagnostics(row *batch.Row, prefix string, prediction *theory.Prediction, population int, name string) {
	var kinds []string
	for _, w := range prediction.Warnings {
		if w.StatisticsOf(name) != nil && !slices.Contains(kinds, string(w.Kind)) {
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

	addPredicted(row, prefix, prediction, population, statistic.Where(isLate, lateColumns...))
}

// AddOutlook adds the last columns of a row: the predicted rhythm, the source of τ_c, what is in doubt, and the
// predicted numbers that have no fixed place.
func AddOutlook(row *batch.Row, prefix string, prediction *theory.Prediction, population int, name string) {
	o, source := cmp.Or(prediction.Oscillation, &theory.Oscillation{Frequency: math.NaN(), Depth: math.NaN()}), ""
	if population < len(prediction.Populations) {
		source = prediction.Populations[population].TimescaleSource()
	}
	row.Float(prefix+"oscillation_frequency_hz", o.Frequency, "Hz",
		"of the network's sustained rhythm, if the closure `mesoscopic` predicts one")
	row.Float(prefix+"oscillation_depth", o.Depth, "", "its depth, in the population where that is largest")
	row.Text(prefix+"tau_c_source", source,
		"what makes most of the predicted τ_c: a positive correlation, or the trough of regular firing")
	row.Text("doubted", strings.Join(prediction.Doubted(name), ";"),
		"the predicted statistics that a warning puts in doubt, joined by semicolons")
	isLast := func(s statistic.Row) bool { return s.IsShown() && s.IsPredicted() && !isEarly(s) && !isLate(s) }
	addPredicted(row, prefix, prediction, population, statistic.Where(isLast))
}

// AddResponse adds the check of a population's rate in time, which is empty without a stimulus.
func AddResponse(row *batch.Row, c *compare.Comparison, name string) {
	check := compare.Check{Simulation: math.NaN(), StdErr: math.NaN()}
	for i := 0; c != nil && i < len(c.Checks); i++ {
		if k := c.Checks[i]; k.Population == name && k.Statistic == compare.ResponseDistance {
			check = k
		}
	}
	s := statistic.Find(compare.ResponseDistance)
	row.Float(s.Key, check.Simulation, "",
		"under a stimulus: the RMS difference between the measured and the predicted rate in time, over its range")
	row.Float("stderr_"+s.Key, check.StdErr, "", "its standard error")
	measurement{c, name}.addVerdict(row, s)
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
