package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const rowParameters = "n int, bits *uint64, stride, ahead int, sources *uint32, rows, first int"

// matrix addresses the rows of a bit matrix by their source numbers.
type matrix struct{ origin, later, stride reg.Register }

func loadMatrix() matrix {
	m := matrix{argument("bits"), argument("ahead"), argument("stride")}
	first := argument("first")
	build.SHLQ(imm(3), m.stride)
	build.IMULQ(m.stride, first)
	build.SUBQ(first, m.origin)
	build.LEAQ(mem{Base: m.origin, Index: m.later, Scale: 8}, m.later)
	return m
}

// next returns the row of the source under the cursor, and moves the cursor on.
func (m matrix) next(cursor reg.Register, prefetch bool) mem {
	offset := build.GP64()
	build.MOVL(at(cursor, 0), offset.As32())
	advance(4, cursor)
	build.IMULQ(m.stride, offset)
	if prefetch {
		build.PREFETCHT1(mem{Base: m.later, Index: offset, Scale: 1})
	}
	return mem{Base: m.origin, Index: offset, Scale: 1}
}

// countRows counts up to fifteen rows in nibbles, spills those into bytes, and
// converts the bytes at the end.
func (s isa) countRows() {
	function("countRows"+s.name, "dst *float32, "+rowParameters+", weight float32")
	dst, n, m := argument("dst"), argument("n"), loadMatrix()
	repeat(n, block, func() {
		for part := 0; part < 64; part += s.bytes() {
			counts := s.zeros(8)
			cursor, left := argument("sources"), argument("rows")
			repeat(left, 15, func() {
				nibbles, mask := s.zeros(4), s.load(constant(0x11111111))
				repeat(atMost(left, 15), 1, func() {
					x := s.load(m.next(cursor, part == 0).Offset(part))
					for k, sum := range nibbles {
						build.VPADDD(s.and(s.shr(x, k), mask), sum, sum)
					}
				})
				mask = s.load(constant(0x0f0f0f0f))
				for k, sum := range counts {
					build.VPADDD(s.and(s.shr(nibbles[k%4], k/4*4), mask), sum, sum)
				}
			})
			weight := s.parameter("weight")
			for j := range uint32(4) {
				const zeroUpperBytes = 0x80808000
				b := zeroUpperBytes + j
				byteOfLane := s.load(pattern([4]uint32{b, b + 4, b + 8, b + 12}))
				for k, sum := range counts {
					count := s.toFloat(s.apply(build.VPSHUFB, sum, byteOfLane))
					s.addTo(at(dst, 64*(8*int(j)+k)+part), s.mul(count, weight))
				}
			}
		}
		advance(4*block, dst)
		advance(block/8, m.origin, m.later)
	})
	finish()
}

// sumRows keeps a strip of sums in registers while it passes over the rows.
func (s isa) sumRows() {
	function("sumRows"+s.name, "dst *float64, "+rowParameters+", values *float64")
	dst, n, m := argument("dst"), argument("n"), loadMatrix()
	sums := make([]vec, pick(s, 8, 16))
	strip := len(sums) * s.lanes / 2
	masks := build.GP64()
	if !s.wide() {
		build.LEAQ(symbol("nibbleMasks"), masks)
	}
	repeat(n, strip, func() {
		for i := range sums {
			sums[i] = s.load(at(dst, i*s.bytes()))
		}
		cursor, values := argument("sources"), argument("values")
		repeat(argument("rows"), 1, func() {
			row, value := m.next(cursor, true), s.unary(build.VBROADCASTSD, at(values, 0))
			advance(8, values)
			if s.wide() {
				// Loading a mask and shifting one take different units of the processor.
				for i := 0; i < len(sums); i += 2 {
					low, high := build.K(), build.K()
					build.KMOVW(row.Offset(i), low)
					build.KSHIFTRW(imm(8), low, high)
					build.VADDPD(value, sums[i], low, sums[i])
					build.VADDPD(value, sums[i+1], high, sums[i+1])
				}
				return
			}
			bits := build.GP64()
			build.MOVL(row, bits.As32())
			build.SHLQ(imm(5), bits)
			for _, sum := range sums {
				entry := copyOf(bits)
				build.ANDL(operand.U32(15<<5), entry.As32())
				build.SHRQ(imm(4), bits)
				build.VADDPD(s.and(value, mem{Base: masks, Index: entry, Scale: 1}), sum, sum)
			}
		})
		for i, sum := range sums {
			build.VMOVUPS(sum, at(dst, i*s.bytes()))
		}
		advance(8*strip, dst)
		advance(strip/8, m.origin, m.later)
	})
	finish()
}

func prefetchRows() {
	function("prefetchRows", rowParameters)
	m := loadMatrix()
	repeat(argument("n"), 1, func() {
		cursor := argument("sources")
		repeat(argument("rows"), 1, func() { m.next(cursor, true) })
		advance(block/8, m.origin, m.later)
	})
	build.RET()
}
