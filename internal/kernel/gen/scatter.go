package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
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
}

var packings = []packing{{"Mixed", 8, 32, 0}, {"Narrow", 7, 16, 2}, {"Wide", 7, 24, 3}}

// scatter is scalar, since vector scatters are slower and cannot add to one slot
// twice. It is assembly for the sake of the prefetch, which Go lacks. That runs
// ahead by a number of chunks, which the list must have beyond its end.
func (s *x86) scatter(k packing) {
	s.function("scatter"+k.name, "sums *int32, chunks *byte, listed *uint32, n, ahead int")
	sums, chunks, listed, later := s.argument("sums"), s.argument("chunks"), s.argument("listed"), s.argument("listed")
	next := func(cursor scalar) mem {
		pointer := build.GP64()
		build.MOVL(at(cursor, 0), pointer.As32())
		build.IMUL3Q(operand.U32(k.bytes), pointer, pointer)
		build.ADDQ(chunks, pointer)
		s.advance(4, cursor)
		return at(pointer, 0)
	}
	s.repeat(s.argument("ahead"), 1, func() { build.PREFETCHT0(next(later)) })
	s.repeat(s.argument("n"), 1, func() {
		build.PREFETCHT0(next(later))
		chunk, level := next(listed), build.GP32()
		if k.slotBytes > 0 {
			build.MOVWLSX(chunk.Offset(k.bytes-2), level)
		}
		for i := range k.synapses {
			slot := build.GP64()
			switch k.slotBytes {
			case 0:
				build.MOVL(chunk.Offset(4*i), level)
				build.MOVWLZX(level.As16(), slot.As32())
				build.SARL(imm(16), level)
			case 2:
				build.MOVWLZX(chunk.Offset(2*i), slot.As32())
			case 3:
				build.MOVL(chunk.Offset(3*i), slot.As32())
				build.ANDL(operand.U32(1<<24-1), slot.As32())
			}
			build.ADDL(level, mem{Base: sums, Index: slot, Scale: 4})
		}
	})
	build.RET()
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
