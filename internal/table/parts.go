package table

import (
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// Parts reads an Arrow file that a [Writer] wrote, one batch of rows at a time. It needs no closing.
type Parts struct {
	Metadata map[string]string
	Count    int
	Rows     int64

	path string
	file *ipc.FileReader
}

// Reopened is the path of a file that is opened for each read, and so is never held open.
type Reopened string

// ReadAt implements [io.ReaderAt].
func (path Reopened) ReadAt(p []byte, offset int64) (int, error) {
	f, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return f.ReadAt(p, offset)
}

// OpenParts checks the structure of a file, and reads none of its rows.
func OpenParts(path string) (*Parts, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	r, err := NewArrowReader(Reopened(path), info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file, ok := r.source.(*ipc.FileReader)
	if !ok {
		return nil, fmt.Errorf("%s: %w: it is a stream", path, ErrDamaged)
	}
	return &Parts{r.Schema.Metadata().ToMap(), file.NumRecords(), r.Rows, path, file}, nil
}

// At returns one part, counted from 0.
func (p *Parts) At(part int) (*Table, error) { return p.between(part, part+1) }

// Load reads an Arrow file that Save wrote.
func Load(path string) (*Table, error) {
	p, err := OpenParts(path)
	if err != nil {
		return nil, err
	}
	return p.between(0, p.Count)
}

func (p *Parts) between(first, end int) (*Table, error) {
	t := &Table{Metadata: p.Metadata}
	for _, f := range p.file.Schema().Fields() {
		unit, _ := f.Metadata.GetValue("unit")
		t.Columns = append(t.Columns, Column{Name: f.Name, Unit: unit})
	}
	for part := first; part < end; part++ {
		if err := p.extend(t, part); err != nil {
			return nil, fmt.Errorf("%s: %w", p.path, err)
		}
	}
	return t, nil
}

func (p *Parts) extend(t *Table, part int) (err error) {
	defer catch(&err, ErrDamaged)
	batch, err := p.file.Record(part)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	for i, column := range batch.Columns() {
		if int64(column.Len()) != batch.NumRows() {
			return fmt.Errorf("%w: its columns differ in length", ErrDamaged)
		}
		switch c := &t.Columns[i]; a := column.(type) {
		case *array.Float64:
			extend(c, a, math.NaN(), a.Value)
		case *array.Int64:
			extend(c, a, 0, a.Value)
		case *array.Uint32:
			extend(c, a, 0, a.Value)
		case *array.String:
			extend(c, a, "", func(row int) string { return strings.Clone(a.Value(row)) })
		case *array.List:
			var flat Column
			items := a.ListValues().(*array.Float64)
			extend(&flat, items, math.NaN(), items.Value)
			numbers, _ := flat.Values.([]float64)
			extend(c, a, nil, func(row int) []float64 { from, to := a.ValueOffsets(row); return numbers[from:to] })
		default:
			return fmt.Errorf("column %s has the unexpected type %s", c.Name, a.DataType())
		}
	}
	return nil
}

func extend[T any](c *Column, a arrow.Array, null T, value func(int) T) {
	values, _ := c.Values.([]T)
	for row := range a.Len() {
		if a.IsNull(row) {
			values = append(values, null)
		} else {
			values = append(values, value(row))
		}
	}
	c.Values = values
}
