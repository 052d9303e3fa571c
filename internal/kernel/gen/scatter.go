package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// listChunks writes the most chunks that a group can have, and then moves on
// by as many as it has.
func (s *x86) listChunks() {
	s.functionWithResult("listChunks", "chunks, groups *uint32, n int", "int")
	chunks, groups, listed := s.argument("chunks"), s.argument("groups"), inRegister(operand.U32(0))
	offsets := make([]vec, maxChunks/s.lanes)
	for i := range offsets {
		offsets[i] = s.load(symbol("ascending").Offset(i * s.bytes()))
	}
	s.repeat(s.argument("n"), 1, func() {
		first, count := s.spread(at(groups, 0)), build.GP64()
		for i, offset := range offsets {
			build.VMOVUPS(s.addInt(first, offset), mem{Base: chunks, Index: listed, Scale: 4, Disp: i * s.bytes()})
		}
		build.MOVL(at(groups, 4), count.As32())
		build.ADDQ(count, listed)
		s.advance(8, groups)
	})
	build.Store(listed, build.ReturnIndex(0))
	s.finish()
}

// packing is a kernel.Packing.
type packing struct {
	name                       string
	synapses, bytes, slotBytes int
	sharesLevel                bool
}

var packings = []packing{
	{"Mixed", 8, 32, 2, false}, {"Narrow", 7, 16, 2, true}, {"Wide", 7, 24, 3, true}, {"WideMixed", 8, 40, 3, false},
}

// offset returns the byte at which a synapse begins.
func (k packing) offset(synapse int) int {
	if k.sharesLevel {
		return synapse * k.slotBytes
	}
	return synapse * (k.slotBytes + 2)
}

// scatter is scalar, since vector scatters are slower and cannot add to one slot
// twice. It is assembly for the sake of the prefetch, which Go lacks. That runs
// ahead by a number of chunks, which the list must have beyond its end.
func (s *x86) scatter(k packing) {
	s.function("scatter"+k.name, "sums *int32, chunks *byte, listed *uint32, n, ahead int")
	sums, chunks, listed, later := s.argument("sums"), s.argument("chunks"), s.argument("listed"), s.argument("listed")
	next := func(cursor scalar) mem {
		offset := build.GP64()
		build.MOVL(at(cursor, 0), offset.As32())
		build.IMUL3Q(operand.U32(k.bytes), offset, offset)
		s.advance(4, cursor)
		return mem{Base: chunks, Index: offset, Scale: 1}
	}
	add := func(level op, slot scalar) { build.ADDL(level, mem{Base: sums, Index: slot, Scale: 4}) }
	s.repeat(s.argument("ahead"), 1, func() { build.PREFETCHT0(next(later)) })
	s.repeat(s.argument("n"), 1, func() {
		build.PREFETCHT0(next(later))
		switch chunk := next(listed); {
		case k.slotBytes == 3:
			k.addWide(chunk, add)
		case k.sharesLevel:
			addNarrow(chunk, add)
		default:
			addMixed(chunk, add)
		}
	})
	build.RET()
}

const signed = true

// split returns the lower half of a 32-bit word, and leaves the upper one in its place.
// The adds keep the units for memory busy, so that is faster than loading each half.
func split(word reg.GPVirtual, keepSign bool) scalar {
	low := build.GP64()
	build.MOVWLZX(word.As16(), low.As32())
	if keepSign {
		build.SARL(imm(16), word.As32())
	} else {
		build.SHRL(imm(16), word.As32())
	}
	return low
}

func addNarrow(chunk mem, add func(level op, slot scalar)) {
	level := build.GP64()
	build.MOVL(chunk.Offset(12), level.As32())
	last := split(level, signed)
	for offset := 0; offset < 12; offset += 4 {
		slots := build.GP64()
		build.MOVL(chunk.Offset(offset), slots.As32())
		add(level.As32(), split(slots, !signed))
		add(level.As32(), slots)
	}
	add(level.As32(), last)
}

func addMixed(chunk mem, add func(level op, slot scalar)) {
	for offset := 0; offset < 32; offset += 4 {
		level := build.GP64()
		build.MOVL(chunk.Offset(offset), level.As32())
		add(level.As32(), split(level, signed))
	}
}

func (k packing) addWide(chunk mem, add func(level op, slot scalar)) {
	level := build.GP32()
	if k.sharesLevel {
		build.MOVWLSX(chunk.Offset(k.bytes-2), level)
	}
	for i := range k.synapses {
		slot := build.GP64()
		build.MOVL(chunk.Offset(k.offset(i)), slot.As32())
		if build.ANDL(operand.U32(1<<24-1), slot.As32()); !k.sharesLevel {
			build.MOVWLSX(chunk.Offset(k.offset(i)+3), level)
		}
		add(level, slot)
	}
}

func (s *x86) prefetchAddresses() {
	s.function("prefetch", "addresses *uintptr, n int")
	addresses := s.argument("addresses")
	s.repeat(s.argument("n"), 1, func() {
		build.PREFETCHT1(at(inRegister(at(addresses, 0)), 0))
		s.advance(8, addresses)
	})
	build.RET()
}

func (s *x86) prefetchRange() {
	s.function("prefetchRange", "address *byte, n int")
	address := s.argument("address")
	s.repeat(s.argument("n"), 64, func() {
		build.PREFETCHT0(at(address, 0))
		s.advance(64, address)
	})
	build.RET()
}
