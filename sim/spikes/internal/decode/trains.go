package decode

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
)

// Some files have no column of neurons. Each of their columns is the train of a neuron, or the whole file is one.

const maxTrainColumns = 65535

// readColumns decodes a text table whose columns may have any names and unequal lengths.
func readColumns(path string, f *io.SectionReader, o Options) (*Table, error) {
	open := func() (*textfile.Table, error) {
		return textfile.NewColumns(io.NewSectionReader(f, 0, f.Size()), path, o.IsTime, o.Shape != ColumnEach)
	}
	rows, err := open()
	if err != nil {
		return nil, err
	}
	t := &Table{Path: path, IsText: true, HeaderLine: rows.HeaderLine}
	isText := func(line string) bool {
		return !strings.ContainsAny(line[:1], "#%") &&
			!slices.ContainsFunc(strings.FieldsFunc(line, isDelimiter), o.IsTime)
	}
	if rows.Width() == 0 && slices.ContainsFunc(rows.Above, isText) {
		return nil, fmt.Errorf("%s holds text, and no times: leave it out, or empty it if its neuron is silent", path)
	}
	t.Columns = slices.Repeat([]Column{{Content: table.Texts}}, rows.Width())
	for i, name := range rows.Header {
		t.Columns[i].Name = name
	}
	if line, found := rows.RowLikeTitle(); found && line == rows.Above[len(rows.Above)-1] {
		t.Notes = append(t.Notes, fmt.Sprintf("%s: the line %.60q is taken for a header, and left out.", path, line))
	}
	numbered := o.Shape == ColumnEach && rows.Header == nil && rows.Width() > 1 && startsWithLabels(rows)
	if numbered {
		t.Notes = append(t.Notes, path+": the first line has only whole numbers, and is taken for the neurons' names.")
	}
	t.Scan = func(_ []int, use func(Row) error) error {
		rows, err := open()
		if err != nil {
			return err
		} else if numbered {
			rows.Next()
		}
		for rows.Next() {
			if o.Shape == ColumnEach && rows.HidesGaps() {
				return rows.Errorf("this row is short, and spaces do not show which columns have ended: " +
					"separate the columns with tabs or commas, or fill them up with NaN")
			}
			if err := use(textRow{rows}); err != nil {
				return err
			}
		}
		return rows.Err()
	}
	return t, nil
}

func isDelimiter(r rune) bool { return strings.ContainsRune("\t;,|", r) }

// startsWithLabels reports whether the first row names the columns by numbers: it counts them, or it has whole
// numbers above a row with fractions.
func startsWithLabels(rows *textfile.Table) bool {
	counts, whole := true, true
	var previous uint64
	rows.Next()
	for i := range rows.Width() {
		if i == 0 && len(rows.Field(0)) == 0 { // above the numbers of the rows
			continue
		}
		n, err := rows.Uint(i)
		whole = whole && err == nil && !strings.ContainsAny(string(rows.Field(i)), ".,eE")
		counts, previous = counts && (n == previous+1 || n == 0 && i <= 1), n
	}
	for i := 0; whole && !counts && (i > 0 || rows.Next()) && i < rows.Width(); i++ {
		x, err := rows.Float(i)
		counts = err == nil && x != math.Trunc(x)
	}
	return whole && counts
}

// TimeIn returns the time in a cell, and NaN for a gap.
func TimeIn(row Row, column int) (float64, error) {
	_, isText := row.(textRow)
	if isText && textfile.IsGap(row.Text(column)) {
		return math.NaN(), nil
	}
	x, err := row.Number(column)
	if err != nil && !isText { // only a missing value fails there
		return math.NaN(), nil
	}
	return x, err
}

