package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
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

// scatterChunks is scalar, since vector scatters are slower and cannot add to
// one slot twice. It is assembly for the sake of the prefetch, which Go lacks.
func scatterChunks() {
	function("scatterChunks", "sums *int32, synapses, chunks, later *uint32, n int")
	sums, synapses, chunks, later := argument("sums"), argument("synapses"), argument("chunks"), argument("later")
	address := func(entry mem) mem {
		pointer := build.GP64()
		build.MOVL(entry, pointer.As32())
		build.IMUL3Q(operand.U32(4*chunk), pointer, pointer)
		build.ADDQ(synapses, pointer)
		return at(pointer, 0)
	}
	repeat(argument("n"), 1, func() {
		build.PREFETCHT0(address(at(later, 0)))
		first := address(at(chunks, 0))
		for i := range chunk {
			level, slot := build.GP32(), build.GP64()
			build.MOVL(first.Offset(4*i), level)
			build.MOVWLZX(level.As16(), slot.As32())
			build.SARL(imm(16), level)
			build.ADDL(level, mem{Base: sums, Index: slot, Scale: 4})
		}
		advance(4, chunks, later)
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
