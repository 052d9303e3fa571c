package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// isa is an instruction set with vectors of a number of 32-bit lanes.
type isa struct {
	name  string
	lanes int
}

func (s isa) wide() bool { return s.lanes == 16 }

func (s isa) bytes() int { return 4 * s.lanes }

// pick chooses between the AVX2 and the AVX-512 form of something.
func pick[T any](s isa, narrow, wide T) T {
	if s.wide() {
		return wide
	}
	return narrow
}

func (s isa) register() vec { return pick(s, build.YMM, build.ZMM)() }

// apply emits a ∘ b into a new register; b may be in memory or a shift count.
func (s isa) apply(instruction func(...op), a, b op) vec {
	result := s.register()
	instruction(b, a, result)
	return result
}

func (s isa) unary(instruction func(...op), a op) vec {
	result := s.register()
	instruction(a, result)
	return result
}

func (s isa) load(m mem) vec      { return s.unary(build.VMOVUPS, m) }
func (s isa) toFloat(a op) vec    { return s.unary(build.VCVTDQ2PS, a) }
func (s isa) add(a, b op) vec     { return s.apply(build.VADDPS, a, b) }
func (s isa) sub(a, b op) vec     { return s.apply(build.VSUBPS, a, b) }
func (s isa) mul(a, b op) vec     { return s.apply(build.VMULPS, a, b) }
func (s isa) and(a, b op) vec     { return s.apply(build.VANDPS, a, b) }
func (s isa) or(a, b op) vec      { return s.apply(build.VORPS, a, b) }
func (s isa) xor(a, b op) vec     { return s.apply(build.VXORPS, a, b) }
func (s isa) addInt(a, b op) vec  { return s.apply(build.VPADDD, a, b) }
func (s isa) subInt(a, b op) vec  { return s.apply(build.VPSUBD, a, b) }
func (s isa) shl(a op, n int) vec { return s.apply(build.VPSLLD, a, imm(n)) }

func (s isa) shr(a vec, n int) vec {
	if n == 0 {
		return a
	}
	return s.apply(build.VPSRLD, a, imm(n))
}

func (s isa) rotate(a vec, n int) vec {
	if s.wide() {
		return s.apply(build.VPROLD, a, imm(n))
	}
	return s.or(s.shl(a, n), s.shr(a, 32-n))
}

func (s isa) zero() vec {
	z := s.register()
	build.VXORPS(z, z, z)
	return z
}

func (s isa) zeros(n int) []vec { return each(make([]vec, n), func(vec) vec { return s.zero() }) }

// keep holds a value for a whole kernel: on the stack, if registers are scarce.
func (s isa) keep(a vec) op {
	if s.wide() {
		return a
	}
	place := build.AllocLocal(s.bytes())
	build.VMOVUPS(a, place)
	return place
}

// addTo adds a to the floats in memory.
func (s isa) addTo(m mem, a vec) { build.VMOVUPS(s.add(a, m), m) }

// parameter spreads a float32 argument over all lanes.
func (s isa) parameter(name string) vec {
	return s.unary(build.VBROADCASTSS, build.Load(build.Param(name), build.XMM()))
}

// variable spreads an element of a float32 variable of package kernel over all
// lanes. Coefficients thus stand in one place, beside the plain Go twin.
func (s isa) variable(name string, index int) vec {
	return s.unary(build.VBROADCASTSS, symbol(name).Offset(4*index))
}

func symbol(name string) mem { return operand.NewDataAddr(operand.Symbol{Name: "·" + name}, 0) }

var patterns = map[[4]uint32]mem{}

// pattern returns 64 bytes of memory that repeat four lanes.
func pattern(lanes [4]uint32) mem {
	if _, ok := patterns[lanes]; !ok {
		patterns[lanes] = build.GLOBL(fmt.Sprintf("pattern%d", len(patterns)), build.RODATA|build.NOPTR)
		for i := 0; i < 16; i += 2 {
			build.DATA(4*i, operand.U64(uint64(lanes[i%4+1])<<32|uint64(lanes[i%4])))
		}
	}
	return patterns[lanes]
}

func constant(bits uint32) mem { return pattern([4]uint32{bits, bits, bits, bits}) }

// each applies f to several vectors in turn. Interleaving independent chains
// in this way hides the latency of each instruction.
func each(xs []vec, f func(vec) vec) []vec {
	results := make([]vec, len(xs))
	for i, x := range xs {
		results[i] = f(x)
	}
	return results
}

// polynomial is Horner's rule with the given number of coefficients.
func (s isa) polynomial(name string, coefficients int, xs []vec) []vec {
	leading := s.variable(name, 0)
	sums := each(xs, func(vec) vec { return leading })
	for k := 1; k < coefficients; k++ {
		c := s.variable(name, k)
		for i, x := range xs {
			sums[i] = s.add(s.mul(sums[i], x), c)
		}
	}
	return sums
}

// greaterOrEqual is the comparison that is false for NaN and raises nothing.
const greaterOrEqual = 0x1d

// mark stores one bit for each lane, set where a ≥ b.
func (s isa) mark(a vec, b op, fired mem) {
	if s.wide() {
		k := build.K()
		build.VCMPPS(imm(greaterOrEqual), b, a, k)
		build.KMOVW(k, fired)
		return
	}
	lanes, bits := s.register(), build.GP32()
	build.VCMPPS(imm(greaterOrEqual), b, a, lanes)
	build.VMOVMSKPS(lanes, bits)
	build.MOVB(bits.As8(), fired)
}

// blend takes negative in the lanes where selector has its sign bit set.
func (s isa) blend(selector, negative, otherwise vec) vec {
	result := s.register()
	if s.wide() {
		k := build.K()
		build.VPMOVD2M(selector, k)
		build.VBLENDMPS(negative, otherwise, k, result)
	} else {
		build.VBLENDVPS(selector, negative, otherwise, result)
	}
	return result
}
