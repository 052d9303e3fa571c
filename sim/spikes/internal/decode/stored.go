package decode

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spikefield/spikefield/internal/table"
)

// fromStored gives row by row what a binary format stores column by column.
func fromStored(path string, stored *table.Stored, fileBytes int64) *Table {
	t := &Table{Path: path, Metadata: stored.Metadata, Rows: stored.Rows, Capacity: int(min(stored.Rows, fileBytes))}
	t.Columns = slices.Clone(stored.Fields)
	t.Scan = func(columns []int, use func(Row) error) error {
		row := &storedRow{table: t, cells: make([]table.Cells, len(t.Columns))}
		var useErr error // names the file already
		err := stored.Scan(columns, func(rows int, cells []table.Cells) error {
			for i, column := range columns {
				row.cells[column] = cells[i]
			}
			for row.index = 0; row.index < rows && useErr == nil; row.index++ {
				useErr = use(row)
			}
			row.before += int64(rows)
			return useErr
		})
		if err != nil && useErr == nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return err
	}
	return t
}

type storedRow struct {
	table  *Table
	cells  []table.Cells // by column
	index  int           // in the batch
	before int64         // rows in earlier batches
	text   []byte
}

func (r *storedRow) Number(column int) (float64, error) {
	c := &r.cells[column]
	if c.Missing != nil && c.Missing(r.index) {
		return 0, fmt.Errorf("%s: row %d has no value for %q", r.table.Path, r.number(), r.table.Columns[column].Name)
	}
	return c.Number(r.index), nil
}

func (r *storedRow) Whole(column int) (float64, error) { return r.Number(column) }

func (r *storedRow) Text(column int) []byte {
	c := &r.cells[column]
	switch r.text = r.text[:0]; {
	case c.Missing != nil && c.Missing(r.index):
	case c.Text != nil:
		r.text = append(r.text, c.Text(r.index)...)
	default:
		if x := c.Number(r.index); math.Abs(x) < 1<<53 && x == math.Trunc(x) {
			r.text = strconv.AppendInt(r.text, int64(x), 10)
		} else {
			r.text = table.AppendFloat(r.text, x)
		}
	}
	return r.text
}

func (r *storedRow) number() int64 { return r.before + int64(r.index) + 1 }

func (r *storedRow) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: row %d: %s", r.table.Path, r.number(), fmt.Sprintf(format, args...))
}
