package spikes

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
)

// readArrow takes the rows of an Arrow table of any origin.
func (in *importer) readArrow(path string, r *table.ArrowReader) error {
	switch h, err := parseMetadata(r.Schema.Metadata().ToMap()); {
	case err == nil:
		in.own, in.Header = &h, h
	case !errors.Is(err, ErrNoHeader):
		return err
	}
	var names []string
	for _, f := range r.Schema.Fields() {
		names = append(names, f.Name)
	}
	c, err := findColumns(names)
	if err != nil {
		return err
	}
	field := r.Schema.Field(c.time)
	if duration, typed := field.Type.(*arrow.DurationType); typed {
		c.unit = duration.Unit.Multiplier().Seconds()
	} else if unit, _ := field.Metadata.GetValue("unit"); c.unit == 0 {
		c.unit = timeUnits[textfile.Key(unit)]
	}
	if in.own != nil {
		c.convention = spikefield
	}
	if err := in.adopt(path, c.layout); err != nil {
		return err
	}
	in.Times, in.Neurons = slices.Grow(in.Times, r.Capacity()), slices.Grow(in.Neurons, r.Capacity())
	before := len(in.Times)
	return r.Batches(func(batch arrow.Record) error { return in.addBatch(batch, c, len(in.Times)-before) })
}

func (in *importer) addBatch(batch arrow.Record, c columns, rowsBefore int) error {
	var number [3]func(int) float64
	for i, column := range []int{c.time, c.offset, c.neuron} {
		if column < 0 {
			number[i] = func(int) float64 { return 0 }
		} else if number[i] = numbers(batch.Column(column)); number[i] == nil {
			return fmt.Errorf("column %q holds %s, not numbers", batch.ColumnName(column), batch.Column(column).DataType())
		}
	}
	var label func(int) string
	if c.labelled {
		if label = texts(batch.Column(c.population)); label == nil {
			return fmt.Errorf("column %q holds %s, not names", batch.ColumnName(c.population), batch.Column(c.population).DataType())
		}
	}
	for _, column := range []int{c.time, c.offset, c.neuron, c.population} {
		for row := 0; column >= 0 && batch.Column(column).NullN() > 0 && row < int(batch.NumRows()); row++ {
			if batch.Column(column).IsNull(row) {
				return fmt.Errorf("row %d has no value for %q", rowsBefore+row+1, batch.ColumnName(column))
			}
		}
	}
	for row := range int(batch.NumRows()) {
		err := in.add(number[0](row), number[1](row), number[2](row))
		if err == nil && c.labelled {
			err = in.addLabel(label(row))
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", rowsBefore+row+1, err)
		}
	}
	return nil
}

func widen[T ~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~float32 | ~float64](value func(int) T) func(int) float64 {
	return func(row int) float64 { return float64(value(row)) }
}

// numbers returns a way to read a numeric column of any width, or nil.
func numbers(column arrow.Array) func(row int) float64 {
	switch a := column.(type) {
	case *array.Float64:
		return a.Value
	case *array.Float32:
		return widen(a.Value)
	case *array.Float16:
		return func(row int) float64 { return float64(a.Value(row).Float32()) }
	case *array.Int8:
		return widen(a.Value)
	case *array.Int16:
		return widen(a.Value)
	case *array.Int32:
		return widen(a.Value)
	case *array.Int64:
		return widen(a.Value)
	case *array.Uint8:
		return widen(a.Value)
	case *array.Uint16:
		return widen(a.Value)
	case *array.Uint32:
		return widen(a.Value)
	case *array.Uint64:
		return widen(a.Value)
	case *array.Duration:
		return widen(a.Value)
	case *array.Dictionary:
		if value := numbers(a.Dictionary()); value != nil {
			return func(row int) float64 { return value(a.GetValueIndex(row)) }
		}
	}
	return nil
}

// texts returns a way to read a column of names, or nil. Numbers serve as names.
func texts(column arrow.Array) func(row int) string {
	switch a := column.(type) {
	case interface{ Value(int) string }: // string, large string and string view
		return a.Value
	case *array.Binary:
		return a.ValueString
	case *array.Dictionary:
		if value := texts(a.Dictionary()); value != nil {
			return func(row int) string { return value(a.GetValueIndex(row)) }
		}
	}
	if value := numbers(column); value != nil {
		return func(row int) string { return strconv.FormatFloat(value(row), 'f', -1, 64) }
	}
	return nil
}
