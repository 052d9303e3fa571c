package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// listChunks writes the most chunks that a group can have, and then moves on
// by as many as it has.
func (s isa) listChunks() {
	build.TEXT("listChunks"+s.name, build.NOSPLIT, "func(chunks, groups *uint32, n int) int")
	build.Pragma("noescape")
	chunks, groups, listed := argument("chunks"), argument("groups"), copyOf(operand.U32(0))
	offsets := make([]vec, maxChunks/s.lanes)
	for i := range offsets {
		offsets[i] = s.load(symbol("ascending").Offset(i * s.bytes()))
	}
	repeat(argument("n"), 1, func() {
		first, count := s.unary(build.VBROADCASTSS, at(groups, 0)), build.GP64()
		for i, offset := range offsets {
			build.VMOVUPS(s.addInt(first, offset), mem{Base: chunks, Index: listed, Scale: 4, Disp: i * s.bytes()})
		}
		build.MOVL(at(groups, 4), count.As32())
		build.ADDQ(count, listed)
		advance(8, groups)
	})
	build.Store(listed, build.ReturnIndex(0))
	finish()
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
func (k packing) scatter() {
	function("scatter"+k.name, "sums *int32, chunks *byte, listed *uint32, n, ahead int")
	sums, chunks, listed, later := argument("sums"), argument("chunks"), argument("listed"), argument("listed")
	next := func(cursor reg.Register) mem {
		pointer := build.GP64()
		build.MOVL(at(cursor, 0), pointer.As32())
		build.IMUL3Q(operand.U32(k.bytes), pointer, pointer)
		build.ADDQ(chunks, pointer)
		advance(4, cursor)
		return at(pointer, 0)
	}
	repeat(argument("ahead"), 1, func() { build.PREFETCHT0(next(later)) })
	repeat(argument("n"), 1, func() {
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

func prefetch() {
	function("prefetch", "addresses *uintptr, n int")
	addresses := argument("addresses")
	repeat(argument("n"), 1, func() {
		build.PREFETCHT1(at(copyOf(at(addresses, 0)), 0))
		advance(8, addresses)
	})
	build.RET()
}
