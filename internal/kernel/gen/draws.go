package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
)

// drawing emits the loops over the blocks of dst and their generators. The
// body fills the same lanes of `rows` consecutive groups of sixteen elements,
// with the random words that it takes from next.
func (s isa) drawing(rows int, body func(out mem, next func() vec)) {
	dst, n, generators := argument("dst"), argument("n"), argument("generators")
	repeat(n, block, func() {
		for part := 0; part < 64; part += s.bytes() {
			var state [4]vec
			for i := range state {
				state[i] = s.load(at(generators, 64*i+part))
			}
			out := copyOf(dst)
			repeat(atMost(n, block), 16*rows, func() {
				body(at(out, part), func() vec { return s.xoshiro(state) })
				advance(64*rows, out)
			})
			for i, x := range state {
				build.VMOVUPS(x, at(generators, 64*i+part))
			}
		}
		advance(4*block, dst)
		advance(4*64, generators)
	})
}

func (s isa) xoshiro(state [4]vec) vec {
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

func (s isa) addPoisson() {
	function("addPoisson"+s.name, "dst *float32, n int, generators, table *uint32, weight float32")
	table, weight, lowBits := argument("table"), s.parameter("weight"), s.load(constant(15))
	var halves []vec
	for part := 0; part < 64; part += s.bytes() {
		halves = append(halves, s.load(at(table, part)))
	}
	s.drawing(2, func(out mem, next func() vec) {
		for row := range 2 {
			r := next()
			entry := s.apply(build.VPERMD, r, halves[0])
			if !s.wide() {
				entry = s.blend(s.shl(r, 28), s.apply(build.VPERMD, r, halves[1]), entry)
			}
			count := s.and(s.apply(build.VPMINUD, r, entry), lowBits)
			s.addTo(out.Offset(64*row), s.mul(s.toFloat(count), weight))
		}
	})
	finish()
}

func (s isa) normals() {
	function("normals"+s.name, "dst *float32, n int, generators *uint32")
	s.drawing(2, func(out mem, next func() vec) {
		u := s.toFloat(s.or(s.shr(next(), 1), constant(1)))
		exponent := s.apply(build.VPSRAD, s.subInt(u, constant(math.Float32bits(math.Sqrt2/2))), imm(23))
		m := s.sub(s.subInt(u, s.shl(exponent, 23)), s.variable("one", 0))
		octaves := s.mul(s.toFloat(s.subInt(s.load(constant(31)), exponent)), s.variable("twoLn2", 0))
		radius := s.unary(build.VSQRTPS, s.add(s.mul(s.polynomial("logFit", 7, []vec{m})[0], m), octaves))

		r := next()
		angles := each([]vec{r, s.xor(r, constant(math.MaxUint32))}, func(bits vec) vec {
			return s.mul(s.toFloat(s.shr(bits, 8)), constant(math.Float32bits(0x1p-25)))
		})
		for i, sine := range s.polynomial("sineFit", 4, each(angles, func(t vec) vec { return s.mul(t, t) })) {
			length := s.mul(s.mul(sine, angles[i]), radius)
			build.VMOVUPS(s.xor(length, s.shl(s.shr(r, i), 31)), out.Offset(64*i))
		}
	})
	finish()
}
