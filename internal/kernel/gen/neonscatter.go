package main

// listChunks writes the most chunks that a group can have, and then moves on
// by as many as it has.
func (s *neon) listChunks() {
	s.functionWithResult("listChunks", "chunks, groups *uint32, n int", "int")
	chunks, groups, ascending := s.argument("chunks"), s.argument("groups"), s.address("ascending")
	end, offsets := s.copyOf(chunks), make([]vec, maxChunks/s.lanes)
	for i := range offsets {
		offsets[i] = s.load(at(ascending, i*s.bytes()))
	}
	s.repeat(s.argument("n"), 1, func() {
		first, count := s.spread(at(groups, 0)), s.code.scalar()
		for i, offset := range offsets {
			s.store(s.addInt(first, offset), at(end, i*s.bytes()))
		}
		s.code.line("MOVWU 4(R%d), R%d", groups, count)
		s.code.line("ADD R%d<<2, R%d", count, end)
		s.advance(8, groups)
	})
	s.code.line("SUB R%d, R%d", chunks, end)
	s.code.line("LSR $2, R%d", end)
	s.code.line("MOVD R%d, %s", end, place(s.signature.Results().At(0)).Asm())
	s.finish()
}

// scatter is scalar, since NEON cannot scatter. It loads a chunk as 64-bit words, and cuts the fields out of those.
func (s *neon) scatter(k packing) {
	s.function("scatter"+k.name, "sums *int32, chunks *byte, listed *uint32, n, ahead int")
	sums, chunks, listed, later := s.argument("sums"), s.argument("chunks"), s.argument("listed"), s.argument("listed")
	size := s.code.scalar()
	s.code.line("MOVD $%d, R%d", k.bytes, size)
	next := func(cursor scalar) scalar {
		pointer := s.code.scalar()
		s.code.line("MOVWU.P 4(R%d), R%d", cursor, pointer)
		s.code.line("MADD R%d, R%d, R%d, R%[3]d", size, chunks, pointer)
		return pointer
	}
	prefetch := func() { s.code.line("PRFM (R%d), PLDL1KEEP", next(later)) }
	s.repeat(s.argument("ahead"), 1, prefetch)
	s.repeat(s.argument("n"), 1, func() {
		prefetch()
		words, level := s.loadWords(next(listed), k.bytes/8), s.code.scalar()
		if k.sharesLevel {
			s.code.line("ASR $48, R%d, R%d", words[len(words)-1], level)
		}
		for i := range k.synapses {
			slot, sum := s.field(words, 8*k.offset(i), 8*k.slotBytes), s.code.scalar()
			s.code.line("MOVWU (R%d)(R%d<<2), R%d", sums, slot, sum)
			switch {
			case k.sharesLevel:
				s.code.line("ADDW R%d, R%d", level, sum)
			case k.slotBytes == 3:
				s.code.line("ADDW R%d.SXTH, R%d", s.field(words, 8*(k.offset(i)+3), 16), sum)
			case i%2 == 0:
				s.code.line("ADDW R%d->16, R%d", words[i/2], sum)
			default:
				s.code.line("ADD R%d->48, R%d", words[i/2], sum)
			}
			s.code.line("MOVW R%d, (R%d)(R%d<<2)", sum, sums, slot)
		}
	})
	s.finish()
}

func (s *neon) loadWords(from scalar, n int) []scalar {
	var words []scalar
	for len(words)+2 <= n {
		a, b := s.code.scalar(), s.code.scalar()
		s.code.line("LDP %d(R%d), (R%d, R%d)", 8*len(words), from, a, b)
		words = append(words, a, b)
	}
	if len(words) < n {
		words = append(words, s.loadWord(at(from, 8*len(words))))
	}
	return words
}

// field returns some bits of a run of words.
func (s *neon) field(words []scalar, first, width int) scalar {
	r, word, low := s.code.scalar(), words[first/64], first%64
	if low+width > 64 {
		s.code.line("EXTR $%d, R%d, R%d, R%d", low, word, words[first/64+1], r)
		word, low = r, 0
	}
	s.code.line("UBFX $%d, R%d, $%d, R%d", low, word, width, r)
	return r
}

func (s *neon) prefetchAddresses() {
	s.function("prefetch", "addresses *uintptr, n int")
	addresses := s.argument("addresses")
	s.repeat(s.argument("n"), 1, func() {
		address := s.code.scalar()
		s.code.line("MOVD.P 8(R%d), R%d", addresses, address)
		s.code.line("PRFM (R%d), PLDL2KEEP", address)
	})
	s.finish()
}

func (s *neon) prefetchRange() {
	s.function("prefetchRange", "address *byte, n int")
	address := s.argument("address")
	s.repeat(s.argument("n"), 64, func() {
		s.code.line("PRFM (R%d), PLDL1KEEP", address)
		s.advance(64, address)
	})
	s.finish()
}
