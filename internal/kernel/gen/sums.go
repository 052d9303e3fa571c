package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func (s isa) mix() {
	function("mix"+s.name, "dst *float32, n int, rows, weights *float32, count int")
	dst, n, rows := argument("dst"), argument("n"), argument("rows")
	stride := copyOf(n)
	build.SHLQ(imm(2), stride)
	sums := make([]vec, word/s.lanes)
	repeat(n, word, func() {
		for i := range sums {
			sums[i] = s.load(at(dst, i*s.bytes()))
		}
		row, weights := copyOf(rows), argument("weights")
		repeat(argument("count"), 1, func() {
			weight := s.unary(build.VBROADCASTSS, at(weights, 0))
			for i, sum := range sums {
				build.VADDPS(s.mul(weight, at(row, i*s.bytes())), sum, sum)
			}
			build.ADDQ(stride, row)
			advance(4, weights)
		})
		for i, sum := range sums {
			build.VMOVUPS(sum, at(dst, i*s.bytes()))
		}
		advance(4*word, dst, rows)
	})
	finish()
}

func (s isa) drain() {
	function("drain"+s.name, "dst *float32, n int, sums *int32, unit float32")
	dst, sums, unit, zero := argument("dst"), argument("sums"), s.parameter("unit"), s.zero()
	repeat(argument("n"), word, func() {
		for offset := 0; offset < 4*word; offset += s.bytes() {
			s.addTo(at(dst, offset), s.mul(s.toFloat(at(sums, offset)), unit))
			build.VMOVUPS(zero, at(sums, offset))
		}
		advance(4*word, dst, sums)
	})
	finish()
}

// scatter is scalar, since vector scatters are slower and cannot add to one
// slot twice. It is assembly for the sake of the prefetch, which Go lacks.
func scatter() {
	function("scatterPrefetching", "sums *int32, synapses, chunks *uint32, n int")
	sums, synapses, chunks := argument("sums"), argument("synapses"), argument("chunks")
	address := func(position int) mem {
		offset := build.GP64()
		build.MOVL(at(chunks, 4*position), offset.As32())
		build.IMUL3Q(operand.U32(4*chunk), offset, offset)
		return mem{Base: synapses, Index: offset, Scale: 1}
	}
	repeat(argument("n"), 1, func() {
		build.PREFETCHT0(address(lookahead))
		first := address(0)
		for i := range chunk {
			level, slot := build.GP32(), build.GP64()
			build.MOVL(first.Offset(4*i), level)
			build.MOVWLZX(level.As16(), slot.As32())
			build.SARL(imm(16), level)
			build.ADDL(level, mem{Base: sums, Index: slot, Scale: 4})
		}
		advance(4, chunks)
	})
	build.RET()
}
