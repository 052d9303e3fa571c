package main

import "math"

// array is a pointer argument with the size of its elements.
type array struct {
	name string
	bits int
}

// drawing emits the loops over the blocks of some arrays and their generators.
// The body handles the same lanes of two consecutive groups of sixteen
// elements, with the random words that it takes from next.
func (s isa) drawing(arrays []array, body func(places []mem, next func() vec)) {
	n, generators, pointers := s.argument("n"), s.argument("generators"), []scalar{}
	for _, a := range arrays {
		pointers = append(pointers, s.argument(a.name))
	}
	s.repeat(n, block, func() {
		for lane := 0; lane < 16; lane += s.lanes {
			var state [4]vec
			for i := range state {
				state[i] = s.load(at(generators, 64*i+4*lane))
			}
			var places []mem
			for i, a := range arrays {
				places = append(places, at(s.copyOf(pointers[i]), lane*a.bits/8))
			}
			s.repeat(s.atMost(n, block), 32, func() {
				body(places, func() vec { return s.xoshiro(state) })
				for i, a := range arrays {
					s.advance(32*a.bits/8, places[i].Base)
				}
			})
			for i, x := range state {
				s.store(x, at(generators, 64*i+4*lane))
			}
		}
		for i, a := range arrays {
			s.advance(block*a.bits/8, pointers[i])
		}
		s.advance(4*64, generators)
	})
}

// poisson returns what turns random words into weighted counts, by the
// arguments table and weight.
func (s isa) poisson() func(r vec) vec {
	table, weight, lowBits := s.argument("table"), s.keep(s.parameter("weight")), s.keep(s.load(s.constant(15)))
	entry := s.lookup(table)
	return func(r vec) vec {
		return s.mul(s.toFloat(s.and(s.apply(minUnsigned, r, entry(r)), lowBits)), weight)
	}
}

func (s isa) addPoisson() {
	s.function("addPoisson", "dst *float32, n int, generators, table *uint32, weight float32")
	draw := s.poisson()
	s.drawing([]array{{"dst", 32}}, func(dst []mem, next func() vec) {
		for row := range 2 {
			s.addTo(dst[0].Offset(64*row), draw(next()))
		}
	})
	s.finish()
}

func (s isa) normals() {
	s.function("normals", "dst *float32, n int, generators *uint32")
	s.drawing([]array{{"dst", 32}}, func(dst []mem, next func() vec) {
		u := s.toFloat(s.or(s.shr(next(), 1), s.constant(1)))
		exponent := s.shifted(shiftSigned, s.subInt(u, s.constant(math.Float32bits(math.Sqrt2/2))), 23)
		m := s.sub(s.subInt(u, s.shl(exponent, 23)), s.variable("one", 0))
		octaves := s.mul(s.toFloat(s.subInt(s.load(s.constant(31)), exponent)), s.variable("twoLn2", 0))
		radius := s.apply(squareRoot, s.add(s.mul(s.polynomial("logFit", 7, []vec{m})[0], m), octaves))

		r := next()
		angles := each([]vec{r, s.xor(r, s.constant(math.MaxUint32))}, func(bits vec) vec {
			return s.mul(s.toFloat(s.shr(bits, 8)), s.constant(math.Float32bits(0x1p-25)))
		})
		for i, sine := range s.polynomial("sineFit", 4, each(angles, func(t vec) vec { return s.mul(t, t) })) {
			length := s.mul(s.mul(sine, angles[i]), radius)
			s.store(s.xor(length, s.shl(s.shr(r, i), 31)), dst[0].Offset(64*i))
		}
	})
	s.finish()
}
