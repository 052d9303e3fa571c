package table

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// A few bytes of a page can stand for billions of values, so each decoder here is a function that gives the next value.
// It panics with an index out of range if its bytes end early.

const (
	encodingPlain         int32 = 0
	encodingOldDictionary int32 = 2
	encodingRuns          int32 = 3
	encodingDeltas        int32 = 5
	encodingDeltaLengths  int32 = 6
	encodingDictionary    int32 = 8
)

var encodingNames = []string{
	"PLAIN", "GROUP_VAR_INT", "PLAIN_DICTIONARY", "RLE", "BIT_PACKED", "DELTA_BINARY_PACKED", "DELTA_LENGTH_BYTE_ARRAY",
	"DELTA_BYTE_ARRAY", "RLE_DICTIONARY", "BYTE_STREAM_SPLIT",
}

// bind points cells at a buffer, and returns the function that fills the buffer with the column's next rows.
func (c *parquetColumn) bind(pages *pageReader, cells *Cells, capacity int) (fill func(rows int) error) {
	if c.Content == Texts {
		texts := make([][]byte, capacity)
		cells.Text = func(row int) string { return string(texts[row]) }
		return filler(pages, c.bytes, texts, cells)
	}
	numbers := make([]float64, capacity)
	if cells.Number = widen(numbers); c.scale > 0 {
		divisor := math.Pow10(c.scale)
		cells.Number = func(row int) float64 { return numbers[row] / divisor }
	}
	return filler(pages, c.numbers, numbers, cells)
}

// filler is bind for one type of value. The function decode returns nil for an encoding that it does not know.
func filler[T any](pages *pageReader, decode func(page) func() T, values []T, cells *Cells) func(rows int) error {
	var (
		dictionary []T
		left       int           // rows of the page
		level      func() uint64 // nil if no value of the page is missing
		value      func() T
	)
	turn := func() error {
		p, err := pages.next()
		if err != nil || p.count == 0 {
			return err
		}
		allPresent := append(binary.AppendUvarint(nil, 2*uint64(p.count)), 1) // one run of ones
		if level = nil; !p.isDictionary {
			if left = p.count; pages.optional && !slices.Equal(p.levels, allPresent) {
				level = runs(p.levels, 1)
			}
		}
		if p.isDictionary || len(p.values) == 0 { // in the second case all are missing
			p.encoding = encodingPlain
		} else if p.encoding == encodingDictionary || p.encoding == encodingOldDictionary {
			index := runs(p.values[1:], int(p.values[0]))
			value = func() T { return dictionary[index()] }
			return nil
		}
		if value = decode(p); value == nil {
			return fmt.Errorf("spikefield does not read Parquet's encoding %s: %w",
				nameOf(encodingNames, int64(p.encoding)), errUnsupported)
		}
		for i := 0; p.isDictionary && i < p.count; i++ {
			dictionary = append(dictionary, value())
		}
		return nil
	}
	missing := make([]bool, len(values))
	return func(rows int) error {
		for row := 0; row < rows; {
			if left == 0 {
				if err := turn(); err != nil {
					return err
				}
			}
			end := min(rows, row+left)
			for left -= end - row; row < end; row++ {
				if missing[row] = level != nil && level() == 0; !missing[row] {
					values[row] = value()
				}
			}
		}
		if cells.Missing = nil; slices.Contains(missing[:rows], true) {
			cells.Missing = func(row int) bool { return missing[row] }
		}
		return nil
	}
}

func (c *parquetColumn) numbers(p page) func() float64 {
	if c.stored == storedBytes || c.stored == storedFixedBytes { // only decimals are read as numbers
		if digits := c.bytes(p); digits != nil {
			return func() float64 { return bigEndianInteger(digits()) }
		}
		return nil
	}
	var next func() uint64
	switch in := (&bitReader{data: p.values}); {
	case p.encoding == encodingPlain && c.stored == storedFloat64: // most of a spike file
		return func() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(in.bytes(8))) }
	case p.encoding == encodingPlain:
		width := []int{storedBool: 1, storedInt32: 32, storedFloat32: 32, storedInt64: 64}[c.stored]
		next = func() uint64 { return in.bits(width) }
	case p.encoding == encodingRuns && c.stored == storedBool:
		next = runs(p.values[4:], 1)
	case p.encoding == encodingDeltas && (c.stored == storedInt32 || c.stored == storedInt64):
		next, _ = deltas(in, p.count)
	default:
		return nil
	}
	switch {
	case c.stored == storedFloat32:
		return func() float64 { return float64(math.Float32frombits(uint32(next()))) }
	case c.stored == storedInt64 && c.unsigned:
		return func() float64 { return float64(next()) }
	case c.stored == storedInt64:
		return func() float64 { return float64(int64(next())) }
	case c.unsigned:
		return func() float64 { return float64(uint32(next())) }
	}
	return func() float64 { return float64(int32(next())) }
}

