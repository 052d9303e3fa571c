package main

import "math"

// sweepSize mirrors package kernel too.
const sweepSize = 2 * block

func (s isa) constant64(bits uint64) op {
	return s.pattern([4]uint32{uint32(bits), uint32(bits >> 32), uint32(bits), uint32(bits >> 32)})
}

// sumEvents evaluates both polynomials for a batch of events in vectors, and then
// adds the results one by one, since two events may have the same target.
func (s isa) sumEvents() {
	s.function("sumEvents", "sums, charge *float64, events *uint64, n int, remainder *float64, terms int")
	sums, charge := s.argument("sums"), s.argument("charge")
	events, remainder := s.argument("events"), s.argument("remainder")
	const vectors = 4
	size, inVector := s.bytes(), s.lanes/2
	toVoltage := at(s.copyOf(sums), 0)
	s.advance(scratch, toVoltage.Base)
	toCurrent, slots := toVoltage.Offset(vectors*size), toVoltage.Offset(2*vectors*size)
	rowBit, neuronBits := s.constant64(sweepSize), s.constant64(sweepSize-1)
	timeBits := s.constant64(^uint64(sweepSize - 1))
	// This interleaves the places or the weights of the first and the second half of a vector's events.
	column := func(zip operation, i int) vec {
		return s.apply(zip, s.load(at(events, 2*i*size)), at(events, (2*i+1)*size))
	}
	s.repeat(s.argument("n"), vectors*inVector, func() {
		var xs, voltages, currents [vectors]vec
		for i := range xs {
			xs[i] = s.and(column(zipFirst64, i), timeBits)
		}
		for k, values := range []*[vectors]vec{&voltages, &currents} {
			leading := s.spread64(at(remainder, 8*k))
			for i := range values {
				values[i] = s.apply(move, leading)
			}
		}
		term, terms := s.copyOf(remainder), s.argument("terms")
		s.advance(-1, terms)
		s.repeat(terms, 1, func() {
			s.advance(16, term)
			for k, values := range [][vectors]vec{voltages, currents} {
				c := s.spread64(at(term, 8*k))
				for i, value := range values {
					s.fuse64(value, xs[i], c)
				}
			}
		})
		for i := range xs {
			weights := column(zipSecond64, i)
			s.store(s.mul64(voltages[i], weights), toVoltage.Offset(size*i))
			s.store(s.mul64(currents[i], weights), toCurrent.Offset(size*i))
			row := s.and(s.shifted(shiftRight64, weights, 53), rowBit) // the sign bit
			s.store(s.or(row, s.and(column(zipFirst64, i), neuronBits)), slots.Offset(size*i))
		}
		for event := range vectors * inVector {
			half := inVector / 2
			lane := 8 * (event&^(inVector-1) | event%half<<1 | event/half&1)
			slot := s.loadWord(slots.Offset(lane))
			s.addDouble(toVoltage.Offset(lane), sums, slot)
			s.keepBits(slot, sweepSize-1)
			s.addDouble(toCurrent.Offset(lane), charge, slot)
		}
		s.advance(2*vectors*size, events)
	})
	s.finish()
}

// drawEvents takes the fields of a kernel.Shower from behind its generator.
func (s isa) drawEvents() {
	s.function("drawEvents", "events *uint64, n int, shower *uint32")
	shower := s.argument("shower")
	first, mask, weight := s.spread64(at(shower, 256)), s.spread64(at(shower, 264)), s.spread64(at(shower, 272))
	one, middle := s.constant64(math.Float64bits(1)), s.constant64(math.Float64bits(1.5))
	timeBits := s.constant64(^uint64(sweepSize - 1))
	for offset := 0; offset < 64; offset += s.bytes() {
		var state [4]vec
		for i := range state {
			state[i] = s.load(at(shower, 64*i+offset))
		}
		events := s.argument("events")
		s.repeat(s.argument("n"), 8, func() {
			words := s.xoshiro(state)
			time := s.apply(subDoubles, s.or(s.shifted(shiftRight64, words, 12), one), middle)
			places := s.or(s.and(time, timeBits), s.or(s.and(words, mask), first))
			s.store(s.apply(zipFirst64, places, weight), at(events, offset))
			s.store(s.apply(zipSecond64, places, weight), at(events, 64+offset))
			s.advance(128, events)
		})
		for i, x := range state {
			s.store(x, at(shower, 64*i+offset))
		}
	}
	s.finish()
}
