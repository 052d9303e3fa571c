package main

import "math"

// The fields of a kernel.Router, in order.
const (
	routedBriefs = iota * 8 * routeBatch
	routedQueues
	routerSettings

	routeBatch            = 128
	earliest              = -0.5 + 0x1p-44
	shrink                = 1 - 0x1p-40
	levelShift, timeShift = 10, 26
)

// route converts between integers and doubles by way of their bits, which all processors can do in vectors.
func (s isa) route() {
	s.function("route", "router, synapses *uint64, n int")
	router, synapses := s.argument("router"), s.argument("synapses")
	setting := func(i int) vec { return s.spread64(at(router, routerSettings+8*i)) }
	double := func(x float64) op { return s.constant64(math.Float64bits(x)) }
	// A float's bits, moved to the place of a double's, stand for a number that is smaller by 2⁸⁹⁶.
	sent, perSecond := setting(0), s.mul64(setting(1), double(0x1p896))
	present, sweeps, lastSlice := setting(2), setting(3), setting(4)
	// The low bits of a double from 2⁵² on are an integer.
	whole, least := s.load(double(0x1p52)), s.load(double(earliest))
	s.repeat(s.argument("n"), s.lanes/2, func() {
		words := s.load(at(synapses, 0))
		delay := s.and(s.shifted(shiftRight64, words, 3), s.constant64(math.MaxUint32<<29))
		time := s.greater64(s.add64(s.mul64(delay, perSecond), sent), least)
		slice := s.add64(time, present)
		time = s.apply(subDoubles, time, s.apply(subDoubles, slice, present))
		s.fuse64(time, s.load(double(shrink)), double(1.5))
		brief := s.and(s.shifted(shiftLeft64, time, 12), s.constant64(^uint64(1<<timeShift-1)))
		level := s.shifted(shiftRight64, s.and(words, s.constant64(0xffff0000)), 16-levelShift)
		s.store(s.or(s.or(brief, level), s.and(words, s.constant64(sweepSize-1))), at(router, routedBriefs))

		slice = s.apply(subDoubles, s.or(s.and(slice, lastSlice), whole), whole)
		first := s.xor(s.add64(s.mul64(slice, sweeps), whole), whole)
		s.store(s.addInt(first, s.and(s.shifted(shiftRight64, words, 10), s.constant64(63))), at(router, routedQueues))
		s.advance(s.bytes(), router, synapses)
	})
	s.finish()
}

func (s isa) expand() {
	s.function("expand", "events, briefs *uint64, n int, scale float64")
	events, briefs := s.argument("events"), s.argument("briefs")
	double := func(x float64) vec { return s.load(s.constant64(math.Float64bits(x))) }
	const sign = 1 << (levelShift + 15)
	scale, one, middle := s.mul64(s.parameter64("scale"), double(1./(1<<levelShift))), double(1), double(1.5)
	neuronBits, levelBits := s.load(s.constant64(sweepSize-1)), s.load(s.constant64(0xffff<<levelShift))
	timeBits, offset := s.load(s.constant64(^uint64(sweepSize-1))), double(0x1p52+sign)
	s.repeat(s.argument("n"), 8, func() {
		for k := 0; k < 64; k += s.bytes() {
			words := s.load(at(briefs, k))
			time := s.apply(subDoubles, s.or(s.shifted(shiftRight64, words, 12), one), middle)
			places := s.or(s.and(time, timeBits), s.and(words, neuronBits))
			weights := s.mul64(s.apply(subDoubles, s.xor(s.and(words, levelBits), offset), offset), scale)
			s.store(s.apply(zipFirst64, places, weights), at(events, k))
			s.store(s.apply(zipSecond64, places, weights), at(events, 64+k))
		}
		s.advance(64, briefs)
		s.advance(128, events)
	})
	s.finish()
}
