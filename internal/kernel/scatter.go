package kernel

import "unsafe"

const (
	// Chunk is the number of packed synapses that are delivered at a time.
	Chunk = 8
	// MaxChunks is the most chunks in a [Group].
	MaxChunks = 32
	// Slots is the number of sums that a packed synapse can address.
	Slots = 1 << 16
)

// Pack returns the synapse that adds level to a slot.
func Pack(slot uint16, level int16) uint32 { return uint32(slot) | uint32(level)<<16 }

// Unpack undoes [Pack].
func Unpack(synapse uint32) (slot uint16, level int32) { return uint16(synapse), int32(synapse) >> 16 }

// Group is a run of chunks that are due in the same step.
type Group struct{ First, Chunks uint32 }

// In returns the group's synapses.
func (g Group) In(synapses []uint32) []uint32 { return synapses[int(g.First)*Chunk:][:g.Chunks*Chunk] }

// Scatterer adds packed synapses to sums. The zero value is ready for use.
type Scatterer struct {
	Sums [Slots]int32
	// The vector paths first list all chunks. The delivery is then one loop with
	// no branch to mispredict, which knows what to prefetch.
	chunks []uint32
}

// Scatter delivers the groups, of which there is at least one.
func (p Path) Scatter(s *Scatterer, synapses []uint32, groups []Group) {
	if p != Portable {
		s.scatter(synapses, groups)
		return
	}
	for _, g := range groups {
		for _, synapse := range g.In(synapses) {
			slot, level := Unpack(synapse)
			s.Sums[slot] += level
		}
	}
}

// Prefetch starts to load the memory at the addresses, where the path can. Asked
// for together, the misses of cache and address translation overlap.
func (p Path) Prefetch(addresses []unsafe.Pointer) {
	if p != Portable && len(addresses) > 0 {
		prefetchAll(addresses)
	}
}
