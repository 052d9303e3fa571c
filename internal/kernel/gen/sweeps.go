package main

// The arrays of a kernel.Sweep, in order.
const (
	excitation = iota * 8 * 2 * block
	inhibition
	charge
	oldVoltage
	oldCurrent
	inhibitoryCharge
	oldInhibitoryCurrent
	scratch
)

// take loads a sum and clears it.
func (s isa) take(m mem, zero vec) vec {
	sum := s.load(m)
	s.store(zero, m)
	return sum
}

func (s isa) sweepLIF() {
	s.function("sweepLIF", "sweep, voltage, current, threshold *float64, flagged *uint64, n int, "+
		"leak, currentLeak, response, trickle float64")
	sweep, voltage, current := s.argument("sweep"), s.argument("voltage"), s.argument("current")
	threshold, flagged := s.argument("threshold"), s.argument("flagged")
	leak, currentLeak := s.parameter64("leak"), s.parameter64("currentLeak")
	response, trickle := s.parameter64("response"), s.parameter64("trickle")
	zero, mark := s.zero(), s.marker64()
	s.repeat(s.argument("n"), 8, func() {
		for k := 0; k < 64; k += s.bytes() {
			v, i := s.load(at(voltage, k)), s.load(at(current, k))
			s.store(v, at(sweep, oldVoltage+k))
			s.store(i, at(sweep, oldCurrent+k))
			decayed, driven, up := s.mul64(v, leak), s.mul64(i, response), s.take(at(sweep, excitation+k), zero)
			next := s.add64(s.add64(decayed, driven), s.add64(up, s.take(at(sweep, inhibition+k), zero)))
			s.store(next, at(voltage, k))
			next = s.add64(s.mul64(i, currentLeak), s.add64(s.take(at(sweep, charge+k), zero), trickle))
			s.store(next, at(current, k))
			bound := s.add64(s.add64(s.greater64(v, decayed), s.greater64(driven, zero)), up)
			mark(bound, at(threshold, k), at(flagged, 0))
		}
		s.advance(64, sweep, voltage, current, threshold)
		s.advance(1, flagged)
	})
	s.finish()
}

func (s isa) sweepInhibition() {
	s.function("sweepInhibition", "sweep, current *float64, n int, leak, response, trickle float64")
	sweep, current, zero := s.argument("sweep"), s.argument("current"), s.zero()
	leak, response, trickle := s.parameter64("leak"), s.parameter64("response"), s.parameter64("trickle")
	s.repeat(s.argument("n"), s.lanes/2, func() {
		i := s.load(at(current, 0))
		s.store(i, at(sweep, oldInhibitoryCurrent))
		s.store(s.add64(s.mul64(i, response), at(sweep, inhibition)), at(sweep, inhibition))
		s.store(s.add64(s.mul64(i, leak), s.add64(s.take(at(sweep, inhibitoryCharge), zero), trickle)), at(current, 0))
		s.advance(s.bytes(), sweep, current)
	})
	s.finish()
}

func (s isa) sweepGLM() {
	s.function("sweepGLM",
		"sweep, voltage, offset *float64, bounds *float32, n int, leak, growth, scale, trickle float64")
	sweep, voltage := s.argument("sweep"), s.argument("voltage")
	offset, bounds := s.argument("offset"), s.argument("bounds")
	leak, growth := s.parameter64("leak"), s.parameter64("growth")
	scale, trickle := s.parameter64("scale"), s.parameter64("trickle")
	zero := s.zero()
	s.repeat(s.argument("n"), s.lanes/2, func() {
		v := s.load(at(voltage, 0))
		s.store(v, at(sweep, oldVoltage))
		decayed, up := s.mul64(v, leak), s.take(at(sweep, excitation), zero)
		next := s.add64(decayed, s.add64(s.add64(up, s.take(at(sweep, inhibition), zero)), trickle))
		s.store(next, at(voltage, 0))
		bound := s.mul64(s.add64(s.add64(s.greater64(v, decayed), s.mul64(up, growth)), at(offset, 0)), scale)
		s.storeSingles(bound, at(bounds, 0))
		s.advance(s.bytes(), sweep, voltage, offset)
		s.advance(s.bytes()/2, bounds)
	})
	s.finish()
}
