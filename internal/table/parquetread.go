package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Parquet is read and written without a library. Those for Go believe the lengths in a file, and they bring an HTTP
// server into the build, which then takes a quarter longer. All numbers of fields, types, codecs and encodings are
// those of parquet.thrift, the format's definition.

// parquetMagic starts and ends a Parquet file.
const parquetMagic = "PAR1"

// ErrDamagedParquet marks a Parquet file that is cut off or corrupt.
var ErrDamagedParquet = errors.New("not a whole Parquet file")

var errUnsupported = errors.New("write it again with Snappy or Zstandard and the default encodings")

const (
	parquetBatchRows = 1 << 13
	maxFooterBytes   = 64 << 20
)

// The types in which values are stored.
const (
	storedBool int32 = iota
	storedInt32
	storedInt64
	storedInt96
	storedFloat32
	storedFloat64
	storedBytes
	storedFixedBytes
)

var storedNames = []string{
	"BOOLEAN", "INT32", "INT64", "INT96", "FLOAT", "DOUBLE", "BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY",
}

// The logical types that can be read. They tell what the stored values mean.
const (
	logicalText    = 1
	logicalEnum    = 4
	logicalDecimal = 5
	logicalTime    = 7
	logicalInteger = 10
)

var logicalNames = map[int16]string{
	2: "Map", 3: "List", 6: "Date", 8: "Timestamp", 9: "Interval", 11: "Null", 12: "JSON", 13: "BSON", 14: "UUID",
	15: "Float16",
}

// How often a field occurs in a row.
const (
	required int32 = iota
	optional
)

// parquetColumn is a leaf of the schema.
type parquetColumn struct {
	Field
	stored             int32
	length, scale      int // of fixed bytes, and the digits of a decimal after the point
	optional, unsigned bool
}

type parquetFile struct {
	in      io.ReaderAt
	size    int64
	footer  thriftStruct
	columns []parquetColumn
}

// readParquet reads the schema of a Parquet file. Whatever the bytes are, reading neither panics nor allocates out of
// proportion to them.
func readParquet(in io.ReaderAt, size int64) (s *Stored, err error) {
	p := &parquetFile{in: in, size: size}
	if err := p.readFooter(); err != nil {
		return nil, parquetFault(err)
	}
	s = &Stored{Metadata: map[string]string{}, Rows: p.footer.integer(3), Scan: p.scan}
	for _, entry := range p.footer.children(5) {
		s.Metadata[get[string](entry, 1)] = get[string](entry, 2)
	}
	original := embeddedArrowFields(s.Metadata["ARROW:schema"])
	for _, c := range p.columns {
		c.Unit, c.Tick = original[c.Name].Unit, cmp.Or(c.Tick, original[c.Name].Tick)
		s.Fields = append(s.Fields, c.Field)
	}
	if s.Rows < 0 {
		return nil, fmt.Errorf("%w: it claims %d rows", ErrDamagedParquet, s.Rows)
	}
	return s, nil
}

