//go:build amd64 || arm64

package kernel

// Only the assembly reads these.
//
//nolint:unused
var (
	// nibbleMasks spreads four bits over four lanes.
	nibbleMasks = func() (table [16][4]int64) {
		for nibble := range table {
			for lane := range 4 {
				table[nibble][lane] = -int64(nibble >> lane & 1)
			}
		}
		return table
	}()

	// columnBits has the i-th bit set in both halves of the i-th word.
	columnBits = func() (words [16]uint64) {
		for i := range words {
			words[i] = (1<<32 | 1) << i
		}
		return words
	}()

	// packedOrder undoes the way in which AVX2 packs each half of a vector apart.
	packedOrder = [...]uint32{0, 4, 1, 5, 2, 6, 3, 7}

	// ascending holds the offsets of the chunks in a group, and numbers the lanes of a vector.
	ascending = func() (offsets [MaxChunks]uint32) {
		for i := range offsets {
			offsets[i] = uint32(i)
		}
		return offsets
	}()
)
