// Package table writes tables as CSV, Arrow or Parquet, and reads Arrow and Parquet files without trusting them.
package table

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// Column is a named list of values.
type Column struct {
	Name string
	// Values is a []float64, []int64, []uint32 or []string, or a [][]float64 with a list in each row. NaN stands
	// for an undefined number: an empty cell in CSV, and null in Arrow.
	Values any
	Unit   string // kept as Arrow field metadata
}

// Table is a list of columns of equal length.
type Table struct {
	Columns  []Column
	Metadata map[string]string // Arrow and Parquet only
	Compress bool              // with Zstandard; Arrow and Parquet only
}

// Column returns the values of the named column, or nil.
func (t *Table) Column(name string) any {
	for _, c := range t.Columns {
		if c.Name == name {
			return c.Values
		}
	}
	return nil
}

// rows returns the common length of the columns.
func rows(columns []Column) (int, error) {
	n := 0
	for i, c := range columns {
		switch c.Values.(type) {
		case []float64, []int64, []uint32, []string, [][]float64:
		default:
			return 0, fmt.Errorf("table: column %s holds %T", c.Name, c.Values)
		}
		length := reflect.ValueOf(c.Values).Len()
		if i > 0 && length != n {
			return 0, fmt.Errorf("table: column %s has %d rows, and %s has %d", c.Name, length, columns[0].Name, n)
		}
		n = length
	}
	return n, nil
}

// Format is a way to store a table.
type Format int

// The formats.
const (
	Unknown Format = iota
	CSV
	TSV
	Arrow
	Parquet
)

// Binary reports whether the format keeps types and metadata, which text does not.
func (f Format) Binary() bool { return f == Arrow || f == Parquet }

// FormatOf returns the format that a file's extension names.
func FormatOf(path string) Format {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".csv":
		return CSV
	case ".tsv":
		return TSV
	case ".arrow", ".feather", ".ipc":
		return Arrow
	case ".parquet":
		return Parquet
	default:
		return Unknown
	}
}

// encoder turns batches of rows into the bytes of one format.
type encoder interface {
	encode(columns []Column, rows int) error
	finish() error
}

// Writer writes a table that is too long to hold in memory.
type Writer struct {
	file    *atomicfile.File
	buffer  *bufio.Writer
	zipper  *gzip.Writer // nil unless the name ends in .gz
	encoder encoder
	shape   []Column
}

// Create starts a file, in the format that its extension names, with the
// columns of t and the rows that t already has. A further .gz compresses text.
func Create(path string, t Table) (*Writer, error) {
	plain, zipped := strings.CutSuffix(path, ".gz")
	format := FormatOf(plain)
	if format == Unknown || zipped && format.Binary() {
		return nil, fmt.Errorf("%s: a table's name must end in .csv, .tsv, .arrow or .parquet", path)
	}
	n, err := rows(t.Columns)
	if err != nil {
		return nil, err
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, buffer: bufio.NewWriterSize(file, 1<<16), shape: append([]Column(nil), t.Columns...)}
	if zipped {
		w.zipper, _ = gzip.NewWriterLevel(file, gzip.BestSpeed) // the level is valid
		w.buffer.Reset(w.zipper)
	}
	switch format {
	case Arrow:
		w.encoder, err = newArrowEncoder(w.buffer, t)
	case Parquet:
		w.encoder, err = newParquetEncoder(w.buffer, t)
	case TSV:
		w.encoder, err = newTextEncoder(w.buffer, '\t', t.Columns)
	case CSV, Unknown: // Unknown was refused above
		w.encoder, err = newTextEncoder(w.buffer, ',', t.Columns)
	}
	if err == nil && n > 0 {
		err = w.encoder.encode(t.Columns, n)
	}
	if err != nil {
		file.Abort()
		return nil, err
	}
	return w, nil
}

// Append adds rows: one slice for each column, of that column's type.
func (w *Writer) Append(values ...any) error {
	if len(values) != len(w.shape) {
		return fmt.Errorf("table: %d columns appended to %d", len(values), len(w.shape))
	}
	for i, v := range values {
		if reflect.TypeOf(v) != reflect.TypeOf(w.shape[i].Values) {
			return fmt.Errorf("table: %T appended to column %s", v, w.shape[i].Name)
		}
		w.shape[i].Values = v
	}
	n, err := rows(w.shape)
	if err != nil || n == 0 {
		return err
	}
	return w.encoder.encode(w.shape, n)
}

// AppendColumns is Append for the values of some columns.
func (w *Writer) AppendColumns(columns []Column) error {
	values := make([]any, len(columns))
	for i, c := range columns {
		values[i] = c.Values
	}
	return w.Append(values...)
}

// Close finishes the file and gives it its name.
func (w *Writer) Close() error {
	defer w.file.Abort()
	if err := w.encoder.finish(); err != nil {
		return err
	}
	if err := w.buffer.Flush(); err != nil {
		return err
	}
	if w.zipper != nil {
		if err := w.zipper.Close(); err != nil {
			return err
		}
	}
	return w.file.Commit()
}

// Abort discards the file. After Close it does nothing.
func (w *Writer) Abort() { w.file.Abort() }

// Save writes t to path, whole or not at all, in the format that the extension
// names.
func Save(path string, t Table) error {
	w, err := Create(path, t)
	if err != nil {
		return err
	}
	return w.Close()
}
