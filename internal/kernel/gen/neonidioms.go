package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/reg"
)

// Operations that only NEON has. The last four also read their destination.
var (
	floatsAtLeast  = operation{neon: encoded(0x6e20e400, "fcmge", "4s")}
	doublesAtLeast = operation{neon: encoded(0x6e60e400, "fcmge", "2d")}
	doublesAbove   = operation{neon: encoded(0x6ee0e400, "fcmgt", "2d")}

	selectBits    = operation{neon: named("VBSL", "B16")} // from the first operand where set, or else the second
	insertIfSet   = operation{neon: named("VBIT", "B16")} // the first operand's bits where the second is set
	insertIfClear = operation{neon: named("VBIF", "B16")}
	insertShifted = operation{neon: named("VSRI", "S4")} // shifts right, and keeps the bits above
)

func (s *neon) greater64(a, b vec) vec {
	result := s.apply(doublesAbove, a, b)
	s.emit(selectBits, result, a, b)
	return result
}

func (s *neon) highProduct(a, b vec) vec {
	result := s.register().(pair)
	for half, r := range a.(pair) {
		first, second := s.code.vector(), s.code.vector()
		s.code.word(0x2ea0c000, "umull v%d.2d, v%d.2s, v%d.2s", first, r, b.(pair)[half])
		s.code.word(0x6ea0c000, "umull2 v%d.2d, v%d.4s, v%d.4s", second, r, b.(pair)[half])
		s.code.compute(named("VUZP2", "S4"), result[half], first, second)
	}
	return result
}

func (s *neon) shiftRightBy(a vec, bits op) vec {
	return s.apply(operation{neon: encoded(0x6ea04400, "ushl", "4s")}, a, s.subInt(s.zero(), bits))
}

func (s *neon) fuse(a, b vec, c op)   { s.fuseBy(encoded(0x4e20cc00, "fmla", "4s"), a, b, c) }
func (s *neon) fuse64(a, b vec, c op) { s.fuseBy(encoded(0x4e60cc00, "fmla", "2d"), a, b, c) }

// fuseBy needs a copy of c, since the instruction adds the product to its destination.
func (s *neon) fuseBy(fmla instruction, a, b vec, c op) {
	sum := s.apply(move, c)
	s.emit(operation{neon: fmla}, sum, a, b)
	s.emit(move, a, sum)
}

// narrow packs the lanes of a comparison into one register, as lanes of half the size.
func (s *neon) narrow(flags vec, lanes string) reg.Register {
	r := s.code.vector()
	s.code.compute(named("VUZP1", lanes), r, flags.(pair)[0], flags.(pair)[1])
	return r
}

// packer returns what stores the eight lanes of a comparison as a byte. NEON has
// no instruction for that, so each lane keeps its own bit and the lanes are summed.
func (s *neon) packer() func(flags vec, bits mem) {
	weights := s.pattern([4]uint32{2<<16 | 1, 8<<16 | 4, 32<<16 | 16, 128<<16 | 64}).(pair)[0]
	return func(flags vec, bits mem) {
		r := s.narrow(flags, "H8")
		s.code.compute(andBits.neon, r, r, weights)
		s.code.line("VADDV V%d.H8, V%[1]d", r)
		s.code.word(0x3d000000|uint32(bits.Disp)<<10, fmt.Sprintf("str b%%d, [x%%d, #%d]", bits.Disp), r, bits.Base)
	}
}

func (s *neon) marker() mark {
	pack := s.packer()
	return func(a vec, b op, bits mem) { pack(s.apply(floatsAtLeast, a, b), bits) }
}

// runMarker lets each of eight comparisons fill one nibble of its four lanes. Each
// lane then keeps its own bit of every nibble, and the lanes are summed.
func (s *neon) runMarker() mark {
	own := s.pattern([4]uint32{0x11111111, 0x22222222, 0x44444444, 0x88888888}).(pair)[0]
	var nibbles reg.Register
	var filled int
	return func(a vec, b op, bits mem) {
		for _, flags := range s.apply(floatsAtLeast, a, b).(pair) {
			if filled == 0 {
				nibbles = flags
			} else {
				s.code.shiftBy(named("VSLI", "S4"), nibbles, flags, filled)
			}
			filled = (filled + 4) % 32
		}
		if filled == 0 {
			s.code.compute(andBits.neon, nibbles, nibbles, own)
			s.code.line("VADDV V%d.S4, V%[1]d", nibbles)
			s.code.line("FMOVS F%d, %d(R%d)", nibbles, bits.Disp-3, bits.Base)
		}
	}
}

func (s *neon) marker64() mark {
	pack := s.packer()
	var lower reg.Register
	return func(a vec, b op, bits mem) {
		flags := s.narrow(s.apply(doublesAtLeast, a, b), "S4")
		if lower == nil {
			lower = flags
			return
		}
		pack(pair{lower, flags}, bits)
		lower = nil
	}
}

func (s *neon) rotate(dst, a vec, bits int) vec {
	s.shift(shiftLeft, dst, a, bits)
	s.shift(insertShifted, dst, a, 32-bits)
	return dst
}

func (s *neon) xoshiro(state [4]vec) vec {
	a, b, c, d := state[0], state[1], state[2], state[3]
	result := s.addInt(s.rotate(s.register(), s.addInt(a, d), 7), a)
	shifted, mixed := s.shl(b, 9), s.xor(b, d)
	s.emit(xorBits, c, c, a)
	s.emit(xorBits, b, b, c)
	s.emit(xorBits, c, c, shifted)
	s.emit(xorBits, a, a, mixed)
	s.rotate(d, mixed, 11)
	return result
}

// lookup picks bytes from four registers, so it turns each index into those of its word's four bytes.
func (s *neon) lookup(table scalar) func(index vec) vec {
	var t [4]reg.Register
	for i := range t {
		t[i] = s.code.vector()
		s.code.fixed[t[i]] = 28 + i
	}
	const registers = "[V%d.B16, V%d.B16, V%d.B16, V%d.B16]"
	s.code.line("VLD1 (R%d), "+registers, table, t[0], t[1], t[2], t[3])
	lowBits, everyByte, ascending := s.constant(15), s.constant(0x04040404), s.constant(0x03020100)
	return func(index vec) vec {
		entry := s.or(s.apply(mulInts, s.and(index, lowBits), everyByte), ascending)
		for _, r := range entry.(pair) {
			s.code.line("VTBL V%d.B16, "+registers+", V%[1]d.B16", r, t[0], t[1], t[2], t[3])
		}
		return entry
	}
}

func (s *neon) maskedAdder() func(sums []vec, value vec, bits mem) {
	masks := s.address("nibbleMasks")
	return func(sums []vec, value vec, bits mem) {
		all := s.code.scalar()
		s.code.line("MOVWU %d(R%d), R%d", bits.Disp, bits.Base, all)
		for i, sum := range sums {
			entry := s.code.scalar()
			s.code.line("UBFX $%d, R%d, $4, R%d", 4*i, all, entry)
			s.code.line("ADD R%d<<5, R%d, R%[1]d", entry, masks)
			s.emit(addDoubles, sum, sum, s.and(value, at(entry, 0)))
		}
	}
}

func (s *neon) fullAdd(sum, a, b vec) vec {
	differ := s.xor(a, b)
	s.emit(insertIfSet, a, sum, differ)
	s.emit(xorBits, sum, sum, differ)
	return a
}

func (s *neon) exchange(a, b vec, distance int, mask vec) {
	down, up := s.shr(a, distance), s.shl(b, distance)
	s.emit(insertIfClear, a, up, mask)
	s.emit(insertIfSet, b, down, mask)
}
