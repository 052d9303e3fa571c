package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// mostPopulations keeps the figure readable. The table has them all.
const mostPopulations = 8

// A quantity is a column of the table that the figure shows.
type quantity struct {
	column, label string
	measured      bool // a simulated sweep has its measurement and verdict too
}

func quantityOf(s statistic.Row) quantity {
	return quantity{s.Key, s.WithUnit(s.Axis), s.IsCheckedNumber()}
}

var (
	rate, tauC   = quantityOf(statistic.Find(statistic.Rate)), quantityOf(statistic.Find(statistic.TauC))
	tauFit, peak = quantityOf(statistic.Find(statistic.TauFit)), quantityOf(statistic.Find(statistic.PopulationPeak))

	// These belong to the whole network.
	growth = quantity{"stability_growth_per_s", "least damped mode: growth (1/s)", false}
	mode   = quantity{"stability_frequency_hz", "least damped mode: frequency (Hz)", false}
	rhythm = quantity{"oscillation_frequency_hz", "sustained rhythm: frequency (Hz)", false}
	depth  = quantity{"oscillation_depth", "sustained rhythm: depth", false}
)

// view is the line or plane of the grid that the figure shows.
type view struct {
	table       *table.Table
	populations []models.Population
	axes        []study.Axis // one or two
	rows        []int        // the table's first row for each point; the first axis varies fastest
	simulated   bool
	marked      bool // a panel has a mark of doubt
}

// figure draws lines over one axis, or heat maps over two. Further axes are held
// at their first value.
func (s *Sweep) figure(t *table.Table) *chart.Figure {
	all := s.plan.Base.Populations
	v := view{
		table: t, populations: all[:min(len(all), mostPopulations)], rows: []int{0}, simulated: s.options.Simulate,
	}
	var notes []string
	stride := s.plan.Points * len(all)
	for i, a := range s.plan.Axes {
		stride /= len(a.Values)
		if len(v.axes) == 2 || len(a.Values) == 1 && (len(v.axes) > 0 || i+1 < len(s.plan.Axes)) {
			notes = append(notes, fmt.Sprintf("At %s = %s.", a.Name, models.Quantity{Value: a.Values[0], Unit: a.Unit}))
			continue
		}
		var rows []int
		for j := range a.Values {
			for _, row := range v.rows {
				rows = append(rows, row+j*stride)
			}
		}
		v.axes, v.rows = append(v.axes, a), rows
	}
	if len(all) > mostPopulations {
		notes = append(notes, fmt.Sprintf("The first %d of %d populations.", mostPopulations, len(all)))
	}
	f := &chart.Figure{Title: s.plan.Base.Name}
	if len(v.axes) == 2 {
		f.Rows = chart.Grid(2, 130, v.maps()...)
	} else {
		var drawn []quantity
		for _, s := range statistic.Where(func(s statistic.Row) bool { return s.Axis != "" }) {
			drawn = append(drawn, quantityOf(s))
		}
		var panels []*chart.Panel
		for _, q := range append(drawn, growth, mode, rhythm, depth) {
			if q.measured || v.has(q) {
				panels = append(panels, v.lines(q))
			}
		}
		f.Rows = chart.Grid(2, 120, panels...)
		if v.simulated {
			notes = append(notes, "Lines: theory. Markers: simulation ± one standard error; a circle agrees, a "+
				"square is inconclusive and a cross differs.")
		}
		notes = slices.Concat(notes, v.stretches("No solution (%s) at %s.", v.unsolved()),
			v.stretches("Warnings (%s) at %s.", v.warnings()))
	}
	if v.marked {
		notes = append(notes, statistic.Legend)
	}
	f.Note = strings.Join(notes, " ")
	return f
}

// pick returns a column's values for one population, at the points of the view.
func pick[T any](v *view, column string, population int) []T {
	all, _ := v.table.Column(column).([]T)
	values := make([]T, len(v.rows))
	for i, row := range v.rows {
		values[i] = all[row+population]
	}
	return values
}

// has reports whether a quantity is defined anywhere in the view.
func (v *view) has(q quantity) bool {
	for p := range v.populations {
		if slices.ContainsFunc(pick[float64](v, q.column, p), func(x float64) bool { return !math.IsNaN(x) }) {
			return true
		}
	}
	return false
}

// unsolved returns the status of each point without a solution, and "" for the others.
func (v *view) unsolved() []string {
	statuses := pick[string](v, "status", 0)
	for i, status := range statuses {
		if status == string(theory.Converged) {
			statuses[i] = ""
		}
	}
	return statuses
}

