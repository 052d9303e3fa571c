package decode

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/table"
)

// The values of NumPy arrays are read here, in batches. Go's libraries for NumPy read a whole array at once,
// take the missing part of a truncated one for zeros, and misread headers that NumPy accepts.

const npyBatchBytes = 1 << 16

func npyTable(columns []npyColumn) *table.Stored {
	s := &table.Stored{Rows: columns[0].rows}
	batch := npyBatchBytes
	for _, c := range columns {
		s.Fields, batch = append(s.Fields, c.Field), min(batch, max(npyBatchBytes/c.stride, 1))
	}
	s.Scan = func(chosen []int, use func(int, []table.Cells) error) error {
		readers, buffers := make([]*bufio.Reader, len(chosen)), make([][]byte, len(chosen))
		cells := make([]table.Cells, len(chosen))
		for i, column := range chosen {
			c := &columns[column]
			in, err := c.open()
			if err != nil {
				return err
			}
			defer in.Close()
			readers[i], buffers[i] = bufio.NewReader(in), make([]byte, batch*c.stride)
			cells[i] = c.cells(buffers[i])
			if _, err := io.CopyN(io.Discard, readers[i], c.offset); err != nil {
				return errNpyTruncated
			}
		}
		for left := s.Rows; left > 0; left -= int64(batch) {
			rows := int(min(left, int64(batch)))
			for i, column := range chosen {
				// The last row of a file ends with its last value, which may be less than a stride away.
				n, err := io.ReadFull(readers[i], buffers[i][:rows*columns[column].stride])
				if errors.Is(err, zip.ErrChecksum) {
					return err
				} else if n < (rows-1)*columns[column].stride+columns[column].size {
					return errNpyTruncated
				}
			}
			if err := use(rows, cells); err != nil {
				return err
			}
		}
		for _, r := range readers { // an archive checks a member's checksum at its end
			if _, err := io.Copy(io.Discard, r); err != nil {
				return err
			}
		}
		return nil
	}
	return s
}

// cells returns a view of the column's values in a buffer that starts with one of them.
func (c *npyColumn) cells(buffer []byte) table.Cells {
	value := func(row int) []byte { return buffer[row*c.stride:][:c.size] }
	if c.Content == table.Texts {
		return table.Cells{Text: func(row int) string { return c.text(value(row)) }}
	}
	return table.Cells{Number: func(row int) float64 { return c.number(value(row)) }}
}

func (t *npyType) text(value []byte) string {
	if t.kind == 'U' { // UTF-32
		var letters []rune
		for letter := range slices.Chunk(value, 4) {
			letters = append(letters, rune(t.order.Uint32(letter)))
		}
		value = []byte(string(letters))
	}
	return string(bytes.TrimRight(value, "\x00"))
}

func (t *npyType) number(value []byte) float64 {
	var bits uint64
	switch t.size {
	case 8:
		bits = t.order.Uint64(value)
	case 4:
		bits = uint64(t.order.Uint32(value))
	case 2:
		bits = uint64(t.order.Uint16(value))
	default:
		bits = uint64(value[0])
	}
	switch unused := 64 - 8*t.size; {
	case t.kind == 'f' && t.size == 8:
		return math.Float64frombits(bits)
	case t.kind == 'f':
		return float64(math.Float32frombits(uint32(bits)))
	case t.kind == 'm' && int64(bits) == math.MinInt64: // NumPy's "not a time"
		return math.NaN()
	case t.kind == 'i' || t.kind == 'm':
		return float64(int64(bits<<unused) >> unused)
	}
	return float64(bits)
}
