package table

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// parquetMagic starts and ends a Parquet file.
const parquetMagic = "PAR1"

// ErrDamagedParquet marks a Parquet file that is cut off or corrupt.
var ErrDamagedParquet = errors.New("not a whole Parquet file")

const parquetBatchRows = 1 << 13

// readParquet checks the structure of a Parquet file and reads its schema. Whatever the bytes are, reading
// neither panics nor allocates out of proportion to them.
func readParquet(in io.ReaderAt, size int64) (s *Stored, err error) {
	defer catch(&err, ErrDamagedParquet)
	if err := checkParquetFooter(in, size); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamagedParquet, err)
	}
	reader, err := file.NewParquetReader(io.NewSectionReader(in, 0, size))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamagedParquet, err)
	}
	p := &parquetFile{Reader: reader, in: in, size: size}
	s = &Stored{Metadata: map[string]string{}, Rows: reader.NumRows(), Scan: p.scan}
	for _, entry := range reader.MetaData().KeyValueMetadata() {
		s.Metadata[entry.Key] = entry.GetValue()
	}
	original := embeddedArrowFields(s.Metadata["ARROW:schema"])
	for i := range reader.MetaData().Schema.NumColumns() {
		column := reader.MetaData().Schema.Column(i)
		field := parquetField(column)
		field.Unit, field.Tick = original[field.Name].Unit, cmp.Or(field.Tick, original[field.Name].Tick)
		s.Fields = append(s.Fields, field)
	}
	if s.Rows < 0 {
		return nil, fmt.Errorf("%w: it claims %d rows", ErrDamagedParquet, s.Rows)
	}
	return s, nil
}

// embeddedArrowFields decodes the Arrow schema that pyarrow and polars put into a Parquet file. Parquet has no
// type for durations, so their unit is stated only there.
func embeddedArrowFields(encoded string) map[string]Field {
	message, _ := base64.StdEncoding.DecodeString(encoded) // a damaged schema is refused below
	message = append(message, endOfStream...)
	r, err := NewArrowReader(bytes.NewReader(message), int64(len(message)))
	if err != nil {
		return nil
	}
	fields := map[string]Field{}
	for _, f := range r.Schema.Fields() {
		fields[f.Name] = arrowField(f)
	}
	return fields
}

func parquetField(column *schema.Column) Field {
	field := Field{Name: column.Path(), Type: column.PhysicalType().String()}
	switch logical := column.LogicalType().(type) {
	case schema.NoLogicalType, schema.StringLogicalType, schema.EnumLogicalType, *schema.IntLogicalType:
	case *schema.TimeLogicalType:
		field.Tick = map[schema.TimeUnitType]float64{
			schema.TimeUnitMillis: 1e-3, schema.TimeUnitMicros: 1e-6, schema.TimeUnitNanos: 1e-9,
			schema.TimeUnitUnknown: 0,
		}[logical.TimeUnit()]
	case *schema.DecimalLogicalType:
		const mostBytes = 32
		if field.Type = logical.String(); column.TypeLength() > mostBytes {
			return field
		}
		field.Content = Floats
	default: // dates and the like, whose stored integers are not their values
		field.Type = logical.String()
		return field
	}
	if column.MaxRepetitionLevel() > 0 || column.MaxDefinitionLevel() > 1 {
		return Field{Name: field.Name, Type: "nested values"}
	}
	field.Content = cmp.Or(field.Content, map[parquet.Type]Content{
		parquet.Types.Boolean: Integers, parquet.Types.Int32: Integers, parquet.Types.Int64: Integers,
		parquet.Types.Float: Floats, parquet.Types.Double: Floats, parquet.Types.ByteArray: Texts,
	}[column.PhysicalType()])
	return field
}

type parquetFile struct {
	*file.Reader
	in   io.ReaderAt
	size int64
}

func (p *parquetFile) scan(columns []int, use func(int, []Cells) error) (err error) {
	defer catch(&err, ErrDamagedParquet)
	cells, fills := make([]Cells, len(columns)), make([]func(rows int) error, len(columns))
	total := int64(0)
	for g := range p.NumRowGroups() {
		group := p.RowGroup(g)
		if total += group.NumRows(); group.NumRows() < 0 || total > p.NumRows() {
			break
		} else if group.NumRows() == 0 {
			continue
		}
		for i, column := range columns {
			reader, err := p.openColumn(group, column)
			if err != nil {
				return err
			}
			fills[i] = bindCells(reader, &cells[i], int(min(group.NumRows(), parquetBatchRows)))
			if decimal, ok := reader.Descriptor().LogicalType().(*schema.DecimalLogicalType); ok {
				whole, divisor := cells[i].Number, math.Pow10(int(decimal.Scale()))
				cells[i].Number, cells[i].Text = func(row int) float64 { return whole(row) / divisor }, nil
			}
		}
		for left := group.NumRows(); left > 0; left -= parquetBatchRows {
			rows := int(min(left, parquetBatchRows))
			for _, fill := range fills {
				if err := fill(rows); err != nil {
					return parquetFault(err)
				}
			}
			if err := use(rows, cells); err != nil {
				return err
			}
		}
	}
	if total != p.NumRows() {
		return fmt.Errorf("%w: its index does not match its contents", ErrDamagedParquet)
	}
	return nil
}

