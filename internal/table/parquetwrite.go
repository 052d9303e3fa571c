package table

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/golang/snappy"
	"github.com/klauspost/compress/zstd"
)

const (
	parquetGroupRows = 1 << 20 // the writer and other programs' readers hold a group in memory
	parquetPageRows  = 1 << 16
)

// parquetEncoder writes Parquet with Snappy, which every reader has, or on request with Zstandard.
type parquetEncoder struct {
	out     *counter
	codec   int32
	pack    func([]byte) []byte
	footer  thriftStruct
	columns []columnEncoder
	rows    int   // of the present group
	saved   int64 // bytes that compression has taken off the present column
}

// columnEncoder collects one column of a group of rows.
type columnEncoder interface {
	add(values any, from, to int)
	flush(e *parquetEncoder) (chunk thriftStruct)
}

func newParquetEncoder(w io.Writer, t Table) (*parquetEncoder, error) {
	e := &parquetEncoder{out: &counter{w: w}, codec: codecSnappy}
	e.pack = func(page []byte) []byte { return snappy.Encode(nil, page) }
	if t.Compress {
		packer, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1)) // the option is valid
		e.codec, e.pack = codecZstd, func(page []byte) []byte { return packer.EncodeAll(page, nil) }
	}
	schema, orders, entries := []any{thriftStruct{4: "schema", 5: int32(len(t.Columns))}}, []any{}, []any{}
	order := binary.LittleEndian
	for _, c := range t.Columns {
		s := thriftStruct{3: required, 4: c.Name}
		switch c.Values.(type) {
		case []float64:
			s[1], s[3] = storedFloat64, optional
			addColumn(e, s, func(b []byte, x float64) []byte { return order.AppendUint64(b, math.Float64bits(x)) })
		case []int64:
			s[1] = storedInt64
			addColumn(e, s, func(b []byte, n int64) []byte { return order.AppendUint64(b, uint64(n)) })
		case []uint32:
			s[1], s[6] = storedInt32, int32(13) // unsigned, as a converted type and as a logical one
			s[10] = thriftStruct{logicalInteger: thriftStruct{1: int8(32), 2: false}}
			addColumn(e, s, order.AppendUint32)
		case []string:
			s[1], s[6], s[10] = storedBytes, int32(0), thriftStruct{logicalText: thriftStruct{}}
			addColumn(e, s, func(b []byte, t string) []byte {
				return append(order.AppendUint32(b, uint32(len(t))), t...)
			})
		default:
			return nil, fmt.Errorf("table: Parquet cannot hold the lists of column %s", c.Name)
		}
		schema, orders = append(schema, s), append(orders, thriftStruct{1: thriftStruct{}}) // each type's usual order
	}
	for _, key := range slices.Sorted(maps.Keys(t.Metadata)) {
		entries = append(entries, thriftStruct{1: key, 2: t.Metadata[key]})
	}
	e.footer = thriftStruct{1: int32(2), 2: schema, 3: int64(0), 4: []any{}, 5: entries, 6: "spikefield", 7: orders}
	e.write([]byte(parquetMagic))
	return e, e.out.err
}

func (e *parquetEncoder) write(b []byte) { _, _ = e.out.Write(b) } // the counter keeps the error

func (e *parquetEncoder) encode(columns []Column, rows int) error {
	for from := 0; from < rows; {
		to := min(rows, from+parquetGroupRows-e.rows)
		for i, c := range columns {
			e.columns[i].add(c.Values, from, to)
		}
		if e.rows, from = e.rows+to-from, to; e.rows == parquetGroupRows {
			e.endGroup()
		}
	}
	return e.out.err
}

func (e *parquetEncoder) endGroup() {
	var chunks []any
	size := int64(0)
	for _, c := range e.columns {
		start := e.out.position
		e.saved = 0
		chunk := c.flush(e)
		packed := e.out.position - start
		chunk[4], chunk[5], chunk[6], chunk[7] = e.codec, int64(e.rows), packed+e.saved, packed
		chunks, size = append(chunks, thriftStruct{2: start, 3: chunk}), size+packed+e.saved
	}
	e.footer[4] = append(get[[]any](e.footer, 4), thriftStruct{1: chunks, 2: size, 3: int64(e.rows)})
	e.footer[3], e.rows = e.footer.integer(3)+int64(e.rows), 0
}

// writePage writes a page, whose header has its own part in the given field.
func (e *parquetEncoder) writePage(kind int32, field int16, own thriftStruct, data []byte) {
	if len(data) > maxPageBytes {
		e.out.err = fmt.Errorf("table: a page of Parquet cannot hold %d bytes", len(data))
		return
	}
	packed := e.pack(data)
	header, _ := appendThrift(nil, thriftStruct{1: kind, 2: int32(len(data)), 3: int32(len(packed)), field: own})
	e.write(header)
	e.write(packed)
	e.saved += int64(len(data) - len(packed))
}

