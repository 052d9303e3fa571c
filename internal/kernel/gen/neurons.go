package main

const lifParameters = "voltage, current *float32, fired *uint64, n int, leak, currentLeak, threshold float32"

// decay returns x less the share leak, and with the trickle that keeps it from the subnormal numbers.
func (s isa) decay(x, leak, trickle vec) vec { return s.add(x, s.sub(trickle, s.mul(x, leak))) }

// lif returns what updates one vector of neurons whose current is i. The voltage
// gains total, which is i unless there is a second current.
func (s isa) lif(mark mark) func(voltage, current, fired mem, i, total vec) {
	leak, currentLeak, trickle := s.parameter("leak"), s.parameter("currentLeak"), s.variable("trickle", 0)
	threshold := s.keep(s.parameter("threshold"))
	return func(voltage, current, fired mem, i, total vec) {
		v := s.load(voltage)
		v = s.add(v, s.sub(total, s.mul(v, leak)))
		s.store(v, voltage)
		s.store(s.decay(i, currentLeak, trickle), current)
		mark(v, threshold, fired)
	}
}

func (s isa) stepLIF() {
	s.function("stepLIF", lifParameters)
	voltage, current, fired := s.argument("voltage"), s.argument("current"), s.argument("fired")
	update := s.lif(s.runMarker())
	s.repeat(s.argument("n"), word, func() {
		for k := 0; k < word; k += s.lanes {
			i := s.load(at(current, 4*k))
			update(at(voltage, 4*k), at(current, 4*k), at(fired, k/8), i, i)
		}
		s.advance(4*word, voltage, current)
		s.advance(word/8, fired)
	})
	s.finish()
}

func (s isa) stepSplitLIF() {
	s.function("stepSplitLIF", lifParameters+", inhibitory *float32, inhibitoryLeak float32")
	voltage, current, fired := s.argument("voltage"), s.argument("current"), s.argument("fired")
	update := s.lif(s.runMarker())
	inhibitory, leak, trickle := s.argument("inhibitory"), s.parameter("inhibitoryLeak"), s.variable("trickle", 0)
	s.repeat(s.argument("n"), word, func() {
		for k := 0; k < word; k += s.lanes {
			i, j := s.load(at(current, 4*k)), s.load(at(inhibitory, 4*k))
			s.store(s.decay(j, leak, trickle), at(inhibitory, 4*k))
			update(at(voltage, 4*k), at(current, 4*k), at(fired, k/8), i, s.add(i, j))
		}
		s.advance(4*word, voltage, current, inhibitory)
		s.advance(word/8, fired)
	})
	s.finish()
}

func (s isa) stepJumpLIF() {
	s.function("stepJumpLIF", "voltage *float32, fired *uint64, n int, leak, threshold float32")
	voltage, fired := s.argument("voltage"), s.argument("fired")
	leak, threshold, trickle := s.parameter("leak"), s.parameter("threshold"), s.variable("trickle", 0)
	mark := s.runMarker()
	s.repeat(s.argument("n"), word, func() {
		for k := 0; k < word; k += s.lanes {
			v := s.load(at(voltage, 4*k))
			s.store(s.decay(v, leak, trickle), at(voltage, 4*k))
			mark(v, threshold, at(fired, k/8))
		}
		s.advance(4*word, voltage)
		s.advance(word/8, fired)
	})
	s.finish()
}

func (s isa) driveLIF() {
	s.function("driveLIF", lifParameters+", sums *int32, generators, table *uint32, unit, weight float32")
	update, draw, unit, zero := s.lif(s.marker()), s.poisson(), s.keep(s.parameter("unit")), s.zero()
	arrays := []array{{"voltage", 32}, {"current", 32}, {"sums", 32}, {"fired", 1}}
	s.drawing(arrays, func(places []mem, next func() vec) {
		for row := range 2 {
			voltage, current, sums := places[0].Offset(64*row), places[1].Offset(64*row), places[2].Offset(64*row)
			i := s.add(draw(next()), s.add(s.mul(s.toFloat(sums), unit), current))
			s.store(zero, sums)
			update(voltage, current, places[3].Offset(2*row), i, i)
		}
	})
	s.finish()
}

func (s isa) stepGLM(name string, saturating bool) {
	s.function(name, "state, spent, budget *float32, fired *uint64, n int, leak, level, offset float32")
	state, spent, budget, fired := s.argument("state"), s.argument("spent"), s.argument("budget"), s.argument("fired")
	leak, level, trickle := s.parameter("leak"), s.parameter("level"), s.variable("trickle", 0)
	least, mark := s.variable("boundLimits", 0), s.runMarker()
	var offset, zero, greatest vec
	if saturating {
		offset, zero = s.parameter("offset"), s.zero()
	} else {
		greatest = s.variable("boundLimits", 1)
	}
	s.repeat(s.argument("n"), word, func() {
		for k := 0; k < word; k += s.lanes {
			x := s.load(at(state, 4*k))
			s.store(s.decay(x, leak, trickle), at(state, 4*k))
			if saturating {
				x = s.apply(minFloats, s.add(x, offset), zero)
				x = s.sub(level, s.mul(x, x)) // at most level, which is within the limits
			} else {
				x = s.apply(minFloats, s.add(x, level), greatest)
			}
			sum := s.add(s.apply(floatToInt, s.apply(maxFloats, x, least)), at(spent, 4*k))
			s.store(sum, at(spent, 4*k))
			mark(sum, at(budget, 4*k), at(fired, k/8))
		}
		s.advance(4*word, state, spent, budget)
		s.advance(word/8, fired)
	})
	s.finish()
}
