package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s *x86) greater64(a, b vec) vec { return s.only(build.VMAXPD, a, b) }

func (s *x86) highProduct(a, b vec) vec {
	even, odd := s.only(build.VPMULUDQ, a, b), s.only(build.VPMULUDQ, s.shifted(shiftRight64, a, 32), b)
	even = s.shifted(shiftRight64, even, 32)
	if s.wide() {
		const secondIfThird = 0xd8 // and else the first
		build.VPTERNLOGD(imm(secondIfThird), s.constant64(math.MaxUint32<<32), odd, even)
	} else {
		build.VPBLENDD(imm(0xaa), odd, even, even)
	}
	return even
}

func (s *x86) shiftRightBy(a vec, bits op) vec { return s.only(build.VPSRLVD, a, bits) }

func (*x86) fuse(a, b vec, c op)   { build.VFMADD213PS(c, b, a) }
func (*x86) fuse64(a, b vec, c op) { build.VFMADD213PD(c, b, a) }

// greaterOrEqual is the comparison that is false for NaN and raises nothing.
const greaterOrEqual = 0x1d

func (s *x86) marker() mark {
	return func(a vec, b op, bits mem) {
		if s.wide() {
			k := build.K()
			build.VCMPPS(imm(greaterOrEqual), b, a, k)
			build.KMOVW(k, bits)
			return
		}
		lanes, flags := s.register(), build.GP32()
		build.VCMPPS(imm(greaterOrEqual), b, a, lanes)
		build.VMOVMSKPS(lanes, flags)
		build.MOVB(flags.As8(), bits)
	}
}

// runMarker packs four comparisons into one vector of bytes, which saves three of four stores.
func (s *x86) runMarker() mark {
	if s.wide() {
		return s.marker()
	}
	order := s.load(symbol("packedOrder"))
	var held []vec
	return func(a vec, b op, bits mem) {
		lanes := s.register()
		build.VCMPPS(imm(greaterOrEqual), b, a, lanes)
		if held = append(held, lanes); len(held) < 4 {
			return
		}
		low, high := s.only(build.VPACKSSDW, held[0], held[1]), s.only(build.VPACKSSDW, held[2], held[3])
		flags := build.GP32()
		build.VPMOVMSKB(s.only(build.VPERMD, order, s.only(build.VPACKSSWB, low, high)), flags)
		build.MOVL(flags, bits.Offset(-3))
		held = nil
	}
}

func (s *x86) marker64() mark {
	var lower reg.GPVirtual
	return func(a vec, b op, bits mem) {
		if s.wide() {
			k := build.K()
			build.VCMPPD(imm(greaterOrEqual), b, a, k)
			build.KMOVB(k, bits)
			return
		}
		lanes, flags := s.register(), build.GP32()
		build.VCMPPD(imm(greaterOrEqual), b, a, lanes)
		build.VMOVMSKPD(lanes, flags)
		if lower == nil {
			lower = flags
			return
		}
		build.SHLL(imm(4), flags)
		build.ORL(flags, lower)
		build.MOVB(lower.As8(), bits)
		lower = nil
	}
}

func (s *x86) rotate(a vec, bits int) vec {
	if s.wide() {
		return s.only(build.VPROLD, a, imm(bits))
	}
	return s.or(s.shl(a, bits), s.shr(a, 32-bits))
}

func (s *x86) xoshiro(state [4]vec) vec {
	a, b, c, d := state[0], state[1], state[2], state[3]
	result := s.addInt(s.rotate(s.addInt(a, d), 7), a)
	shifted, mixed := s.shl(b, 9), s.xor(b, d)
	if s.wide() {
		const xorOfThree = 0x96
		build.VPTERNLOGD(imm(xorOfThree), a, c, b)
		build.VPTERNLOGD(imm(xorOfThree), a, shifted, c)
		build.VPROLD(imm(11), mixed, d)
	} else {
		build.VXORPS(a, c, c)
		build.VXORPS(c, b, b)
		build.VXORPS(shifted, c, c)
		build.VORPS(s.shl(mixed, 11), s.shr(mixed, 21), d)
	}
	build.VXORPS(mixed, a, a)
	return result
}

func (s *x86) lookup(table scalar) func(index vec) vec {
	var halves []op
	for part := 0; part < 64; part += s.bytes() {
		halves = append(halves, s.load(at(table, part)))
	}
	return func(index vec) vec {
		entry := s.only(build.VPERMD, index, halves[0])
		if !s.wide() {
			build.VBLENDVPS(s.shl(index, 28), s.only(build.VPERMD, index, halves[1]), entry, entry)
		}
		return entry
	}
}

func (s *x86) maskedAdder() func(sums []vec, value vec, bits mem) {
	if s.wide() {
		return func(sums []vec, value vec, bits mem) {
			// Loading a mask and shifting one take different units of the processor.
			for i := 0; i < len(sums); i += 2 {
				low, high := build.K(), build.K()
				build.KMOVW(bits.Offset(i), low)
				build.KSHIFTRW(imm(8), low, high)
				build.VADDPD(value, sums[i], low, sums[i])
				build.VADDPD(value, sums[i+1], high, sums[i+1])
			}
		}
	}
	// VPSIGND keeps a lane where its second operand is positive, and clears it where that is zero.
	var columns [4]vec
	for i := range columns {
		columns[i] = s.load(symbol("columnBits").Offset(i * s.bytes()))
	}
	return func(sums []vec, value vec, bits mem) {
		all := s.spread(bits)
		for i, sum := range sums {
			if i == len(columns) {
				all = s.shr(all, 16)
			}
			masked := s.and(all, columns[i%len(columns)])
			build.VPSIGND(masked, value, masked)
			build.VADDPD(masked, sum, sum)
		}
	}
}

func (s *x86) fullAdd(sum, a, b vec) vec {
	differ := s.xor(a, b)
	carry := s.or(s.and(a, b), s.and(differ, sum))
	s.emit(xorBits, sum, sum, differ)
	return carry
}

func (s *x86) exchange(a, b vec, distance int, mask vec) {
	differ := s.and(s.xor(s.shr(a, distance), b), mask)
	s.emit(xorBits, b, b, differ)
	s.emit(xorBits, a, a, s.shl(differ, distance))
}
