package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// These mirror package kernel too.
const (
	eventBatch = 16
	sweepSize  = 2 * block
	placeShift = 8
)

func constant64(bits uint64) mem {
	return pattern([4]uint32{uint32(bits), uint32(bits >> 32), uint32(bits), uint32(bits >> 32)})
}

// sumEvents evaluates both polynomials for a batch of events in vectors, and then
// adds the results one by one, since two events may have the same target.
func (s isa) sumEvents() {
	function("sumEvents"+s.name, "sums, charge *float64, events *uint64, n int, remainder *float64, terms int")
	sums, charge, events, remainder := argument("sums"), argument("charge"), argument("events"), argument("remainder")
	const vectors = eventBatch / 4
	toVoltage, toCurrent := build.AllocLocal(8*eventBatch), build.AllocLocal(8*eventBatch)
	slots := build.AllocLocal(8 * eventBatch)
	// Of four events, these put the places or the weights in the order 0, 2, 1, 3.
	column := func(unpack func(...op), i int) vec {
		return s.apply(unpack, s.load(at(events, 64*i)), at(events, 64*i+32))
	}
	repeat(argument("n"), eventBatch, func() {
		var xs, voltages, currents [vectors]vec
		for i := range xs {
			ticks := s.apply(build.VPSRLQ, column(build.VUNPCKLPD, i), imm(placeShift))
			x := s.or(s.and(ticks, constant64(1<<52-sweepSize>>placeShift)), constant64(math.Float64bits(1)))
			xs[i] = s.apply(build.VSUBPD, x, constant64(math.Float64bits(1.5)))
			voltages[i] = s.unary(build.VBROADCASTSD, at(remainder, 0))
			currents[i] = s.unary(build.VBROADCASTSD, at(remainder, 8))
		}
		term, terms := copyOf(remainder), argument("terms")
		build.DECQ(terms)
		repeat(terms, 1, func() {
			advance(16, term)
			for k, values := range [][vectors]vec{voltages, currents} {
				c := s.unary(build.VBROADCASTSD, at(term, 8*k))
				for i, value := range values {
					build.VMULPD(xs[i], value, value)
					build.VADDPD(c, value, value)
				}
			}
		})
		for i := range xs {
			weights := column(build.VUNPCKHPD, i)
			build.VMOVUPS(s.mul64(voltages[i], weights), toVoltage.Offset(32*i))
			build.VMOVUPS(s.mul64(currents[i], weights), toCurrent.Offset(32*i))
			row := s.and(s.apply(build.VPSRLQ, weights, imm(53)), constant64(sweepSize)) // the sign bit
			neurons := s.and(column(build.VUNPCKLPD, i), constant64(sweepSize-1))
			build.VMOVUPS(s.or(row, neurons), slots.Offset(32*i))
		}
		for event := range eventBatch {
			lane, slot := 8*(event&^3|event&1<<1|event>>1&1), build.GP64()
			add := func(value, sum mem) {
				x := build.XMM()
				build.VMOVSD(value, x)
				build.VADDSD(sum, x, x)
				build.VMOVSD(x, sum)
			}
			build.MOVQ(slots.Offset(lane), slot)
			add(toVoltage.Offset(lane), mem{Base: sums, Index: slot, Scale: 8})
			build.ANDL(operand.U32(sweepSize-1), slot.As32())
			add(toCurrent.Offset(lane), mem{Base: charge, Index: slot, Scale: 8})
		}
		advance(16*eventBatch, events)
	})
	finish()
}
