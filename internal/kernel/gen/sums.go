package main

import "github.com/mmcloughlin/avo/build"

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
