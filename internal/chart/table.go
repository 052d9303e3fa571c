package chart

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/table"
)

// The numeric columns that a panel's table may have.
const (
	columnX = iota
	columnBinStart
	columnBinEnd
	columnY
	columnLow
	columnHigh
	columnZ
)

type numbers map[int]float64

// record is one plotted point or cell.
type record struct {
	series, mask string
	numbers      numbers
}

// sheet collects the records of a panel.
type sheet struct {
	x       *Axis
	z       string // the name of columnZ
	records []record
}

// add keeps a record unless it lies beyond the ends of the X axis.
func (t *sheet) add(r record) {
	if x, ok := r.numbers[columnX]; !ok || !t.x.fixed() || x >= t.x.Min && x <= t.x.Max {
		t.records = append(t.records, r)
	}
}

func (t *sheet) addSeries(name string, x, y, low, high []float64) {
	for i := range x {
		t.add(record{series: name, numbers: numbers{columnX: x[i], columnY: valueOrNaN(y, i),
			columnLow: valueOrNaN(low, i), columnHigh: valueOrNaN(high, i)}})
	}
}

func columnName(a Axis, fallback string) string { return cmp.Or(a.Column, Plain(a.Label), fallback) }

// Table returns the panel's numbers, with a row for each point or cell. Its
// columns are series, the two axes, and where they apply bin_start and bin_end,
// low and high, the colour bar's quantity and masked.
func (p *Panel) Table() table.Table {
	t := &sheet{x: &p.X}
	for _, layer := range p.Layers {
		layer.tabulate(t)
	}
	series, masks := make([]string, len(t.records)), make([]string, len(t.records))
	for i, r := range t.records {
		series[i], masks[i] = Plain(r.series), Plain(r.mask)
	}
	columns := []table.Column{{Name: "series", Values: series}}
	names := [...]string{
		columnX: columnName(p.X, "x"), columnBinStart: "bin_start", columnBinEnd: "bin_end",
		columnY: columnName(p.Y, "y"), columnLow: "low", columnHigh: "high", columnZ: t.z,
	}
	for c, name := range names {
		values := make([]float64, len(t.records))
		used := false
		for i, r := range t.records {
			v, ok := r.numbers[c]
			if !ok {
				v = math.NaN()
			}
			values[i], used = v, used || !math.IsNaN(v)
		}
		if used {
			columns = append(columns, table.Column{Name: name, Values: values})
		}
	}
	// On an axis of categories, the table lists their names and not their positions.
	if len(p.X.Ticks) > 0 && len(columns) > 1 && columns[1].Name == names[columnX] {
		if labels, ok := categoryNames(p.X.Ticks, columns[1].Values.([]float64)); ok {
			columns[1].Values = labels
		}
	}
	if slices.ContainsFunc(masks, func(m string) bool { return m != "" }) {
		columns = append(columns, table.Column{Name: "masked", Values: masks})
	}
	return table.Table{Columns: columns}
}

// categoryNames returns the label nearest to each place, if the ticks are those
// of [Categories].
func categoryNames(ticks []Tick, places []float64) ([]string, bool) {
	for i, t := range ticks {
		if t.Value != float64(i) {
			return nil, false
		}
	}
	names := make([]string, len(places))
	for i, x := range places {
		if !(x > -0.5 && x < float64(len(ticks))-0.5) {
			return nil, false
		}
		names[i] = Plain(ticks[int(math.Round(x))].Label)
	}
	return names, true
}