// warnings returns the kinds of warning at each point, about any of the populations.
func (v *view) warnings() []string {
	all := make([][]string, len(v.rows))
	for p := range v.populations {
		for i, kinds := range pick[string](v, "warnings", p) {
			all[i] = append(all[i], strings.FieldsFunc(kinds, func(r rune) bool { return r == ';' })...)
		}
	}
	texts := make([]string, len(all))
	for i, kinds := range all {
		slices.Sort(kinds)
		texts[i] = strings.Join(slices.Compact(kinds), ", ")
	}
	return texts
}

func chartAxis(a study.Axis) chart.Axis {
	label := a.Name
	if strings.HasPrefix(a.Unit, "/") {
		label += " (1" + a.Unit + ")"
	} else if a.Unit != "" {
		label += " (" + a.Unit + ")"
	}
	return chart.Axis{Label: label, Log: a.Log && a.Values[0] > 0}
}

// valueAxis is logarithmic for positive values that span over two decades.
func valueAxis(q quantity, values []float64) chart.Axis {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	a := chart.Axis{Label: chart.Math(q.label)}
	if len(values) > 0 {
		least, most := slices.Min(values), slices.Max(values)
		a.Log = least > 0 && most > 100*least && most < 1e8*least
	}
	return a
}

func (v *view) lines(q quantity) *chart.Panel {
	v.sortByFirstAxis()
	x := v.axes[0].Values
	panel := &chart.Panel{X: chartAxis(v.axes[0]), NoLegend: q != rate}
	if len(x) > 1 { // so that a stretch without a solution shows
		panel.X.Min, panel.X.Max = x[0]-(x[1]-x[0])/4, x[len(x)-1]+(x[len(x)-1]-x[len(x)-2])/4
		if panel.X.Log {
			panel.X.Min = x[0] / 1.1
		}
	}
	var shown []float64
	var marks []chart.Layer
	populations := v.populations
	if q == growth || q == mode || q == rhythm || q == depth {
		populations = populations[:1]
	}
	if q == growth {
		panel.Layers = append(panel.Layers, chart.Rule{})
	}
	for p, population := range populations {
		y := pick[float64](v, q.column, p)
		shown = append(shown, y...)
		// Dashes keep a curve visible under another with the same values.
		panel.Layers = append(panel.Layers, chart.Line{
			Name: population.Name, X: x, Y: y, Color: chart.Series(p), Width: 1.3, Dashed: p%2 == 1,
		})
		marks = append(marks, v.marks(q, p, chart.Series(p), x, y)...)
		if !v.simulated || !q.measured {
			if len(x) <= 30 {
				panel.Layers = append(panel.Layers, chart.Points{
					X: x, Y: y, Color: chart.Series(p), Marker: chart.Dot, Radius: 1.3,
				})
			}
			continue
		}
		measured, stderr := pick[float64](v, "measured_"+q.column, p), pick[float64](v, "stderr_"+q.column, p)
		verdicts := pick[string](v, "verdict_"+q.column, p)
		shown = append(shown, measured...)
		for k, verdict := range []compare.Verdict{compare.Agrees, compare.Inconclusive, compare.Differs} {
			points := chart.Points{
				Color: chart.Series(p), Marker: []chart.Marker{chart.Circle, chart.Square, chart.Cross}[k],
			}
			for i, m := range measured {
				if verdicts[i] == string(verdict) {
					points.X, points.Y = append(points.X, x[i]), append(points.Y, m)
					points.Low, points.High = append(points.Low, m-stderr[i]), append(points.High, m+stderr[i])
				}
			}
			panel.Layers = append(panel.Layers, points)
		}
	}
	panel.Y, panel.Layers = valueAxis(q, shown), append(panel.Layers, marks...)
	return panel
}

// marks returns a question mark for each point of the view whose predicted number is in doubt, thinned out along
// an axis with many values. The point i is drawn at x[i] and y[i].
func (v *view) marks(q quantity, population int, color chart.Color, x, y []float64) (marks []chart.Layer) {
	const most = 16
	across := len(v.axes[0].Values)
	values, doubted := pick[float64](v, q.column, population), pick[string](v, "doubted", population)
	taken := map[[2]int]bool{}
	for i, keys := range doubted {
		mark := statistic.Doubts(strings.Split(keys, ";")).Mark(q.column, values[i])
		cell := [2]int{i % across * most / across, i / across * most / (len(doubted) / across)}
		if mark != "" && !taken[cell] {
			marks = append(marks, chart.Note{X: x[i], Y: y[i], Text: mark, Color: color, Ringed: true})
			taken[cell], v.marked = true, true
		}
	}
	return marks
}

