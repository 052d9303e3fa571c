package main

import "math"

// The layout of kernel.Term and kernel.Membrane in single precision, in bytes.
const (
	termState, termSource, termSums, termActs = 0, 24, 48, 72
	termUnit, termLeak, termFeed, termWeights = 80, 84, 88, 92
	termSize                                  = 104

	membraneSharpness, membranePeak, membraneScale = 12, 16, 20
)

// form mirrors kernel.Form.
type form int

const (
	leaky form = iota
	shunted
	exponential
)

func (s isa) number(x float32) op { return s.constant(math.Float32bits(x)) }

// pairwise applies f to the vectors of two lists.
func pairwise(xs, ys []vec, f func(a, b op) vec) []vec {
	results := make([]vec, len(xs))
	for i := range xs {
		results[i] = f(xs[i], ys[i])
	}
	return results
}

// with applies f to each vector and one operand.
func with(xs []vec, f func(a, b op) vec, b op) []vec {
	return each(xs, func(x vec) vec { return f(x, b) })
}

// stepMembrane keeps the three sums of a few vectors of neurons in registers while it goes through the terms.
// All pointers stay where they are, and one offset moves through the arrays.
func (s isa) stepMembrane(name string, f form) {
	s.function(name, "constants, voltage, free, jumps, excess *float32, fired *uint64, n int, "+
		"terms *byte, count, options int, overloaded *uint64")
	vectors, interleaved := 2, 1
	if s.lanes == 16 { // AVX-512 has the registers for more
		vectors, interleaved = 4, 4
	}
	constants, fired, options, mark := s.argument("constants"), s.argument("fired"), s.argument("options"), s.marker()
	offset, highest := s.copyOf(options), s.zero()
	s.keepBits(offset, 0)
	places := func(array scalar) (places []vec) {
		s.advanceBy(offset, array)
		for k := range vectors {
			places = append(places, at(array, k*s.bytes()))
		}
		return places
	}
	s.repeat(s.argument("n"), vectors*s.lanes, func() {
		var sums [3][]vec
		for i := range sums {
			first := s.spread(at(constants, 4*i))
			sums[i] = each(make([]vec, vectors), func(vec) vec { return s.apply(move, first) })
		}
		s.branch(options, 4, func() { s.sumTerms(sums, places) }, nil)
		voltages, free := places(s.argument("voltage")), places(s.argument("free"))
		for k := 0; k < vectors; k += interleaved {
			part := func(xs []vec) []vec { return xs[k : k+interleaved] }
			shunts, thresholds := part(sums[0]), part(sums[2])
			for i := 0; f != leaky && i < interleaved; i++ {
				s.emit(maxFloats, highest, highest, shunts[i])
			}
			v := each(part(voltages), func(m vec) vec { return s.load(m) })
			changes := s.changes(f, constants, v, shunts, part(sums[1]), thresholds)
			s.branch(options, 1, func() {
				for i, jump := range part(places(s.argument("jumps"))) {
					s.emit(addFloats, changes[i], changes[i], jump)
					s.store(s.zero(), jump.(mem))
				}
			}, nil)
			if v = pairwise(v, pairwise(changes, part(free), s.mul), s.add); f != leaky {
				v = with(v, s.max, s.variable("lowestVoltage", 0))
			}
			if f == exponential {
				peak := s.spread(at(constants, membranePeak))
				thresholds = each(v, func(vec) vec { return peak })
			}
			for i, m := range part(voltages) {
				s.store(v[i], m.(mem))
			}
			s.branch(options, 2, func() {
				scale := s.spread(at(constants, membraneScale))
				for i, m := range part(places(s.argument("excess"))) {
					s.store(s.mul(s.sub(v[i], thresholds[i]), scale), m.(mem))
				}
			}, func() {
				for i := range v {
					mark(v[i], thresholds[i], at(fired, (k+i)*s.lanes/8))
				}
			})
		}
		s.advance(vectors*s.bytes(), offset)
		s.advance(vectors*s.lanes/8, fired)
	})
	mark(highest, s.variable("maxShunt", 0), at(s.argument("overloaded"), 0))
	s.finish()
}

func (s isa) max(a, b op) vec { return s.apply(maxFloats, a, b) }
func (s isa) min(a, b op) vec { return s.apply(minFloats, a, b) }

// sumTerms adds every term to the sums, and advances it.
func (s isa) sumTerms(sums [3][]vec, places func(array scalar) []vec) {
	term := s.argument("terms")
	s.repeat(s.argument("count"), 1, func() {
		acts, states := s.loadWord(at(term, termActs)), places(s.loadWord(at(term, termState)))
		xs := each(states, func(m vec) vec { return s.load(m) })
		addTimes := func(sums, xs []vec, weight vec) {
			for i, sum := range sums {
				s.emit(addFloats, sum, sum, s.mul(weight, xs[i]))
			}
		}
		s.branch(acts, 16, func() {
			unit, zero := s.spread(at(term, termUnit)), s.zero()
			for i, m := range places(s.loadWord(at(term, termSums))) {
				s.emit(addFloats, xs[i], xs[i], s.mul(s.toFloat(m), unit))
				s.store(zero, m.(mem))
			}
		}, nil)
		for i := range sums {
			s.branch(acts, 2<<i, func() { addTimes(sums[i], xs, s.spread(at(term, termWeights+4*i))) }, nil)
		}
		leak, trickle := s.spread(at(term, termLeak)), s.variable("trickle", 0)
		xs = each(xs, func(x vec) vec { return s.decay(x, leak, trickle) })
		s.branch(acts, 1, func() {
			addTimes(xs, places(s.loadWord(at(term, termSource))), s.spread(at(term, termFeed)))
		}, nil)
		for i, m := range states {
			s.store(xs[i], m.(mem))
		}
		s.advance(termSize, term)
	})
}

// changes returns what the voltages gain in the step.
func (s isa) changes(f form, constants scalar, v, shunts, drives, thresholds []vec) []vec {
	changes := pairwise(drives, pairwise(shunts, v, s.mul), s.sub)
	if f == leaky {
		return changes
	}
	series := pairwise(shunts, with(with(shunts, s.mul, s.number(1./12)), s.add, s.number(0.5)), s.mul)
	one := s.load(s.number(1))
	relaxations := each(with(series, s.add, one), func(x vec) vec { return s.apply(divideFloats, one, x) })
	if f == shunted {
		return pairwise(changes, relaxations, s.mul)
	}
	term := func(v []vec) []vec {
		return s.exp2(with(pairwise(v, thresholds, s.sub), s.mul, s.spread(at(constants, membraneSharpness))))
	}
	first := term(v)
	changes = pairwise(pairwise(changes, first, s.add), relaxations, s.mul)
	rise := pairwise(term(pairwise(v, changes, s.add)), first, s.sub)
	return pairwise(changes, pairwise(rise, with(relaxations, s.mul, s.number(0.5)), s.mul), s.add)
}

func (s isa) exp2(xs []vec) []vec {
	xs = with(with(xs, s.max, s.variable("exponentLimits", 0)), s.min, s.variable("exponentLimits", 1))
	roundsToWhole := s.number(3 << 22)
	whole := with(xs, s.add, roundsToWhole)
	series := s.polynomial("exp2Series", 5, pairwise(xs, with(whole, s.sub, roundsToWhole), s.sub))
	return pairwise(series, each(whole, func(x vec) vec { return s.shl(x, 23) }), s.addInt)
}
