package report

import (
	"fmt"
	"html/template"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/page"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// Up to allPlotted populations all get plots, which keeps the page under about 10 MB. Of more, fewPlotted do.
const allPlotted, fewPlotted = 64, 12

// view is a report as its template reads it.
type view struct {
	*Report
	Shown       *compare.Comparison // has no checks if the report has no theory
	Title       string
	Tone        string // the class of the summary
	Caveats     caveats
	Rhythms     *rhythms
	AllNotes    []string
	Matrix      []matrixRow
	Overview    *overview // nil unless there are many populations
	Populations []population
	Rasters     []*chart.Figure // for a wide and for a narrow screen
	Legend      string          // of the marks, for a population that has any
	Ladder      []*chart.Figure
	CommandLine string
}

// matrixRow holds one statistic's check of each population, or nil.
type matrixRow struct {
	Label  string
	Checks []*check
}

type population struct {
	panels.Pair
	Checks []check
	Others []number
	Regime *theory.Regime
	Doubts statistic.Doubts
	Plots  []*chart.Figure
}

// A number is a statistic that has no check. Either side may be undefined.
type number struct {
	Statistic compare.Statistic
	Measured  compare.Estimate
	Predicted float64
}

// otherNumbers returns the statistics that no check shows. The prediction may be nil. τ_fit is left to
// a sentence of its own, which gives its lags.
func (p *population) otherNumbers(predicted *theory.Population) (numbers []number) {
	for _, row := range statistic.All {
		n := number{compare.Statistic(row.Key), p.Number(compare.Statistic(row.Key)), math.NaN()}
		if predicted != nil {
			n.Predicted = row.Predict(predicted)
		}
		isChecked := slices.ContainsFunc(p.Checks, func(c check) bool {
			return c.Statistic == n.Statistic || c.Statistic == compare.Synchrony && row.Key == statistic.Depth
		})
		isShown := row.IsShown() && row.Key != statistic.TauFit || row.Key == statistic.FanoAcrossTrials
		if isShown && !isChecked && !(math.IsNaN(n.Measured.Value) && math.IsNaN(n.Predicted)) {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

func newView(r *Report, c *compare.Comparison) *view {
	v := &view{
		Report: r, Shown: c, Title: "Theory against simulation", Legend: statistic.Legend,
		CommandLine: shell.Join(r.Command), Tone: tone(compare.Inconclusive),
		Caveats: newCaveats(c.Prediction), Rhythms: newRhythms(c.Prediction),
	}
	if r.Comparison == nil {
		v.Title = "Statistics of spike trains"
	} else if r.Model != nil && r.Model.Name != "" {
		v.Title = r.Model.Name + ": theory against simulation"
	}
	if c.Count(compare.Differs) > 0 {
		v.Tone = tone(compare.Differs)
	} else if n := len(c.Checks); n > 0 && c.Count(compare.Agrees) == n {
		v.Tone = tone(compare.Agrees)
	}
	for _, note := range slices.Concat(c.Notes, c.Prediction.Notes, c.Statistics.Notes, r.Notes) {
		isWarning := slices.ContainsFunc(c.Prediction.Warnings, func(w theory.Warning) bool { return w.Text == note })
		if !isWarning && !slices.Contains(v.AllNotes, note) {
			v.AllNotes = append(v.AllNotes, note)
		}
	}

	var sources statistic.Sources // a comparison has them in its notes
	for _, pair := range panels.Pairs(c) {
		p := population{Pair: pair, Doubts: c.Prediction.Doubted(pair.Name)}
		for _, each := range c.Checks {
			if each.Population == p.Name {
				p.Checks = append(p.Checks, check{each})
			}
		}
		var predicted *theory.Population
		for _, each := range c.Prediction.Populations {
			if each.Name == p.Name {
				predicted, p.Regime = &each, &each.Regime
			}
		}
		if c.Response != nil { // the stationary statistics would mislead
			p.TauFit.Value, p.Neurons, p.Notes = math.NaN(), nil, nil
			v.Populations = append(v.Populations, p)
			continue
		}
		if c.Predicted == nil {
			sources.Add(p.Name, statistic.SourceInWords(p.TimescaleSource()))
		}
		p.Others = p.otherNumbers(predicted)
		v.Populations = append(v.Populations, p)
	}
	v.AllNotes = append(v.AllNotes, sources.Sentences()...)
	v.addPlots()
	if v.Matrix = matrix(v.Populations); len(v.Populations) > statistic.MostListed {
		v.Overview = newOverview(v.Populations, v.Matrix, c.Response == nil)
	}
	if r.Raster != nil && len(r.Raster.Times) == len(r.Raster.Neurons) {
		v.Rasters = rasters(r.Raster)
	}
	if r.Explanation != nil {
		v.Ladder = ladderPlots(r.Explanation)
	}
	return v
}

func (v *view) addPlots() {
	for _, i := range plotted(v.Populations, v.Shown.Response != nil) {
		p := &v.Populations[i]
		if v.Comparison == nil {
			p.Label = "measured"
		}
		if v.Shown.Response != nil {
			p.Plots = responsePlots(v.Shown.Responses, p.Name)
		} else {
			p.Plots = populationPlots(&p.Pair, v.networkRates(i))
		}
	}
	if len(v.Populations) > allPlotted {
		which := fmt.Sprintf("the first %d populations", fewPlotted)
		if v.Shown.Count(compare.Differs) > 0 {
			which = fmt.Sprintf("the %d populations in which most checks differ", fewPlotted)
		}
		v.AllNotes = append(v.AllNotes, "Only "+which+" have plots. The CSV files have the curves of all.")
	}
}

// networkRates returns one population's mean rate in each network.
func (r *Report) networkRates(population int) []float64 {
	var rates []float64
	for _, network := range r.Rates {
		if population < len(network) {
			rates = append(rates, network[population])
		}
	}
	return rates
}

func matrix(populations []population) []matrixRow {
	var rows []matrixRow
	for i, p := range populations {
		for _, c := range p.Checks {
			label := c.Statistic.Label()
			at := slices.IndexFunc(rows, func(row matrixRow) bool { return row.Label == label })
			if at < 0 {
				at, rows = len(rows), append(rows, matrixRow{label, make([]*check, len(populations))})
			}
			rows[at].Checks[i] = &c
		}
	}
	return rows
}

// Percent prints a share, down to a hundredth of a percent.
func (*view) Percent(share float64) string { return fmt.Sprintf("%g%%", math.Round(1e4*share)/100) }

// Count prints a whole number with commas.
func (*view) Count(n any) string { return digits.Thousands(reflect.ValueOf(n).Int()) }

// Prose escapes plain text, and lowers the subscripts of τ.
func (*view) Prose(text string) template.HTML {
	subscripts := strings.NewReplacer("τc", "τ<sub>c</sub>", "τfit", "τ<sub>fit</sub>", "τ∞", "τ<sub>∞</sub>")
	return template.HTML(subscripts.Replace(template.HTMLEscapeString(text)))
}

// Milli turns seconds into milliseconds.
func (*view) Milli(seconds float64) float64 { return 1e3 * seconds }

// Fitted counts the neurons that have a fitted timescale of their own.
func (p population) Fitted() (n int) {
	for _, neuron := range p.Neurons {
		if neuron.TauFit.Value > 0 {
			n++
		}
	}
	return n
}

// Mark returns what follows one of the population's predicted numbers.
func (p population) Mark(s compare.Statistic, x float64) string { return p.Doubts.Mark(string(s), x) }

// Defined reports whether x is a number.
func (*view) Defined(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Quantity names a statistic with its unit.
func (*view) Quantity(s compare.Statistic) string { return statistic.Find(s).WithUnit(s.Label()) }

func tone(v compare.Verdict) string {
	switch v {
	case compare.Agrees:
		return "good"
	case compare.Differs:
		return "bad"
	case compare.Inconclusive:
	}
	return "open"
}

type check struct{ compare.Check }

// Tone returns the class of the verdict.
func (c check) Tone() string { return tone(c.Verdict) }

// IsDistance reports whether the check compares curves.
func (c check) IsDistance() bool {
	return statistic.Find(c.Statistic).Tolerance == statistic.OfDistance
}

// Gap says in a word how far the simulation lies from the theory.
func (c check) Gap() string {
	share := 100 * c.Difference / math.Abs(c.Theory)
	switch {
	case c.IsDistance() && !math.IsNaN(c.Difference):
		return fmt.Sprintf("distance %.2g", c.Difference)
	case c.Statistic == compare.Synchrony && !math.IsNaN(c.Simulation):
		return fmt.Sprintf("depth %.2f", c.Simulation)
	case math.IsNaN(share) || math.Abs(share) > 1e5:
		return ""
	case share < 0:
		return fmt.Sprintf("−%.1f%%", -share)
	default:
		return fmt.Sprintf("+%.1f%%", share)
	}
}

// Need says in a word what would settle the check, if that is known.
func (c check) Need() string {
	switch {
	case c.NetworksNeeded > 0:
		return fmt.Sprintf("needs %d networks", c.NetworksNeeded)
	case c.DurationNeeded > 0:
		return fmt.Sprintf("needs %.6g s", c.DurationNeeded)
	default:
		return ""
	}
}

// Interval returns the 95% interval of the difference in words.
func (c check) Interval() string {
	if math.IsNaN(c.Low + c.High) {
		return page.Number(math.NaN())
	}
	return page.Number(c.Low) + " to " + page.Number(c.High)
}

// gauge places an interval on a line from 0 to 120, on which the tolerance
// reaches from 40 to 80.
type gauge struct{ Low, Value, High float64 }

// Gauge returns nil if the check has no interval.
func (c check) Gauge() *gauge {
	if math.IsNaN(c.Low+c.High+c.Difference) || !(c.Tolerance > 0) {
		return nil
	}
	place := func(x float64) float64 { return math.Round(10*max(3, min(117, 60+20*x/c.Tolerance))) / 10 }
	return &gauge{place(c.Low), place(c.Difference), place(c.High)}
}

// FewPlots reports whether only some populations have plots.
func (v *view) FewPlots() bool { return len(v.Populations) > allPlotted }