func (p *parquetFile) readFooter() (err error) {
	var tail [8]byte
	if _, err := p.in.ReadAt(tail[:], p.size-8); p.size < 12 || err != nil || string(tail[4:]) != parquetMagic {
		return errTruncated
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	if length > min(p.size-12, maxFooterBytes) {
		return fmt.Errorf("its index claims %d bytes, and the limit is %d MB", length, maxFooterBytes>>20)
	}
	if p.footer, err = readThrift(bufio.NewReader(io.NewSectionReader(p.in, p.size-8-length, length))); err != nil {
		return err
	}
	elements := p.footer.children(2)
	if len(elements) == 0 || p.footer[3] == nil || p.footer[4] == nil {
		return errCorruptIndex
	}
	// The schema is a tree, in which each group is followed by its children.
	type group struct {
		path     string
		left     int64 // children
		absences int   // the ways in which a value can be absent; 2 stands for more, and for a list
	}
	open, names := []group{{left: elements[0].integer(5)}}, int64(0)
	for _, e := range elements[1:] {
		for len(open) > 0 && open[len(open)-1].left <= 0 {
			open = open[:len(open)-1]
		}
		if len(open) == 0 || e.integer(3) < 0 {
			return errCorruptIndex
		}
		parent := &open[len(open)-1]
		parent.left--
		name, absences := parent.path+get[string](e, 4), min(2, parent.absences+int(e.integer(3)))
		if names += int64(len(name)); len(elements) > maxColumns || names > 64*length {
			return errors.New("its schema is larger than any real one")
		}
		if e.integer(5) > 0 || e[1] == nil {
			open = append(open, group{name + ".", e.integer(5), absences})
		} else {
			p.columns = append(p.columns, newParquetColumn(name, e, absences))
		}
	}
	return nil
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

// logicalType returns that of an element of the schema, and its settings. Older files have a converted type instead.
func logicalType(e thriftStruct) (kind int16, settings thriftStruct) {
	for kind := range e.child(10) {
		if len(e.child(10)) > 1 { // no union has two members
			return -1, nil
		}
		return kind, e.child(10).child(kind)
	}
	switch converted := e.integer(6); {
	case e[6] == nil:
		return 0, nil
	case converted == 5:
		return logicalDecimal, thriftStruct{1: e[7], 2: e[8]}
	case converted == 7 || converted == 8: // in milliseconds or microseconds
		return logicalTime, thriftStruct{2: thriftStruct{int16(converted - 6): true}}
	case converted >= 11 && converted <= 18:
		return logicalInteger, thriftStruct{2: converted >= 15}
	default:
		kinds := map[int64]int16{0: logicalText, 4: logicalEnum, 6: 6, 9: 8, 10: 8, 19: 12, 20: 13, 21: 9}
		return cmp.Or(kinds[converted], -1), nil
	}
}

func newParquetColumn(name string, e thriftStruct, absences int) parquetColumn {
	c := parquetColumn{stored: get[int32](e, 1), length: int(e.integer(2)), optional: absences > 0}
	c.Name, c.Type = name, nameOf(storedNames, int64(c.stored))
	c.Content = map[int32]Content{
		storedBool: Integers, storedInt32: Integers, storedInt64: Integers,
		storedFloat32: Floats, storedFloat64: Floats, storedBytes: Texts,
	}[c.stored]
	switch kind, settings := logicalType(e); kind {
	case 0, logicalText, logicalEnum:
	case logicalInteger:
		c.unsigned = settings[2] == false
	case logicalTime:
		for unit, tick := range []float64{1e-3, 1e-6, 1e-9} {
			if settings.child(2)[int16(unit+1)] != nil {
				c.Tick = tick
			}
		}
	case logicalDecimal:
		const mostBytes = 32
		c.scale = int(settings.integer(1))
		c.Type = fmt.Sprintf("Decimal(precision=%d, scale=%d)", settings.integer(2), c.scale)
		if c.Content != Unreadable || c.stored == storedFixedBytes && c.length > 0 && c.length <= mostBytes {
			c.Content = Floats
		}
		if c.scale < 0 || int64(c.scale) > settings.integer(2) {
			c.Content = Unreadable
		}
	default: // dates and the like, whose stored integers are not their values
		c.Field = Field{Name: name, Type: cmp.Or(logicalNames[kind], "an unknown type")}
		return c
	}
	if absences > 1 {
		c.Field = Field{Name: name, Type: "nested values"}
	}
	return c
}

func nameOf(names []string, number int64) string {
	if number < 0 || number >= int64(len(names)) {
		return fmt.Sprint("number ", number)
	}
	return names[number]
}

func (p *parquetFile) scan(columns []int, use func(int, []Cells) error) (err error) {
	defer catch(&err, ErrDamagedParquet)
	errMismatch := fmt.Errorf("%w: its index does not match its contents", ErrDamagedParquet)
	cells, fills := make([]Cells, len(columns)), make([]func(rows int) error, len(columns))
	remaining := p.footer.integer(3)
	for _, group := range p.footer.children(4) {
		chunks, left := group.children(1), group.integer(3)
		if left == 0 {
			continue
		} else if left < 0 || left > remaining || len(chunks) != len(p.columns) {
			return errMismatch
		}
		for i, column := range columns {
			c, chunk := &p.columns[column], chunks[column].child(3)
			if chunk[1] != c.stored || chunk.integer(5) != left {
				return errMismatch
			}
			pages, err := p.openChunk(chunk, c.optional)
			if err != nil {
				return parquetFault(err)
			}
			fills[i] = c.bind(pages, &cells[i], int(min(left, parquetBatchRows)))
		}
		for remaining -= left; left > 0; left -= parquetBatchRows {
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
	if remaining != 0 {
		return errMismatch
	}
	return nil
}

func parquetFault(err error) error {
	if errors.Is(err, errUnsupported) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrDamagedParquet, err)
}