// asTrains makes a table of spikes from tables in which each column is a neuron. With oneRow, the cells of the only
// row are one neuron's.
func asTrains(path string, sources []*Table, o Options, oneRow bool) (*Table, error) {
	t := &Table{Path: path, IsText: sources[0].IsText, FromZero: true, Notes: sources[0].Notes}
	t.Columns = []Column{{Name: "neuron", Content: table.Integers}, {Name: "time", Content: table.Floats}}
	chosen, units := make([][]int, len(sources)), map[Column]bool{}
	for k, source := range sources {
		for i, c := range source.Columns {
			switch {
			case !source.IsText && c.Content != table.Integers && c.Content != table.Floats:
				return nil, fmt.Errorf("%s: column %q holds %s, not times", path, c.Name, c.Type)
			case i == 0 && len(source.Columns) > 1 && !oneRow && numbersRows(source):
				t.Notes = append(t.Notes, path+": the first column numbers the rows, and is left out.")
			default:
				chosen[k], t.Neurons = append(chosen[k], i), t.Neurons+1
				words := strings.Split(textfile.Key(c.Name), "_")
				if unit := words[len(words)-1]; TimeUnits[unit] > 0 {
					c.Unit = unit
				}
				t.Columns[1].Unit, t.Columns[1].Tick = c.Unit, c.Tick
				units[t.Columns[1]] = true
			}
		}
	}
	switch {
	case oneRow:
		t.Neurons = 1
	case t.Neurons > maxTrainColumns:
		return nil, fmt.Errorf("%s has %d columns, and the limit is %d", path, t.Neurons, maxTrainColumns)
	case len(units) > 1:
		return nil, fmt.Errorf("%s: the names of its columns end in different units of time: give all the same", path)
	}
	t.Scan = func(_ []int, use func(Row) error) error {
		trains, spike, first := make([]train, t.Neurons), &spikeRow{}, 0
		for k, source := range sources {
			err := source.Scan(chosen[k], func(row Row) (err error) {
				spike.place = row
				for i, column := range chosen[k] {
					if !oneRow {
						spike.neuron = float64(first + i)
					}
					if spike.time, err = TimeIn(row, column); err != nil {
						return err
					}
					isSpike, inOrder := trains[int(spike.neuron)].add(spike.time)
					if o.AnyOrder && !math.IsNaN(spike.time) {
						err = use(spike)
					} else if !inOrder {
						return row.Errorf("the times of column %d do not ascend, as those of one neuron must: "+
							"sort them, or, if they start again in each trial, save a table with a trial column",
							column+1)
					} else if isSpike {
						err = use(spike)
					}
					if err != nil {
						return err
					}
				}
				return nil
			})
			if first += len(chosen[k]); err != nil {
				return err
			}
		}
		if slices.ContainsFunc(trains, func(t train) bool { return t.padded }) {
			t.Notes = append(t.Notes, path+": zeros or negative numbers after the last spike are taken for padding.")
		}
		return nil
	}
	return t, nil
}

// A train checks that the times of one neuron ascend. A matrix may fill up its short columns with 0 or −1.
type train struct {
	last            float64
	started, padded bool
}

func (t *train) add(time float64) (isSpike, inOrder bool) {
	switch {
	case math.IsNaN(time):
		return false, true
	case t.started && time <= 0 && time == math.Trunc(time) && (t.last > 0 || time == t.last):
		t.padded = true
		return false, true
	case t.padded || t.started && time < t.last:
		return false, false
	}
	t.started, t.last = true, time
	return true, true
}

// numbersRows reports whether the first column counts the rows from 0 or 1, as pandas and R write it.
func numbersRows(t *Table) bool {
	const enough = 20
	rows, next := 0, 0.0
	_ = t.Scan([]int{0}, func(row Row) error { // the full scan reports any fault
		x, err := row.Number(0)
		if rows++; err != nil || x != next && (rows > 1 || x != 1) {
			rows = 0
		}
		if next = x + 1; rows == 0 || rows == enough {
			return io.EOF
		}
		return nil
	})
	return rows > 2
}

// oneTrain takes a table that should hold one neuron: as a column, as a row, or as a table with named columns.
func oneTrain(t *Table, o Options) (*Table, error) {
	named := slices.ContainsFunc(t.Columns, func(c Column) bool { return o.IsTime(c.Name) })
	if len(t.Columns) == 0 || len(t.Columns) > 1 && named {
		return t, nil
	}
	rows := 0
	_ = t.Scan(nil, func(Row) error {
		if rows++; rows > 1 {
			return io.EOF
		}
		return nil
	})
	if len(t.Columns) > 1 && rows > 1 {
		return nil, fmt.Errorf("%s has %d columns, and one list of times is expected: name that column time_s or "+
			"time_ms, and write a decimal point in place of any comma", t.Path, len(t.Columns))
	}
	return asTrains(t.Path, []*Table{t}, o, len(t.Columns) > 1)
}

// spikeRow is one spike, as the columns neuron, time and a third that has a name in it.
type spikeRow struct {
	place interface {
		Errorf(format string, args ...any) error
	}
	neuron, time float64
	name         []byte
}

func (r *spikeRow) Number(column int) (float64, error) {
	if column == 0 {
		return r.neuron, nil
	}
	return r.time, nil
}

func (r *spikeRow) Whole(column int) (float64, error)       { return r.Number(column) }
func (r *spikeRow) Text(int) []byte                         { return r.name }
func (r *spikeRow) Errorf(format string, args ...any) error { return r.place.Errorf(format, args...) }
