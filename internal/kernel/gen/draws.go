package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// array is a pointer argument with the size of its elements.
type array struct {
	name string
	bits int
}

// drawing emits the loops over the blocks of some arrays and their generators.
// The body handles the same lanes of two consecutive groups of sixteen
// elements, with the random words that it takes from next.
func (s isa) drawing(arrays []array, body func(places []mem, next func() vec)) {
	n, generators, pointers := argument("n"), argument("generators"), []reg.Register{}
	for _, a := range arrays {
		pointers = append(pointers, argument(a.name))
	}
	repeat(n, block, func() {
		for lane := 0; lane < 16; lane += s.lanes {
			var state [4]vec
			for i := range state {
				state[i] = s.load(at(generators, 64*i+4*lane))
			}
			var places []mem
			for i, a := range arrays {
				places = append(places, at(copyOf(pointers[i]), lane*a.bits/8))
			}
			repeat(atMost(n, block), 32, func() {
				body(places, func() vec { return s.xoshiro(state) })
				for i, a := range arrays {
					advance(32*a.bits/8, places[i].Base)
				}
			})
			for i, x := range state {
				build.VMOVUPS(x, at(generators, 64*i+4*lane))
			}
		}
		for i, a := range arrays {
			advance(block*a.bits/8, pointers[i])
		}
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

// poisson returns what turns random words into weighted counts, by the
// arguments table and weight.
func (s isa) poisson() func(r vec) vec {
	table, weight, lowBits := argument("table"), s.keep(s.parameter("weight")), s.keep(s.load(constant(15)))
	var halves []op
	for part := 0; part < 64; part += s.bytes() {
		halves = append(halves, s.load(at(table, part)))
	}
	return func(r vec) vec {
		entry := s.apply(build.VPERMD, r, halves[0])
		if !s.wide() {
			entry = s.blend(s.shl(r, 28), s.apply(build.VPERMD, r, halves[1]), entry)
		}
		return s.mul(s.toFloat(s.and(s.apply(build.VPMINUD, r, entry), lowBits)), weight)
	}
}

func (s isa) addPoisson() {
	function("addPoisson"+s.name, "dst *float32, n int, generators, table *uint32, weight float32")
	draw := s.poisson()
	s.drawing([]array{{"dst", 32}}, func(dst []mem, next func() vec) {
		for row := range 2 {
			s.addTo(dst[0].Offset(64*row), draw(next()))
		}
	})
	finish()
}

func (s isa) normals() {
	function("normals"+s.name, "dst *float32, n int, generators *uint32")
	s.drawing([]array{{"dst", 32}}, func(dst []mem, next func() vec) {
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
			build.VMOVUPS(s.xor(length, s.shl(s.shr(r, i), 31)), dst[0].Offset(64*i))
		}
	})
	finish()
}