func parquetFault(err error) error {
	if errors.Is(err, errUnsupported) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrDamagedParquet, err)
}

func (p *parquetFile) openColumn(group *file.RowGroupReader, column int) (file.ColumnChunkReader, error) {
	chunk, err := group.MetaData().ColumnChunk(column)
	if err == nil {
		err = checkParquetChunk(p.in, p.size, chunk)
	}
	if err != nil {
		return nil, parquetFault(err)
	}
	pages, err := group.GetColumnPageReader(column)
	if err != nil {
		return nil, parquetFault(err)
	}
	description, allocator := p.MetaData().Schema.Column(column), memory.NewGoAllocator()
	buffers := &sync.Pool{New: func() any { return memory.NewResizableBuffer(allocator) }}
	checked := &checkedPages{PageReader: pages, optional: description.MaxDefinitionLevel() > 0}
	return file.NewColumnReader(description, checked, allocator, buffers), nil
}

// bindCells points cells at a buffer, and returns the function that fills the buffer with the column's next rows.
func bindCells(reader file.ColumnChunkReader, cells *Cells, capacity int) (fill func(rows int) error) {
	integer, isInteger := reader.Descriptor().LogicalType().(*schema.IntLogicalType)
	unsigned := isInteger && !integer.IsSigned()
	switch r := reader.(type) {
	case *file.Float64ColumnChunkReader:
		values := make([]float64, capacity)
		cells.Number = widen(values)
		return filler(r, values, cells)
	case *file.Float32ColumnChunkReader:
		values := make([]float32, capacity)
		cells.Number = widen(values)
		return filler(r, values, cells)
	case *file.Int32ColumnChunkReader:
		values := make([]int32, capacity)
		if cells.Number = widen(values); unsigned {
			cells.Number = func(row int) float64 { return float64(uint32(values[row])) }
		}
		return filler(r, values, cells)
	case *file.Int64ColumnChunkReader:
		values := make([]int64, capacity)
		if cells.Number = widen(values); unsigned {
			cells.Number = func(row int) float64 { return float64(uint64(values[row])) }
		}
		return filler(r, values, cells)
	case *file.BooleanColumnChunkReader:
		values := make([]bool, capacity)
		cells.Number = zeroOrOne(func(row int) bool { return values[row] })
		return filler(r, values, cells)
	case *file.ByteArrayColumnChunkReader:
		values := make([]parquet.ByteArray, capacity)
		cells.Text = func(row int) string { return values[row].String() }
		if _, ok := reader.Descriptor().LogicalType().(*schema.DecimalLogicalType); ok {
			cells.Number = func(row int) float64 { return bigEndianInteger(values[row]) }
		}
		return filler(r, values, cells)
	case *file.FixedLenByteArrayColumnChunkReader: // only decimals are readable
		values := make([]parquet.FixedLenByteArray, capacity)
		cells.Number = func(row int) float64 { return bigEndianInteger(values[row]) }
		return filler(r, values, cells)
	}
	return func(int) error { return fmt.Errorf("a column holds %s", reader.Type()) }
}

// bigEndianInteger reads the digits of a decimal: a signed number of any length.
func bigEndianInteger(digits []byte) (x float64) {
	if len(digits) > 0 && digits[0] >= 0x80 {
		x = -1
	}
	for _, digit := range digits {
		x = 256*x + float64(digit)
	}
	return x
}

type batchReader[T any] interface {
	ReadBatch(rows int64, values []T, present, repeats []int16) (int64, int, error)
	Err() error
}

func filler[T any](r batchReader[T], values []T, cells *Cells) func(rows int) error {
	present := make([]int16, len(values))
	return func(rows int) error {
		read, stored, err := r.ReadBatch(int64(rows), values, present, nil)
		if err != nil || read != int64(rows) {
			return cmp.Or(err, r.Err(), errTruncated)
		}
		if cells.Missing = nil; stored == rows {
			return nil
		}
		// Parquet stores nothing for a missing value, so the others must move to their rows.
		for row, level := range slices.Backward(present[:rows]) {
			if level > 0 {
				stored--
				values[row] = values[stored]
			}
		}
		cells.Missing = func(row int) bool { return present[row] == 0 }
		return nil
	}
}