func (c *parquetColumn) bytes(p page) func() []byte {
	in := &bitReader{data: p.values}
	switch {
	case p.encoding == encodingPlain && c.stored == storedFixedBytes:
		return func() []byte { return in.bytes(uint64(c.length)) }
	case p.encoding == encodingPlain:
		return func() []byte { return in.bytes(in.bits(32)) }
	case p.encoding == encodingDeltaLengths && c.stored == storedBytes:
		_, skip := deltas(in, p.count) // the texts follow all the lengths
		skip()
		length, _ := deltas(&bitReader{data: p.values}, p.count)
		return func() []byte { return in.bytes(uint64(uint32(length()))) }
	}
	return nil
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

// bitReader reads numbers whose lowest bit comes first.
type bitReader struct {
	data []byte
	at   uint64 // in bits
}

func (r *bitReader) bits(width int) (x uint64) {
	first, shift, n := r.at/8, r.at%8, uint64(width)
	if r.at += n; first+8 <= uint64(len(r.data)) && shift+n <= 64 {
		return binary.LittleEndian.Uint64(r.data[first:]) >> shift & (1<<n - 1)
	}
	for i := range n {
		x |= uint64(r.data[first+(shift+i)/8]>>((shift+i)%8)&1) << i
	}
	return x
}

func (r *bitReader) bytes(n uint64) []byte {
	rest := r.data[r.at/8:]
	r.at += 8 * n
	return rest[:n:len(rest)]
}

func (r *bitReader) varint() uint64 {
	x, n := binary.Uvarint(r.data[r.at/8:])
	if r.at += 8 * uint64(n); n <= 0 {
		panic(errTruncated)
	}
	return x
}

func (r *bitReader) signedVarint() uint64 {
	x := r.varint()
	return x>>1 ^ -(x & 1)
}

// runs decodes a mixture of runs that repeat one number, and runs of numbers with the given width in bits.
func runs(data []byte, width int) func() uint64 {
	if width > 32 {
		panic(errPageSize)
	}
	in := bitReader{data: data}
	var left, repeated uint64
	var isPacked bool
	return func() uint64 {
		for left == 0 {
			header := in.varint()
			if left, isPacked = header>>1, header&1 == 1; isPacked {
				left *= 8
			} else {
				repeated = in.bits((width + 7) &^ 7)
			}
		}
		if left--; isPacked {
			return in.bits(width)
		}
		return repeated
	}
}

// deltas decodes at most the given number of integers from their differences. These come in blocks, each with its
// smallest difference, and the parts of a block each have a width. Skip moves in to the end of them all.
func deltas(in *bitReader, most int) (next func() uint64, skip func()) {
	const maxBlock = 1 << 16
	block, parts, count := in.varint(), in.varint(), in.varint()
	if block > maxBlock || parts == 0 || parts > block || block%(8*parts) != 0 || count > uint64(most) {
		panic(errPageSize)
	}
	var (
		value, smallest = in.signedVarint(), uint64(0)
		widths          []byte
		width, left     int // of the present part
		started         bool
	)
	turn := func() {
		if len(widths) == 0 {
			smallest, widths = in.signedVarint(), in.bytes(parts)
		}
		if width, left, widths = int(widths[0]), int(block/parts), widths[1:]; width > 64 {
			panic(errPageSize)
		}
	}
	next = func() uint64 {
		if count == 0 {
			panic(errTruncated)
		} else if count--; !started {
			started = true
			return value
		} else if left == 0 {
			turn()
		}
		left--
		value += smallest + in.bits(width)
		return value
	}
	return next, func() {
		for rest := int(count) - 1; rest > 0; rest -= left {
			turn()
			in.at += uint64(left * width)
		}
	}
}
