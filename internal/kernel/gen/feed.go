package main

// feed takes the lines of the bank as the rows of a matrix.
func (s isa) feed() {
	const line = 64 // bytes, of the bank and of each half of the neurons that they serve
	s.function("feed", "dst, static, gain *float32, last *uint32, "+rowParameters+", speed, common float32")
	dst, last, static, gain := s.argument("dst"), s.argument("last"), s.argument("static"), s.argument("gain")
	m, cursor, speed, common := s.matrix(), s.argument("sources"), s.parameter("speed"), s.parameter("common")
	add := func(offset int, rise vec) {
		noise := s.mul(s.toFloat(rise), at(gain, offset))
		s.addTo(at(dst, offset), s.add(noise, s.add(s.mul(speed, at(static, offset)), common)))
	}
	s.repeat(s.argument("n"), line/2, func() {
		two := func() (sums []vec) {
			a := s.nextRow(m, cursor, true)
			b := s.nextRow(m, cursor, true)
			for offset := 0; offset < line; offset += s.bytes() {
				sums = append(sums, s.addInt(s.load(a.Offset(offset)), b.Offset(offset)))
			}
			return sums
		}
		first := two()
		for i, second := range two() {
			offset := i * s.bytes()
			sum := s.addInt(first[i], second)
			rise := s.subInt(sum, at(last, offset))
			s.store(sum, at(last, offset))
			add(offset, rise)
			add(line+offset, s.shl(rise, 16))
		}
		s.advance(line, last)
		s.advance(2*line, dst, static, gain)
	})
	s.finish()
}
