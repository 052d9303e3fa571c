package sweep

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// mostPopulations keeps the figure readable. The table has them all.
const mostPopulations = 8

var labels = map[compare.Statistic]string{
	compare.Rate:       chart.Math("rate $ν$ (Hz)"),
	compare.RateSD:     chart.Math("rate spread $σ_ν$ (Hz)"),
	compare.TauC:       chart.Math("timescale $τ_c$ (ms)"),
	compare.S0OverRate: chart.Math("$S(0)/ν$"),
	// The distances between curves are not drawn.
	compare.RateDistance: "", compare.ISIDistance: "", compare.SpectrumDistance: "",
}

// view is the line or plane of the grid that the figure shows.
type view struct {
	table       *table.Table
	populations []models.Population
	axes        []study.Axis // one or two
	rows        []int        // the table's first row for each point; the first axis varies fastest
	simulated   bool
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
		f.Rows = chart.Grid(2, 120, v.lines(compare.Rate), v.lines(compare.RateSD), v.lines(compare.TauC),
			v.lines(compare.S0OverRate))
		if v.simulated {
			notes = append(notes, "Lines: theory. Markers: simulation ± one standard error; a circle agrees, a "+
				"square is inconclusive and a cross differs.")
		}
		notes = append(notes, v.gaps()...)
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
func valueAxis(s compare.Statistic, values []float64) chart.Axis {
	values = slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !(x >= 0) })
	a := chart.Axis{Label: labels[s]}
	if len(values) > 0 {
		least, most := slices.Min(values), slices.Max(values)
		a.Log = least > 0 && most > 100*least && most < 1e8*least
	}
	return a
}

func (v *view) lines(s compare.Statistic) *chart.Panel {
	v.sortByFirstAxis()
	x := v.axes[0].Values
	panel := &chart.Panel{X: chartAxis(v.axes[0]), NoLegend: s != compare.Rate}
	if len(x) > 1 { // so that a stretch without a solution shows
		panel.X.Min, panel.X.Max = x[0]-(x[1]-x[0])/4, x[len(x)-1]+(x[len(x)-1]-x[len(x)-2])/4
		if panel.X.Log {
			panel.X.Min = x[0] / 1.1
		}
	}
	var shown []float64
	for p, population := range v.populations {
		y := pick[float64](v, string(s), p)
		shown = append(shown, y...)
		// Dashes keep a curve visible under another with the same values.
		panel.Layers = append(panel.Layers, chart.Line{
			Name: population.Name, X: x, Y: y, Color: chart.Series(p), Width: 1.3, Dashed: p%2 == 1,
		})
		if !v.simulated {
			if len(x) <= 30 {
				panel.Layers = append(panel.Layers, chart.Points{
					X: x, Y: y, Color: chart.Series(p), Marker: chart.Dot, Radius: 1.3,
				})
			}
			continue
		}
		measured, stderr := pick[float64](v, "measured_"+string(s), p), pick[float64](v, "stderr_"+string(s), p)
		verdicts := pick[string](v, "verdict_"+string(s), p)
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
	panel.Y = valueAxis(s, shown)
	return panel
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

// gaps names the stretches of a line without a solution.
func (v *view) gaps() []string {
	const most = 6
	var notes []string
	statuses, a := pick[string](v, "status", 0), v.axes[0]
	for from, to := 0, 0; from < len(statuses) && len(notes) < most; from = to {
		for to < len(statuses) && statuses[to] == statuses[from] {
			to++
		}
		if statuses[from] != string(theory.Converged) {
			span := strings.TrimSpace(fmt.Sprintf("%.4g %s", a.Values[to-1], a.Unit))
			if to-from > 1 {
				span = fmt.Sprintf("%.4g to %s", a.Values[from], span)
			}
			notes = append(notes, fmt.Sprintf("No solution (%s) at %s = %s.", statuses[from], a.Name, span))
		}
	}
	return notes
}

var verdictColors = map[string]chart.Color{
	string(compare.Agrees): chart.Blue, string(compare.Differs): chart.Red,
	string(compare.Inconclusive): chart.LightGray, study.Runaway: chart.Black, study.Skipped: chart.Gray,
}

func (v *view) maps() []*chart.Panel {
	var panels []*chart.Panel
	add := func(title string, h chart.HeatMap) {
		h.X, h.Y = v.axes[0].Values, v.axes[1].Values
		panels = append(panels,
			&chart.Panel{Title: title, X: chartAxis(v.axes[0]), Y: chartAxis(v.axes[1]), Layers: []chart.Layer{h}})
	}
	unsolved := pick[string](v, "status", 0)
	for i, status := range unsolved {
		if status == string(theory.Converged) {
			unsolved[i] = ""
		}
	}
	for p, population := range v.populations {
		for _, s := range []compare.Statistic{compare.Rate, compare.TauC} {
			z := pick[float64](v, string(s), p)
			add(population.Name+": theory", chart.HeatMap{Z: z, Bar: valueAxis(s, z), Mask: unsolved})
		}
		if !v.simulated {
			continue
		}
		outcomes := pick[string](v, "simulation", p)
		for _, s := range []compare.Statistic{compare.Rate, compare.TauC} {
			verdicts := pick[string](v, "verdict_"+string(s), p)
			for i := range verdicts {
				if outcomes[i] == study.Runaway || outcomes[i] == study.Skipped {
					verdicts[i] = outcomes[i]
				} else if unsolved[i] != "" {
					verdicts[i] = unsolved[i]
				}
			}
			name, _, _ := strings.Cut(labels[s], " (")
			add(population.Name+": verdict on the "+name, chart.HeatMap{Mask: verdicts, MaskColors: verdictColors})
		}
	}
	return panels
}
