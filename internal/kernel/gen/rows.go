package main

const rowParameters = "n int, bits *uint64, stride, ahead int, sources *uint32, rows, first int"

// matrix addresses the rows of a bit matrix by their source numbers.
type matrix struct{ origin, later, stride scalar }

// countRows counts with carry-save adders (Harley and Seal), so that each of
// eight vectors holds one binary digit of every column's count. It then
// transposes those into a byte for each column.
func (s isa) countRows() {
	s.function("countRows", "dst *float32, "+rowParameters+", weight float32")
	dst, n, rows, m := s.argument("dst"), s.argument("n"), s.argument("rows"), s.matrix()
	const middle = 4 * block / 2 // from there, NEON's short offsets reach the whole block
	s.advance(middle, dst)
	s.repeat(n, block, func() {
		for part := 0; part < 64; part += s.bytes() {
			cursor := s.argument("sources")
			counts := s.countBits(rows, func() vec { return s.load(s.nextRow(m, cursor, part == 0).Offset(part)) })
			s.addCounts(at(dst, part-middle), counts)
		}
		s.advance(4*block, dst)
		s.advance(block/8, m.origin, m.later)
	})
	s.finish()
}

// countBits counts the set bits of a number of rows. Byte j of a lane of the k-th result counts its bit 8j + k.
func (s isa) countBits(rows scalar, next func() vec) []vec {
	low, high := s.zeros(4), each(make([]vec, 4), func(vec) vec { return s.register() })
	// carries adds 2^digit rows to the digits below that one, and returns what overflows.
	var carries func(digit int) vec
	carries = func(digit int) vec {
		if digit == 0 {
			return next()
		}
		return s.fullAdd(low[digit-1], carries(digit-1), carries(digit-1))
	}
	// With the smallest groups of rows first, each carries into a digit that is still zero.
	for digit := range low {
		s.branch(rows, 1<<digit, func() { s.emit(move, low[digit], carries(digit)) }, nil)
	}
	s.branch(rows, 0xf0, func() {
		for _, digit := range high {
			s.clear(digit)
		}
		left := s.copyOf(rows)
		s.advance(-15, left)
		s.repeat(left, 16, func() {
			carry := carries(4)
			for _, digit := range high[:3] {
				onward := s.and(digit, carry)
				s.emit(xorBits, digit, digit, carry)
				carry = onward
			}
			s.emit(xorBits, high[3], high[3], carry)
		})
		s.transpose(append(low, high...))
	}, func() {
		s.transpose(low)
		mask := s.load(s.constant(0x0f0f0f0f))
		for k, nibbles := range low {
			s.emit(andBits, high[k], s.shr(nibbles, 4), mask)
			s.emit(andBits, nibbles, nibbles, mask)
		}
	})
	return append(low, high...)
}

// transpose turns n vectors of binary digits into fields of n bits. The k-th
// vector gets the numbers of the bits k, k + n, k + 2n and so on.
func (s isa) transpose(digits []vec) {
	for distance := 1; distance < len(digits); distance *= 2 {
		mask := s.load(s.constant(0xffffffff / (1<<distance + 1))) // 0x55…, 0x33…, 0x0f…
		for k := range digits {
			if k&distance == 0 {
				s.exchange(digits[k], digits[k+distance], distance, mask)
			}
		}
	}
}

// addCounts adds the bytes of counts, times the argument weight, to their columns.
func (s isa) addCounts(dst mem, counts []vec) {
	weight := s.parameter("weight")
	for j := range uint32(4) {
		const zeroUpperBytes = 0x80808000
		b := zeroUpperBytes + j
		byteOfLane := s.load(s.pattern([4]uint32{b, b + 4, b + 8, b + 12}))
		for k, sum := range counts {
			count := s.toFloat(s.apply(pickBytes, sum, byteOfLane))
			s.addTo(dst.Offset(64*(8*int(j)+k)), s.mul(count, weight))
		}
	}
}

// countRowsInNibbles is countRows for AVX-512. It counts up to fifteen rows in nibbles, and spills those into bytes.
func (s isa) countRowsInNibbles() {
	s.function("countRows", "dst *float32, "+rowParameters+", weight float32")
	dst, n, m := s.argument("dst"), s.argument("n"), s.matrix()
	s.repeat(n, block, func() {
		counts := s.zeros(8)
		cursor, left := s.argument("sources"), s.argument("rows")
		s.repeat(left, 15, func() {
			nibbles, mask := s.zeros(4), s.load(s.constant(0x11111111))
			s.repeat(s.atMost(left, 15), 1, func() {
				x := s.load(s.nextRow(m, cursor, true))
				for k, sum := range nibbles {
					s.emit(addInts, sum, sum, s.and(s.shr(x, k), mask))
				}
			})
			mask = s.load(s.constant(0x0f0f0f0f))
			for k, sum := range counts {
				s.emit(addInts, sum, sum, s.and(s.shr(nibbles[k%4], k/4*4), mask))
			}
		})
		s.addCounts(at(dst, 0), counts)
		s.advance(4*block, dst)
		s.advance(block/8, m.origin, m.later)
	})
	s.finish()
}

// sumRows keeps a strip of sums in registers while it passes over the rows.
func (s isa) sumRows() {
	s.function("sumRows", "dst *float64, "+rowParameters+", values *float64")
	dst, n, m, add := s.argument("dst"), s.argument("n"), s.matrix(), s.maskedAdder()
	sums := make([]vec, s.lanes) // half the registers, on each processor
	strip := len(sums) * s.lanes / 2
	s.repeat(n, strip, func() {
		for i := range sums {
			sums[i] = s.load(at(dst, i*s.bytes()))
		}
		cursor, values := s.argument("sources"), s.argument("values")
		s.repeat(s.argument("rows"), 1, func() {
			row, value := s.nextRow(m, cursor, true), s.spread64(at(values, 0))
			s.advance(8, values)
			add(sums, value, row)
		})
		for i, sum := range sums {
			s.store(sum, at(dst, i*s.bytes()))
		}
		s.advance(8*strip, dst)
		s.advance(strip/8, m.origin, m.later)
	})
	s.finish()
}

func (s isa) prefetchRows() {
	s.function("prefetchRows", rowParameters)
	m := s.matrix()
	s.repeat(s.argument("n"), 1, func() {
		cursor := s.argument("sources")
		s.repeat(s.argument("rows"), 1, func() { s.nextRow(m, cursor, true) })
		s.advance(block/8, m.origin, m.later)
	})
	s.finish()
}
