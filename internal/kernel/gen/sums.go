package main

func (s isa) mix() {
	s.function("mix", "dst *float32, n int, rows, weights *float32, count int")
	dst, n, rows := s.argument("dst"), s.argument("n"), s.argument("rows")
	stride := s.copyOf(n)
	s.shiftLeft(stride, 2)
	sums := make([]vec, word/s.lanes)
	s.repeat(n, word, func() {
		for i := range sums {
			sums[i] = s.load(at(dst, i*s.bytes()))
		}
		row, weights := s.copyOf(rows), s.argument("weights")
		s.repeat(s.argument("count"), 1, func() {
			weight := s.spread(at(weights, 0))
			for i, sum := range sums {
				s.emit(addFloats, sum, sum, s.mul(weight, at(row, i*s.bytes())))
			}
			s.advanceBy(stride, row)
			s.advance(4, weights)
		})
		for i, sum := range sums {
			s.store(sum, at(dst, i*s.bytes()))
		}
		s.advance(4*word, dst, rows)
	})
	s.finish()
}

func (s isa) drain() {
	s.function("drain", "dst *float32, n int, sums *int32, unit float32")
	dst, sums, unit, zero := s.argument("dst"), s.argument("sums"), s.parameter("unit"), s.zero()
	s.repeat(s.argument("n"), word, func() {
		for offset := 0; offset < 4*word; offset += s.bytes() {
			s.addTo(at(dst, offset), s.mul(s.toFloat(at(sums, offset)), unit))
			s.store(zero, at(sums, offset))
		}
		s.advance(4*word, dst, sums)
	})
	s.finish()
}
