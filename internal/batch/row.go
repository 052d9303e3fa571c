package batch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
)

// Field describes a column of a job's table.
type Field struct {
	Name, Unit, Meaning string
	empty               any // a slice of the column's type
}

// Row is built cell by cell, each with its column's description, so that the
// values, the schema and the documentation of a table have one source.
type Row struct {
	Fields []Field
	Cells  []string // exact, and able to hold NaN
}

// Float adds a number, which may be NaN.
func (r *Row) Float(name string, value float64, unit, meaning string) {
	r.add(Field{name, unit, meaning, []float64{}}, strconv.FormatFloat(value, 'g', -1, 64))
}

// Int adds a whole number.
func (r *Row) Int(name string, value int64, meaning string) {
	r.add(Field{name, "", meaning, []int64{}}, strconv.FormatInt(value, 10))
}

// Text adds a string.
func (r *Row) Text(name, value, meaning string) { r.add(Field{name, "", meaning, []string{}}, value) }

// List adds some numbers as one cell.
func (r *Row) List(name string, values []float64, unit, meaning string) {
	r.add(Field{name, unit, meaning, [][]float64{}}, strings.Trim(fmt.Sprint(values), "[]"))
}

func (r *Row) add(f Field, cell string) {
	r.Fields, r.Cells = append(r.Fields, f), append(r.Cells, cell)
}

// Table joins the rows of the units below total, which must all be done.
func (j *Journal) Table(fields []Field, total int) (table.Table, error) {
	return j.table(fields, 0, total)
}

// Shape returns the table without any rows.
func Shape(fields []Field) (t table.Table) {
	for _, f := range fields {
		t.Columns = append(t.Columns, table.Column{Name: f.Name, Unit: f.Unit, Values: f.empty})
	}
	return t
}

func (j *Journal) table(fields []Field, first, end int) (table.Table, error) {
	var rows [][]string
	for unit := first; unit < end; unit++ {
		own, err := j.read(unit)
		if err != nil {
			return table.Table{}, fmt.Errorf("cannot read a finished result again: %w; repeat the command", err)
		}
		for _, row := range own {
			if len(row) != len(fields) {
				return table.Table{}, fmt.Errorf("%s holds results with other columns: remove it", j.dir)
			}
			rows = append(rows, row)
		}
	}
	t := Shape(fields)
	for i, f := range fields {
		var err error
		c := &t.Columns[i]
		switch f.empty.(type) {
		case []float64:
			c.Values, err = column(rows, i, func(s string) (float64, error) { return strconv.ParseFloat(s, 64) })
		case []int64:
			c.Values, err = column(rows, i, func(s string) (int64, error) { return strconv.ParseInt(s, 10, 64) })
		case [][]float64:
			c.Values, err = column(rows, i, parseList)
		default:
			c.Values, err = column(rows, i, func(s string) (string, error) { return s, nil })
		}
		if err != nil {
			return table.Table{}, fmt.Errorf("%s: column %s: %w", j.dir, f.Name, err)
		}
	}
	return t, nil
}

func parseList(cell string) (values []float64, err error) {
	for text := range strings.FieldsSeq(cell) {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return nil, err
		}
		values = append(values, x)
	}
	return values, nil
}

func column[T any](rows [][]string, i int, parse func(string) (T, error)) (values []T, err error) {
	values = make([]T, len(rows))
	for r := 0; r < len(rows) && err == nil; r++ {
		values[r], err = parse(rows[r][i])
	}
	return values, err
}

// cells is the inverse of [Journal.Table].
func cells(t *table.Table, fields []Field) ([][]string, error) {
	var rows [][]string
	for _, f := range fields {
		var column Row
		switch values := t.Column(f.Name).(type) {
		case []float64:
			for _, v := range values {
				column.Float("", v, "", "")
			}
		case []int64:
			for _, v := range values {
				column.Int("", v, "")
			}
		case [][]float64:
			for _, v := range values {
				column.List("", v, "", "")
			}
		case []string:
			column.Cells = values
		default:
			return nil, errors.New("there is no column " + f.Name)
		}
		if rows == nil {
			rows = make([][]string, len(column.Cells))
		}
		for i, cell := range column.Cells {
			rows[i] = append(rows[i], cell)
		}
	}
	return rows, nil
}