// sortByFirstAxis orders a list of values, which may be given in any order.
func (v *view) sortByFirstAxis() {
	x := v.axes[0].Values
	at := map[int]float64{}
	for i, row := range v.rows {
		at[row] = x[i]
	}
	slices.SortFunc(v.rows, func(a, b int) int { return cmp.Compare(at[a], at[b]) })
	v.axes[0].Values = slices.Sorted(slices.Values(x))
}

// stretches returns a sentence for each stretch of a line along which the points have the same text, other than "".
func (v *view) stretches(format string, texts []string) []string {
	const most = 6
	var notes []string
	a := v.axes[0]
	for from, to := 0, 0; from < len(texts) && len(notes) < most; from = to {
		for to < len(texts) && texts[to] == texts[from] {
			to++
		}
		if texts[from] != "" {
			span := strings.TrimSpace(fmt.Sprintf("%.4g %s", a.Values[to-1], a.Unit))
			if to-from > 1 {
				span = fmt.Sprintf("%.4g to %s", a.Values[from], span)
			}
			notes = append(notes, fmt.Sprintf(format, texts[from], a.Name+" = "+span))
		}
	}
	return notes
}

var stateColors = map[string]chart.Color{
	string(theory.Stable): chart.Blue, string(theory.Marginal): chart.Orange, string(theory.Unstable): chart.Red,
	noWarning: chart.Blue, someWarning: chart.Orange,
}

const noWarning, someWarning, stimulus = "no warning", "warning", "stimulus"

var verdictColors = map[string]chart.Color{
	string(compare.Agrees): chart.Blue, string(compare.Differs): chart.Red,
	string(compare.Inconclusive): chart.LightGray, study.Runaway: chart.Black, stimulus: chart.Gray,
}

func (v *view) maps() []*chart.Panel {
	var panels []*chart.Panel
	add := func(title string, h chart.HeatMap, marks ...chart.Layer) {
		h.X, h.Y = v.axes[0].Values, v.axes[1].Values
		panels = append(panels, &chart.Panel{
			Title: title, X: chartAxis(v.axes[0]), Y: chartAxis(v.axes[1]), Layers: append([]chart.Layer{h}, marks...),
		})
	}
	var x, y []float64
	for _, up := range v.axes[1].Values {
		for _, across := range v.axes[0].Values {
			x, y = append(x, across), append(y, up)
		}
	}
	unsolved := v.unsolved()
	addTheory := func(title string, q quantity, population int) {
		z := pick[float64](v, q.column, population)
		marks := v.marks(q, population, chart.Black, x, y)
		add(title, chart.HeatMap{Z: z, Bar: valueAxis(q, z), Mask: unsolved}, marks...)
	}
	for p, population := range v.populations {
		for _, q := range []quantity{rate, tauC} {
			addTheory(population.Name+": theory", q, p)
		}
		if !v.simulated {
			continue
		}
		outcomes, inTime := pick[string](v, "simulation", p), pick[string](v, "verdict_"+statistic.ResponseDistance, p)
		for _, q := range []quantity{rate, tauC} {
			verdicts := pick[string](v, "verdict_"+q.column, p)
			for i := range verdicts {
				if outcomes[i] == study.Runaway {
					verdicts[i] = outcomes[i]
				} else if inTime[i] != "" && q.column == rate.column { // the rate in time has the only verdict
					verdicts[i] = inTime[i]
				} else if inTime[i] != "" {
					verdicts[i] = stimulus
				} else if unsolved[i] != "" {
					verdicts[i] = unsolved[i]
				}
			}
			name, _, _ := strings.Cut(chart.Math(q.label), " (")
			add(population.Name+": verdict on the "+name, chart.HeatMap{Mask: verdicts, MaskColors: verdictColors})
		}
	}

	// The rest describes the whole network, or its first population.
	states, warned := pick[string](v, "stability", 0), v.warnings()
	for i := range states {
		if states[i] = cmp.Or(unsolved[i], states[i]); warned[i] != "" {
			warned[i] = someWarning
		}
		warned[i] = cmp.Or(unsolved[i], warned[i], noWarning)
	}
	add("stability of the asynchronous state", chart.HeatMap{Mask: states, MaskColors: stateColors})
	add("warnings of the theory", chart.HeatMap{Mask: warned, MaskColors: stateColors})
	for _, q := range []quantity{tauFit, peak} {
		if v.has(q) {
			addTheory(v.populations[0].Name+": theory", q, 0)
		}
	}
	for _, q := range []quantity{rhythm, depth} {
		if v.has(q) {
			addTheory("whole network: theory", q, 0)
		}
	}
	return panels
}
