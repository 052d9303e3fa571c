package main

import "math"

// The fields of a kernel.Law, in order.
const (
	lawBelow = 4 * iota
	lawAbove
	lawStep
	lawMean
	lawSD
	lawScale
	lawShift
	lawLeast
	lawGreatest
)

// The fields of a kernel.Addresser, in order.
const (
	addressPerSecond = 8 * iota
	addressSlack
	addressGain = 16 + 4*(iota-2)
	addressLevel
	addressSent
	addressLastStep
	addressLastSlot
	addressSlotBits
	addressFirst
	addressToNegative
	addressToNextRange
)

func (s isa) mulInt(a, b op) vec { return s.apply(mulInts, a, b) }

// field holds a word in memory, spread over all lanes, for a whole kernel.
func (s isa) field(base scalar, offset int) op { return s.keep(s.spread(at(base, offset))) }

func (s isa) drawSynapses() {
	s.function("drawSynapses", "targets, weights, delays *uint32, n int, key, counting *uint32, candidates uint32")
	targets, weights, delays := s.argument("targets"), s.argument("weights"), s.argument("delays")
	key, candidates := s.argument("key"), s.parameter("candidates")
	golden, first, second := s.variable("hashFactors", 0), s.variable("hashFactors", 1), s.variable("hashFactors", 2)
	counter := s.mulInt(s.addInt(s.spread(at(key, 0)), at(s.argument("counting"), 0)), golden)
	stride := s.mulInt(golden, s.constant(uint32(s.lanes)))
	keys := []vec{s.spread(at(key, 4)), s.spread(at(key, 8)), s.spread(at(key, 12))}
	fold := func(x vec, bits int) vec { return s.xor(x, s.shr(x, bits)) }
	s.repeat(s.argument("n"), s.lanes, func() {
		x := fold(s.mulInt(fold(counter, 16), first), 15)
		words := each(keys, func(key vec) vec { return s.mulInt(s.xor(x, key), first) })
		words = each(words, func(x vec) vec { return s.mulInt(fold(x, 15), second) })
		s.store(s.highProduct(words[0], candidates), at(targets, 0))
		s.store(words[1], at(weights, 0))
		s.store(words[2], at(delays, 0))
		s.emit(addInts, counter, counter, stride)
		s.advance(s.bytes(), targets, weights, delays)
	})
	s.finish()
}

// fusedPolynomial is polynomial with one rounding in each step.
func (s isa) fusedPolynomial(name string, coefficients int, xs []vec) []vec {
	leading := s.variable(name, 0)
	sums := each(xs, func(vec) vec { return s.apply(move, leading) })
	for k := 1; k < coefficients; k++ {
		c := s.variable(name, k)
		for i, x := range xs {
			s.fuse(sums[i], x, c)
		}
	}
	return sums
}

// quantiles takes as many vectors at a time as the registers allow, since each value is one long chain.
func (s isa) quantiles(family string) {
	s.function("quantiles"+family, "values *float32, words *uint32, n int, law *float32")
	values, words, law := s.argument("values"), s.argument("words"), s.argument("law")
	horner := func(xs []vec, factor, summand int) []vec {
		b, c := s.spread(at(law, factor)), s.spread(at(law, summand))
		return each(xs, func(x vec) vec { s.fuse(x, b, c); return x })
	}
	vectors := s.lanes / 4
	s.repeat(s.argument("n"), vectors*s.lanes, func() {
		var numbers []vec
		for i := range vectors {
			numbers = append(numbers, s.shr(s.load(at(words, i*s.bytes())), 1))
		}
		toFloats := func(xs []vec) []vec { return each(xs, func(x vec) vec { return s.toFloat(x) }) }
		xs := horner(toFloats(numbers), lawStep, lawBelow)
		if family != "Uniform" {
			q := horner(toFloats(with(numbers, s.xor, s.load(s.constant(math.MaxInt32)))), lawStep, lawAbove)
			difference, bits := pairwise(xs, q, s.sub), pairwise(xs, q, s.mul)
			mantissas := with(with(bits, s.and, s.load(s.constant(1<<23-1))), s.or, s.load(s.number(1)))
			rests, w := s.fusedPolynomial("logRest", 6, mantissas), toFloats(bits)
			for i, perBit := 0, s.variable("perBit", 0); i < vectors; i++ {
				s.fuse(w[i], perBit, rests[i])
			}
			above := pairwise(s.fusedPolynomial("quantileAbove", 5, w), difference, s.mul)
			xs = pairwise(above, s.fusedPolynomial("quantileBelow", 4, w), func(a, b op) vec {
				return s.apply(divideFloats, a, b)
			})
		}
		if xs = horner(xs, lawSD, lawMean); family == "LogNormal" {
			xs = horner(s.exp2(xs), lawScale, lawShift)
		}
		for i, x := range with(with(xs, s.max, s.spread(at(law, lawLeast))), s.min, s.spread(at(law, lawGreatest))) {
			s.store(x, at(values, i*s.bytes()))
		}
		s.advance(vectors*s.bytes(), values, words)
	})
	s.finish()
}

func (s isa) addressEvents() {
	s.function("address", "events, queues, targets *uint32, weights, delays *float32, n int, settings *float64")
	events, queues, targets := s.argument("events"), s.argument("queues"), s.argument("targets")
	weights, delays, settings := s.argument("weights"), s.argument("delays"), s.argument("settings")
	// A float's bits, moved to the place of a double's, stand for a number that is smaller by 2⁸⁹⁶.
	perSecond := s.keep(s.mul64(s.spread64(at(settings, addressPerSecond)), s.constant64(math.Float64bits(0x1p896))))
	slack, rounder := s.keep(s.spread64(at(settings, addressSlack))), s.constant64(math.Float64bits(0x1.8p52))
	f := map[int]op{}
	for offset := addressGain; offset <= addressToNextRange; offset += 4 {
		f[offset] = s.field(settings, offset)
	}
	s.repeat(s.argument("n"), s.lanes, func() {
		level := s.add(s.mul(s.load(at(weights, 0)), f[addressGain]), f[addressLevel])
		level = s.shl(s.add(level, s.number(3<<22)), 16)
		target := s.load(at(targets, 0))
		s.store(s.or(s.and(target, f[addressLastSlot]), level), at(events, 0))
		ring := s.addInt(s.mulInt(s.shiftRightBy(target, f[addressSlotBits]), f[addressToNextRange]),
			s.addInt(s.and(s.shifted(shiftSigned, level, 31), f[addressToNegative]), f[addressFirst]))

		pairs := s.load(at(delays, 0))
		lags := each([]vec{s.shifted(shiftLeft64, pairs, 32), s.and(pairs, s.constant64(math.MaxUint32<<32))},
			func(delay vec) vec {
				return s.add64(s.add64(s.mul64(s.shifted(shiftRight64, delay, 3), perSecond), slack), rounder)
			})
		lag := s.or(s.and(lags[0], s.constant64(math.MaxUint32)), s.shifted(shiftLeft64, lags[1], 32))
		s.store(s.addInt(ring, s.and(s.addInt(lag, f[addressSent]), f[addressLastStep])), at(queues, 0))
		s.advance(s.bytes(), events, queues, targets, weights, delays)
	})
	s.finish()
}
