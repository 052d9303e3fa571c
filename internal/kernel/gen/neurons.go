package main

import "github.com/mmcloughlin/avo/build"

const lifParameters = "voltage, current *float32, fired *uint64, n int, leak, currentLeak, threshold float32"

// lif returns what updates one vector of neurons whose current is i.
func (s isa) lif() func(voltage, current, fired mem, i vec) {
	leak, currentLeak, trickle := s.parameter("leak"), s.parameter("currentLeak"), s.variable("trickle", 0)
	threshold := s.keep(s.parameter("threshold"))
	return func(voltage, current, fired mem, i vec) {
		v := s.load(voltage)
		v = s.add(v, s.sub(i, s.mul(v, leak)))
		build.VMOVUPS(v, voltage)
		build.VMOVUPS(s.add(i, s.sub(trickle, s.mul(i, currentLeak))), current)
		s.mark(v, threshold, fired)
	}
}

func (s isa) stepLIF() {
	function("stepLIF"+s.name, lifParameters)
	voltage, current, fired, update := argument("voltage"), argument("current"), argument("fired"), s.lif()
	repeat(argument("n"), word, func() {
		for k := 0; k < word; k += s.lanes {
			update(at(voltage, 4*k), at(current, 4*k), at(fired, k/8), s.load(at(current, 4*k)))
		}
		advance(4*word, voltage, current)
		advance(word/8, fired)
	})
	finish()
}

func (s isa) driveLIF() {
	function("driveLIF"+s.name, lifParameters+", sums *int32, generators, table *uint32, unit, weight float32")
	update, draw, unit, zero := s.lif(), s.poisson(), s.keep(s.parameter("unit")), s.zero()
	s.drawing([]array{{"voltage", 32}, {"current", 32}, {"sums", 32}, {"fired", 1}}, func(places []mem, next func() vec) {
		for row := range 2 {
			voltage, current, sums := places[0].Offset(64*row), places[1].Offset(64*row), places[2].Offset(64*row)
			i := s.add(draw(next()), s.add(s.mul(s.toFloat(sums), unit), current))
			build.VMOVUPS(zero, sums)
			update(voltage, current, places[3].Offset(2*row), i)
		}
	})
	finish()
}

func (s isa) stepGLM(name string, nonlinearity func([]vec) []vec) {
	function(name+s.name, "state, spent, budget *float32, fired *uint64, n int, leak, offset, gain float32")
	state, spent, budget, fired := argument("state"), argument("spent"), argument("budget"), argument("fired")
	xs := make([]vec, 4)
	repeat(argument("n"), len(xs)*s.lanes, func() {
		leak, offset, trickle := s.parameter("leak"), s.parameter("offset"), s.variable("trickle", 0)
		for k := range xs {
			x := s.load(at(state, k*s.bytes()))
			build.VMOVUPS(s.add(x, s.sub(trickle, s.mul(x, leak))), at(state, k*s.bytes()))
			xs[k] = s.add(x, offset)
		}
		shares := nonlinearity(xs)
		gain := s.parameter("gain")
		for k, share := range shares {
			sum := s.add(s.mul(share, gain), at(spent, k*s.bytes()))
			build.VMOVUPS(sum, at(spent, k*s.bytes()))
			s.mark(sum, at(budget, k*s.bytes()), at(fired, k*s.lanes/8))
		}
		advance(len(xs)*s.bytes(), state, spent, budget)
		advance(len(xs)*s.lanes/8, fired)
	})
	finish()
}

func (s isa) exponential(xs []vec) []vec {
	low, high := s.variable("exponentLimits", 0), s.variable("exponentLimits", 1)
	return s.exp2(each(xs, func(x vec) vec { return s.apply(build.VMINPS, s.apply(build.VMAXPS, x, low), high) }))
}

func (s isa) normalCDF(xs []vec) []vec {
	// AVX2 has too few registers to hold the signs while it computes the tails.
	signs := build.AllocLocal(len(xs) * s.bytes())
	for i, x := range xs {
		build.VMOVUPS(x, signs.Offset(i*s.bytes()))
	}
	limit := s.variable("tailLimit", 0)
	distances := each(xs, func(x vec) vec { return s.apply(build.VMINPS, s.and(x, constant(1<<31-1)), limit) })
	tails := s.exp2(s.polynomial("logTailFit", 8, distances))
	one := s.variable("one", 0)
	for i, tail := range tails {
		tails[i] = s.blend(s.load(signs.Offset(i*s.bytes())), tail, s.sub(one, tail))
	}
	return tails
}

func (s isa) exp2(xs []vec) []vec {
	rounder := s.variable("rounder", 0)
	wholes := each(xs, func(x vec) vec { return s.add(x, rounder) })
	fractions := make([]vec, len(xs))
	for i, x := range xs {
		fractions[i] = s.sub(x, s.sub(wholes[i], rounder))
	}
	powers := s.polynomial("exp2Fit", 5, fractions)
	for i, power := range powers {
		powers[i] = s.addInt(power, s.shl(wholes[i], 23))
	}
	return powers
}