func (e *parquetEncoder) finish() error {
	if e.rows > 0 {
		e.endGroup()
	}
	footer, _ := appendThrift(nil, e.footer)
	e.write(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), parquetMagic...))
	return e.out.err
}

type typedEncoder[T cmp.Ordered] struct {
	element thriftStruct
	plain   func([]byte, T) []byte
	values  []T
}

func addColumn[T cmp.Ordered](e *parquetEncoder, element thriftStruct, plain func([]byte, T) []byte) {
	e.columns = append(e.columns, &typedEncoder[T]{element: element, plain: plain})
}

func (c *typedEncoder[T]) add(values any, from, to int) {
	c.values = append(c.values, values.([]T)[from:to]...)
}

func (c *typedEncoder[T]) flush(e *parquetEncoder) thriftStruct {
	chunk := thriftStruct{1: c.element[1], 2: []any{encodingPlain, encodingRuns}, 3: []any{c.element[4]}}
	encoding, isFloat := encodingPlain, c.element[1] == storedFloat64
	var entries map[T]uint32
	var indices []uint32
	if !isFloat {
		var dictionary []byte
		if entries, indices, dictionary = c.dictionary(); entries != nil {
			encoding = encodingDictionary
			chunk[2], chunk[11] = []any{encodingPlain, encodingRuns, encoding}, e.out.position
			e.writePage(dictionaryPage, 7, thriftStruct{1: int32(len(entries)), 2: encodingPlain}, dictionary)
		}
	}
	chunk[9] = e.out.position
	var data []byte
	var levels []uint32
	for from := 0; from < len(c.values); from += parquetPageRows {
		to := min(from+parquetPageRows, len(c.values))
		if data, levels = data[:0], levels[:0]; isFloat {
			for _, x := range c.values[from:to] {
				if levels = append(levels, 1); isNaN(x) {
					levels[len(levels)-1] = 0
				}
			}
			data = appendPacked(append(data, 0, 0, 0, 0), levels, 1)
			binary.LittleEndian.PutUint32(data, uint32(len(data)-4))
		}
		if entries != nil {
			width := max(1, bits.Len(uint(len(entries)-1)))
			data = appendPacked(append(data, byte(width)), indices[from:to], width)
		}
		for i := from; i < to && entries == nil; i++ {
			if !isNaN(c.values[i]) {
				data = c.plain(data, c.values[i])
			}
		}
		e.writePage(dataPage, 5, thriftStruct{1: int32(to - from), 2: encoding, 3: encodingRuns, 4: encodingRuns}, data)
	}
	// Readers skip groups by their range of numbers.
	defined := slices.DeleteFunc(c.values, isNaN)
	statistics := thriftStruct{3: int64(len(c.values) - len(defined))}
	if len(defined) > 0 && c.element[1] != storedBytes {
		statistics[5] = string(c.plain(nil, slices.Max(defined)))
		statistics[6] = string(c.plain(nil, slices.Min(defined)))
	}
	chunk[12], c.values = statistics, c.values[:0]
	return chunk
}

// dictionary numbers the distinct values. It returns nil if most values are distinct.
func (c *typedEncoder[T]) dictionary() (entries map[T]uint32, indices []uint32, plain []byte) {
	entries, indices = map[T]uint32{}, make([]uint32, len(c.values))
	for i, value := range c.values {
		index, known := entries[value]
		if !known {
			if index = uint32(len(entries)); 2*len(entries) >= len(c.values) {
				return nil, nil, nil
			}
			entries[value], plain = index, c.plain(plain, value)
		}
		indices[i] = index
	}
	return entries, indices, plain
}

func isNaN[T cmp.Ordered](x T) bool {
	f, isFloat := any(x).(float64)
	return isFloat && math.IsNaN(f)
}

// appendPacked appends numbers as one run of the given width in bits, which is filled up to a multiple of eight.
func appendPacked(b []byte, numbers []uint32, width int) []byte {
	eights := (len(numbers) + 7) / 8
	b = binary.AppendUvarint(b, uint64(eights<<1|1))
	waiting, n := uint64(0), 0
	for i := range 8 * eights {
		if i < len(numbers) {
			waiting |= uint64(numbers[i]) << n
		}
		for n += width; n >= 8; n, waiting = n-8, waiting>>8 {
			b = append(b, byte(waiting))
		}
	}
	return b
}
