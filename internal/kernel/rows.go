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
	products := [MaxRows + 1]float32{0 * weight}
	var starts [MaxRows]int
	for j, source := range r.Sources {
		products[j+1], starts[j] = float32(j+1)*weight, (int(source)-r.First)*r.Stride
	}
	for word := range len(dst) / Word {
		var counts [8]uint64 // byte j of counts[k] counts bit 8j + k
		for rest := starts[:len(r.Sources)]; len(rest) > 0; rest = rest[min(15, len(rest)):] {
			const low = 0x0f0f0f0f0f0f0f0f
			n0, n1, n2, n3 := countInNibbles(r.Bits[word:], rest[:min(15, len(rest))])
			counts[0], counts[4] = counts[0]+n0&low, counts[4]+n0>>4&low
			counts[1], counts[5] = counts[1]+n1&low, counts[5]+n1>>4&low
			counts[2], counts[6] = counts[2]+n2&low, counts[6]+n2>>4&low
			counts[3], counts[7] = counts[3]+n3&low, counts[7]+n3>>4&low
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

// countInNibbles counts the bits of up to fifteen words: nibble j of the k-th result counts bit 4j + k.
func countInNibbles(words []uint64, places []int) (n0, n1, n2, n3 uint64) {
	const ones, twos, fours = 0x5555555555555555, 0x3333333333333333, 0x1111111111111111
	for ; len(places) >= 3; places = places[3:] { // two bits hold the count of three words
		a, b, c := words[places[0]], words[places[1]], words[places[2]]
		even, odd := a&ones+b&ones+c&ones, a>>1&ones+b>>1&ones+c>>1&ones
		n0, n1, n2, n3 = n0+even&twos, n1+odd&twos, n2+even>>2&twos, n3+odd>>2&twos
	}
	for _, place := range places {
		x := words[place]
		n0, n1, n2, n3 = n0+x&fours, n1+x>>1&fours, n2+x>>2&fours, n3+x>>3&fours
	}
	return n0, n1, n2, n3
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
