package table

import (
	"bytes"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// Stored is a table of typed columns in a binary file, whatever its format.
type Stored struct {
	Fields   []Field
	Metadata map[string]string
	Rows     int64 // as the file states it

	// Scan calls use for each batch of rows, with the cells of the chosen columns, none of which may be
	// [Unreadable]. The cells are valid during the call only. Each call of Scan starts at the first row.
	Scan func(columns []int, use func(rows int, cells []Cells) error) error
}

// Content is the kind of value that a column holds.
type Content int

// The kinds of value.
const (
	Unreadable Content = iota // lists, dates and all else
	Integers
	Floats
	Texts
)

// Field describes a column of a [Stored] table.
type Field struct {
	Name    string
	Content Content
	Type    string  // as the format calls it, for messages
	Unit    string  // from the column's metadata
	Tick    float64 // for a column of durations or times of day, the seconds in one unit
}

// Cells gives the values of one column in one batch, by row.
type Cells struct {
	Number  func(row int) float64 // nil for text
	Text    func(row int) string  // nil for numbers
	Missing func(row int) bool    // nil if no value is missing
}

// ReadStored opens a Parquet or an Arrow file. The first bytes say which it is, or else the extension of path.
func ReadStored(f *io.SectionReader, path string) (*Stored, error) {
	start := make([]byte, len(fileMagic))
	_, _ = f.ReadAt(start, 0) // both readers refuse a file that is too short or cannot be read
	if bytes.HasPrefix(start, []byte(parquetMagic)) || FormatOf(path) == Parquet && !isArrow(start) {
		return readParquet(f, f.Size())
	}
	r, err := NewArrowReader(f, f.Size())
	if err != nil {
		return nil, err
	}
	return r.stored(), nil
}

// IsStored reports whether a file that starts with these bytes is Arrow or Parquet.
func IsStored(start []byte) bool {
	return isArrow(start) || bytes.HasPrefix(start, []byte(parquetMagic))
}

func (r *ArrowReader) stored() *Stored {
	s := &Stored{Metadata: r.Schema.Metadata().ToMap(), Rows: r.Rows}
	for _, f := range r.Schema.Fields() {
		s.Fields = append(s.Fields, arrowField(f))
	}
	s.Scan = func(columns []int, use func(int, []Cells) error) error {
		fresh, err := NewArrowReader(r.in, r.size)
		if err != nil {
			return err
		}
		cells := make([]Cells, len(columns))
		return fresh.Batches(func(batch arrow.Record) error {
			for i, column := range columns {
				cells[i] = arrowCells(batch.Column(column))
			}
			return use(int(batch.NumRows()), cells)
		})
	}
	return s
}

func arrowField(f arrow.Field) Field {
	field := Field{Name: f.Name, Type: f.Type.String()}
	field.Unit, _ = f.Metadata.GetValue("unit")
	values := f.Type
	if dictionary, ok := values.(*arrow.DictionaryType); ok {
		values = dictionary.ValueType
	}
	if id := values.ID(); id == arrow.DURATION || id == arrow.TIME32 || id == arrow.TIME64 {
		field.Tick = values.(arrow.TemporalWithUnit).TimeUnit().Multiplier().Seconds()
	}
	switch id := values.ID(); {
	case arrow.IsInteger(id) || field.Tick > 0 || id == arrow.BOOL:
		field.Content = Integers
	case id == arrow.FLOAT16 || id == arrow.FLOAT32 || id == arrow.FLOAT64 || id == arrow.DECIMAL128:
		field.Content = Floats
	case id == arrow.STRING || id == arrow.LARGE_STRING || id == arrow.STRING_VIEW || id == arrow.BINARY:
		field.Content = Texts
	}
	return field
}

func arrowCells(column arrow.Array) Cells {
	var c Cells
	switch a := column.(type) {
	case *array.Float64:
		c.Number = a.Value
	case *array.Float32:
		c.Number = widen(a.Float32Values())
	case *array.Float16:
		c.Number = func(row int) float64 { return float64(a.Value(row).Float32()) }
	case *array.Int8:
		c.Number = widen(a.Int8Values())
	case *array.Int16:
		c.Number = widen(a.Int16Values())
	case *array.Int32:
		c.Number = widen(a.Int32Values())
	case *array.Int64:
		c.Number = widen(a.Int64Values())
	case *array.Uint8:
		c.Number = widen(a.Uint8Values())
	case *array.Uint16:
		c.Number = widen(a.Uint16Values())
	case *array.Uint32:
		c.Number = widen(a.Uint32Values())
	case *array.Uint64:
		c.Number = widen(a.Uint64Values())
	case *array.Duration:
		c.Number = widen(a.DurationValues())
	case *array.Time32:
		c.Number = widen(a.Time32Values())
	case *array.Time64:
		c.Number = widen(a.Time64Values())
	case *array.Decimal128:
		divisor := math.Pow10(int(a.DataType().(*arrow.Decimal128Type).Scale))
		c.Number = func(row int) float64 { return a.Value(row).ToFloat64(0) / divisor }
	case *array.Boolean:
		c.Number = zeroOrOne(a.Value)
	case interface{ Value(int) string }: // string, large string and string view
		c.Text = a.Value
	case *array.Binary:
		c.Text = a.ValueString
	case *array.Dictionary:
		if values := arrowCells(a.Dictionary()); values.Number != nil {
			c.Number = func(row int) float64 { return values.Number(a.GetValueIndex(row)) }
		} else {
			c.Text = func(row int) string { return values.Text(a.GetValueIndex(row)) }
		}
	}
	if column.NullN() > 0 {
		c.Missing = column.IsNull
	}
	return c
}

type number interface {
	~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~float32 | ~float64
}

func widen[T number](values []T) func(int) float64 {
	return func(row int) float64 { return float64(values[row]) }
}

func zeroOrOne(value func(int) bool) func(int) float64 {
	return func(row int) float64 {
		if value(row) {
			return 1
		}
		return 0
	}
}
