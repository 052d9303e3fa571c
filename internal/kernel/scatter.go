package kernel

import (
	"encoding/binary"
	"unsafe"
)

// Packing is a way to store synapses in chunks, which are delivered whole. A
// synapse adds a 16-bit level to one slot of an array of sums.
type Packing int

// The packings. All numbers in a chunk are little-endian.
const (
	// Mixed chunks hold eight synapses, each a 16-bit slot and then its level.
	Mixed Packing = iota
	// Narrow chunks hold seven 16-bit slots, and then the level that they share.
	Narrow
	// Wide chunks hold seven 24-bit slots, a spare byte, and the level that they share.
	Wide
	// WideMixed chunks hold eight synapses, each a 24-bit slot and then its level.
	WideMixed
)

var packings = [...]struct{ synapses, bytes, slotBits int }{
	Mixed: {8, 32, 16}, Narrow: {7, 16, 16}, Wide: {7, 24, 24}, WideMixed: {8, 40, 24},
}

// Synapses returns the number of synapses in a chunk.
func (k Packing) Synapses() int { return packings[k].synapses }

// Bytes returns the size of a chunk.
func (k Packing) Bytes() int { return packings[k].bytes }

// Slots returns the number of sums that a synapse can address.
func (k Packing) Slots() int { return 1 << packings[k].slotBits }

// SharesLevel reports whether the synapses of a chunk have one level.
func (k Packing) SharesLevel() bool { return k == Narrow || k == Wide }

// Synapse is a synapse as it is before packing.
type Synapse struct {
	Slot  uint32
	Level int16
}

// Put fills a chunk. A level that they share is that of the first synapse.
func (k Packing) Put(chunk []byte, synapses []Synapse) {
	for i, s := range synapses {
		switch k {
		case Mixed:
			binary.LittleEndian.PutUint32(chunk[4*i:], s.Slot|uint32(s.Level)<<16)
		case Narrow:
			binary.LittleEndian.PutUint16(chunk[2*i:], uint16(s.Slot))
		case Wide:
			binary.LittleEndian.PutUint32(chunk[3*i:], s.Slot)
		case WideMixed:
			binary.LittleEndian.PutUint32(chunk[5*i:], s.Slot)
			binary.LittleEndian.PutUint16(chunk[5*i+3:], uint16(s.Level))
		}
	}
	if k.SharesLevel() {
		binary.LittleEndian.PutUint16(chunk[k.Bytes()-2:], uint16(synapses[0].Level))
	}
}

// AddChunks adds the level of each synapse in some chunks, times a factor, to its slot.
func AddChunks[T int32 | float64](sums []T, k Packing, chunks []byte, factor T) {
	le := binary.LittleEndian
	switch k {
	case Mixed:
		for ; len(chunks) >= 16; chunks = chunks[16:] {
			a, b, c, d := le.Uint32(chunks), le.Uint32(chunks[4:]), le.Uint32(chunks[8:]), le.Uint32(chunks[12:])
			sums[uint16(a)] += T(int32(a)>>16) * factor
			sums[uint16(b)] += T(int32(b)>>16) * factor
			sums[uint16(c)] += T(int32(c)>>16) * factor
			sums[uint16(d)] += T(int32(d)>>16) * factor
		}
	case Narrow:
		for ; len(chunks) >= 16; chunks = chunks[16:] {
			level := T(int16(le.Uint16(chunks[14:]))) * factor
			sums[le.Uint16(chunks)] += level
			sums[le.Uint16(chunks[2:])] += level
			sums[le.Uint16(chunks[4:])] += level
			sums[le.Uint16(chunks[6:])] += level
			sums[le.Uint16(chunks[8:])] += level
			sums[le.Uint16(chunks[10:])] += level
			sums[le.Uint16(chunks[12:])] += level
		}
	case Wide:
		for ; len(chunks) >= 24; chunks = chunks[24:] {
			level := T(int16(le.Uint16(chunks[22:]))) * factor
			for i := 0; i < 21; i += 3 {
				sums[le.Uint32(chunks[i:])&(1<<24-1)] += level
			}
		}
	case WideMixed:
		for ; len(chunks) >= 5; chunks = chunks[5:] {
			sums[le.Uint32(chunks)&(1<<24-1)] += T(int16(le.Uint16(chunks[3:]))) * factor
		}
	}
}

// MaxChunks is the most chunks in a [Group].
const MaxChunks = 32

// Group is a run of chunks that are due in the same step.
type Group struct{ First, Chunks uint32 }

// Scatterer delivers packed synapses.
type Scatterer struct {
	Packing Packing
	Chunks  []byte
	// The vector paths first list all chunks that are due. The delivery is then one
	// loop with no branch to mispredict, which knows what to prefetch.
	listed []uint32
}

// Scatter adds the groups, of which there is at least one, to sums that have all their slots.
func (p Path) Scatter(s *Scatterer, sums []int32, groups []Group) {
	if p != Portable {
		s.scatter(sums, groups)
		return
	}
	size := s.Packing.Bytes()
	for _, g := range groups {
		AddChunks(sums, s.Packing, s.Chunks[int(g.First)*size:][:int(g.Chunks)*size], 1)
	}
}

// Prefetch starts to load the memory at the addresses, where the path can. Asked
// for together, the misses of cache and address translation overlap.
func (p Path) Prefetch(addresses []unsafe.Pointer) {
	if p != Portable && len(addresses) > 0 {
		prefetchAll(addresses)
	}
}

// PrefetchBytes starts to load so many bytes, at least one, from an address on, where the path can.
func (p Path) PrefetchBytes(address unsafe.Pointer, bytes int) {
	if p != Portable {
		prefetchFrom(address, bytes)
	}
}
