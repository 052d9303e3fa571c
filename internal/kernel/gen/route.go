package main

import "math"

// The fields of a kernel.Router, in order.
const (
	routedPlaces = iota * 8 * routeBatch
	routedQueues
	routedWeights
	routerSettings

	routeBatch = 128
	earliest   = -0.5 + 0x1p-44
)

// route converts between integers and doubles by way of their bits, which all processors can do in vectors.
func (s isa) route() {
	s.function("route", "router, synapses *uint64, n int")
	router, synapses := s.argument("router"), s.argument("synapses")
	setting := func(i int) vec { return s.spread64(at(router, routerSettings+8*i)) }
	double := func(x float64) op { return s.constant64(math.Float64bits(x)) }
	// A float's bits, moved to the place of a double's, stand for a number that is smaller by 2⁸⁹⁶.
	sent, perSecond, scale := setting(0), s.mul64(setting(1), double(0x1p896)), s.mul64(setting(2), double(0x1p-16))
	present, sweeps, lastSlice := setting(3), setting(4), setting(5)
	// The low bits of a double from 2⁵² on are an integer.
	whole, least := s.load(double(0x1p52)), s.load(double(earliest))
	s.repeat(s.argument("n"), s.lanes/2, func() {
		words := s.load(at(synapses, 0))
		delay := s.and(s.shifted(shiftRight64, words, 3), s.constant64(math.MaxUint32<<29))
		time := s.greater64(s.add64(s.mul64(delay, perSecond), sent), least)
		slice := s.add64(time, present)
		time = s.apply(subDoubles, time, s.apply(subDoubles, slice, present))
		neuron := s.and(words, s.constant64(sweepSize-1))
		s.store(s.or(s.and(time, s.constant64(^uint64(sweepSize-1))), neuron), at(router, routedPlaces))

		slice = s.apply(subDoubles, s.or(s.and(slice, lastSlice), whole), whole)
		first := s.xor(s.add64(s.mul64(slice, sweeps), whole), whole)
		s.store(s.addInt(first, s.and(s.shifted(shiftRight64, words, 10), s.constant64(63))), at(router, routedQueues))

		level := s.xor(s.and(words, s.constant64(0xffff0000)), double(0x1p52+0x1p31))
		s.store(s.mul64(s.apply(subDoubles, level, double(0x1p52+0x1p31)), scale), at(router, routedWeights))
		s.advance(s.bytes(), router, synapses)
	})
	s.finish()
}
