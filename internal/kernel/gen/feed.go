package main

// feed takes the lines of the bank as the rows of a matrix.
func (s isa) feed() {
	const strip = 16
	s.function("feed", "dst, last, static, gain *float32, "+rowParameters+", speed, common float32")
	dst, last, static, gain := s.argument("dst"), s.argument("last"), s.argument("static"), s.argument("gain")
	m, cursor, speed, common := s.matrix(), s.argument("sources"), s.parameter("speed"), s.parameter("common")
	s.repeat(s.argument("n"), strip, func() {
		pair := func() (sums []vec) {
			a := s.nextRow(m, cursor, true)
			b := s.nextRow(m, cursor, true)
			for offset := 0; offset < 4*strip; offset += s.bytes() {
				sums = append(sums, s.add(s.load(a.Offset(offset)), b.Offset(offset)))
			}
			return sums
		}
		first := pair()
		for i, second := range pair() {
			offset := i * s.bytes()
			sum := s.add(first[i], second)
			noise := s.mul(s.sub(sum, at(last, offset)), at(gain, offset))
			s.store(sum, at(last, offset))
			s.addTo(at(dst, offset), s.add(noise, s.add(s.mul(speed, at(static, offset)), common)))
		}
		s.advance(4*strip, dst, last, static, gain)
	})
	s.finish()
}
