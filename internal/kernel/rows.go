package kernel

import "math/bits"

// Rows picks rows of a bit matrix and a range of its columns.
type Rows struct {
	Bits    []uint64 // the matrix, from the first column of the range in row 0
	Stride  int      // words from one row to the next
	Ahead   int      // words from the range to the one needed next, which is prefetched
	Sources []uint32 // the rows are these numbers less First
	First   int
}

// MaxRows is the most rows that [Path.CountRows] takes: it counts in bytes.
const MaxRows = 255

// Interleave returns the bit of a row that [Path.CountRows] reads for a column.
// Within a block, the same bit of sixteen 32-bit lanes stands for sixteen
// neighbouring columns, so that shifts and masks put counts where they belong.
func Interleave(column uint32) uint32 {
	return column&^(Block-1) | column%16*32 | column%Block/16
}

// CountRows adds to each element of dst the weight times the number of rows
// that have its column's bit set. The matrix is interleaved, dst is a whole
// number of blocks, and there is at least one row.
func (p Path) CountRows(dst []float32, r *Rows, weight float32) {
	if p != Portable {
		p.countRows(dst, r, weight)
		return
	}
	const everyNibble, lowNibbles = 0x1111111111111111, 0x0f0f0f0f0f0f0f0f
	var products [MaxRows + 1]float32
	for count := range len(r.Sources) + 1 {
		products[count] = float32(count) * weight
	}
	for word := range len(dst) / Word {
		var counts [8]uint64 // byte j of counts[k] counts bit 8j + k
		for rest := r.Sources; len(rest) > 0; rest = rest[min(15, len(rest)):] {
			var n0, n1, n2, n3 uint64
			for _, source := range rest[:min(15, len(rest))] {
				x := r.Bits[(int(source)-r.First)*r.Stride+word]
				n0 += x & everyNibble
				n1 += x >> 1 & everyNibble
				n2 += x >> 2 & everyNibble
				n3 += x >> 3 & everyNibble
			}
			for k, n := range [...]uint64{n0, n1, n2, n3} {
				counts[k] += n & lowNibbles
				counts[k+4] += n >> 4 & lowNibbles
			}
		}
		lanes := dst[word/8*Block+word%8*2:]
		for k, c := range counts {
			d := (*[386]float32)(lanes[16*k:])
			d[0] += products[uint8(c)]
			d[128] += products[uint8(c>>8)]
			d[256] += products[uint8(c>>16)]
			d[384] += products[uint8(c>>24)]
			d[1] += products[uint8(c>>32)]
			d[129] += products[uint8(c>>40)]
			d[257] += products[uint8(c>>48)]
			d[385] += products[uint8(c>>56)]
		}
	}
}

// PrefetchRows starts to load some blocks of other rows, where the path can.
func (p Path) PrefetchRows(r *Rows, sources []uint32, blocks int) {
	if p != Portable && len(sources) > 0 {
		prefetchBlocks(r, sources, blocks)
	}
}

// SumRows adds values[j] to each element of dst whose bit is set in row j, for
// one row after the other. Bit i stands for dst[i], dst is a multiple of two
// words long and holds no negative zero, and there is at least one row.
func (p Path) SumRows(dst []float64, r *Rows, values []float64) {
	if p != Portable {
		p.sumRows(dst, r, values)
		return
	}
	for j, source := range r.Sources {
		value := values[j]
		for word, x := range r.Bits[(int(source)-r.First)*r.Stride:][:len(dst)/Word] {
			d := (*[Word]float64)(dst[word*Word:])
			for ; x != 0; x &= x - 1 {
				d[bits.TrailingZeros64(x)%Word] += value
			}
		}
	}
}
