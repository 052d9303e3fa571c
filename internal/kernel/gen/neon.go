package main

import (
	"bytes"
	"fmt"
	"log"

	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/reg"
)

// neon is the back end for arm64. It uses only the vector instructions of ARMv8.0.
type neon struct {
	isa
	code      *arm64
	signature *gotypes.Signature
	addresses map[string]scalar // of the variables that the function reads
	file      bytes.Buffer
}

// pair is a vector of eight lanes in two registers, which one instruction loads
// or stores. A constant has the same register in both halves.
type pair [2]reg.Register

func (p pair) Asm() string { return p[0].Asm() + p[1].Asm() }

func newNEON(known *declarations) *neon {
	s := new(neon)
	s.isa = isa{s, "NEON", 8, known}
	s.file.WriteString(generated + "#include \"textflag.h\"\n")
	return s
}

func (s *neon) begin(name, signature string) {
	var err error
	s.signature, err = gotypes.ParseSignature(signature)
	check(err)
	s.addresses = map[string]scalar{}
	s.code = &arm64{name: name, registers: reg.NewCollection(), fixed: map[reg.Register]int{}}
}

func (s *neon) finish() {
	s.code.line("RET")
	fmt.Fprintf(&s.file, "\n// func %s%v\nTEXT ·%[1]s(SB), NOSPLIT, $%[3]d-%d\n%s",
		s.code.name, s.signature, s.code.frame, s.signature.Bytes(), s.code.text())
}

func (s *neon) argument(name string) scalar {
	r := s.code.scalar()
	s.code.line("MOVD %s, R%d", place(s.signature.Params().Lookup(name)).Asm(), r)
	return r
}

func (s *neon) copyOf(r scalar) scalar {
	c := s.code.scalar()
	s.code.line("MOVD R%d, R%d", r, c)
	return c
}

func (s *neon) atMost(count scalar, limit int) scalar {
	least := s.code.scalar()
	s.code.line("MOVD $%d, R%d", limit, least)
	s.code.line("CMP R%d, R%d", least, count)
	s.code.line("CSEL LT, R%d, R%d, R%[2]d", count, least)
	return least
}

func (s *neon) advance(bytes int, pointers ...scalar) {
	for _, p := range pointers {
		s.code.line("ADD $%d, R%d", bytes, p)
	}
}

func (s *neon) advanceBy(bytes, pointer scalar) { s.code.line("ADD R%d, R%d", bytes, pointer) }
func (s *neon) shiftLeft(r scalar, bits int)    { s.code.line("LSL $%d, R%d", bits, r) }
func (s *neon) keepBits(r scalar, mask uint32)  { s.code.line("AND $%d, R%d", mask, r) }

// local starts 16 bytes above the stack pointer, which is aligned. The first 8 hold
// the return address, and Go does not count those as part of the frame.
func (s *neon) local(bytes int) mem {
	s.code.frame = max(s.code.frame, 8)
	r := s.code.scalar()
	s.code.line("ADD $%d, RSP, R%d", 8+s.code.frame, r)
	s.code.frame += bytes
	return at(r, 0)
}

func (s *neon) loadWord(m mem) scalar {
	r := s.code.scalar()
	s.code.line("MOVD %d(R%d), R%d", m.Disp, m.Base, r)
	return r
}

func (s *neon) addDouble(value mem, array, index scalar) {
	x, sum := s.code.vector(), s.code.vector()
	s.code.line("FMOVD %d(R%d), F%d", value.Disp, value.Base, x)
	s.code.line("FMOVD (R%d)(R%d<<3), F%d", array, index, sum)
	s.code.line("FADDD F%d, F%d", x, sum)
	s.code.line("FMOVD F%d, (R%d)(R%d<<3)", sum, array, index)
}

func (s *neon) newLabel(prefix string) string { return fmt.Sprint(prefix, len(s.code.lines)) }

func (s *neon) repeat(count scalar, step int, body func()) {
	loop := s.newLabel("loop")
	s.code.label(loop)
	body()
	s.code.line("SUBS $%d, R%d", step, count)
	s.code.jumpBack("BGT", loop)
}

func (s *neon) branch(r scalar, bits uint8, then, otherwise func()) {
	skip := s.newLabel("skip")
	s.code.line("TST $%d, R%d", bits, r)
	s.code.line("BEQ %s", skip)
	then()
	if otherwise != nil {
		done := s.newLabel("done")
		s.code.line("B %s", done)
		s.code.label(skip)
		otherwise()
		skip = done
	}
	s.code.label(skip)
}

func (s *neon) matrix() matrix {
	m := matrix{s.argument("bits"), s.argument("ahead"), s.argument("stride")}
	s.shiftLeft(m.stride, 3)
	s.code.line("MSUB R%d, R%d, R%d, R%[2]d", m.stride, m.origin, s.argument("first"))
	s.code.line("ADD R%d<<3, R%d, R%[1]d", m.later, m.origin)
	return m
}

func (s *neon) nextRow(m matrix, cursor scalar, prefetch bool) mem {
	source := s.code.scalar()
	s.code.line("MOVWU.P 4(R%d), R%d", cursor, source)
	rowFrom := func(origin scalar) scalar {
		row := s.code.scalar()
		s.code.line("MADD R%d, R%d, R%d, R%d", m.stride, origin, source, row)
		return row
	}
	if prefetch {
		s.code.line("PRFM (R%d), PLDL2KEEP", rowFrom(m.later))
	}
	return at(rowFrom(m.origin), 0)
}

func (s *neon) register() vec { return pair{s.code.vector(), s.code.vector()} }

// halves returns the registers of an operand, which it loads if it is in memory.
func (s *neon) halves(a op) pair {
	m, ok := a.(mem)
	if !ok {
		return a.(pair)
	}
	p := s.register().(pair)
	s.code.line("FLDPQ %d(R%d), (F%d, F%d)", m.Disp, m.Base, p[0], p[1])
	return p
}

func (s *neon) emit(o operation, dst vec, operands ...op) {
	if p := dst.(pair); p[0] == p[1] {
		log.Fatalf("gen: %s writes to a constant", s.code.name)
	}
	pairs := []pair{dst.(pair)}
	for _, a := range operands {
		pairs = append(pairs, s.halves(a))
	}
	for half := range 2 {
		var registers []reg.Register
		for _, p := range pairs {
			registers = append(registers, p[half])
		}
		s.code.compute(o.neon, registers...)
	}
}

func (s *neon) shift(o operation, dst, a vec, bits int) {
	for half, r := range a.(pair) {
		s.code.shiftBy(o.neon, dst.(pair)[half], r, bits)
	}
}

func (s *neon) clear(a vec) {
	for _, r := range a.(pair) {
		s.code.line("VMOVI $0, V%d.B16", r)
	}
}

func (s *neon) load(a op) vec { return s.halves(a) }

func (s *neon) store(a vec, m mem) {
	s.code.line("FSTPQ (F%d, F%d), %d(R%d)", a.(pair)[0], a.(pair)[1], m.Disp, m.Base)
}

func (s *neon) storeSingles(a vec, m mem) {
	singles := s.code.vector()
	s.code.word(0x0e616800, "fcvtn v%d.2s, v%d.2d", singles, a.(pair)[0])
	s.code.word(0x4e616800, "fcvtn2 v%d.4s, v%d.2d", singles, a.(pair)[1])
	s.code.line("FMOVQ F%d, %d(R%d)", singles, m.Disp, m.Base)
}

func (s *neon) pattern(lanes [4]uint32) op {
	r := s.code.vector()
	s.code.line("VMOVQ $0x%08x%08x, $0x%08x%08x, V%d", lanes[1], lanes[0], lanes[3], lanes[2], r)
	return pair{r, r}
}

func (s *neon) parameter(name string) vec   { return s.spreadArgument(name, "FMOVS", "S", 4) }
func (s *neon) parameter64(name string) vec { return s.spreadArgument(name, "FMOVD", "D", 2) }

func (s *neon) spreadArgument(name, load, size string, lanes int) vec {
	r := s.code.vector()
	s.code.line("%s %s, F%d", load, place(s.signature.Params().Lookup(name)).Asm(), r)
	s.code.line("VDUP V%d.%s[0], V%[1]d.%[2]s%d", r, size, lanes)
	return pair{r, r}
}

func (s *neon) spread(m mem) vec   { return s.spreadMemory(m, "S4") }
func (s *neon) spread64(m mem) vec { return s.spreadMemory(m, "D2") }

func (s *neon) spreadMemory(m mem, lanes string) vec {
	r, address := s.code.vector(), m.Base
	if m.Disp != 0 { // the instruction takes no offset
		address = s.code.scalar()
		s.code.line("ADD $%d, R%d, R%d", m.Disp, m.Base, address)
	}
	s.code.line("VLD1R (R%d), [V%d.%s]", address, r, lanes)
	return pair{r, r}
}

// address returns a register that points to a variable of package kernel throughout the function.
func (s *neon) address(name string) scalar {
	if s.addresses[name] == nil {
		s.addresses[name] = s.code.scalar()
		s.code.line("MOVD $·%s(SB), R%d", name, s.addresses[name])
		s.code.atEntry()
	}
	return s.addresses[name]
}

func (s *neon) variable(name string, index int) vec { return s.spread(at(s.address(name), 4*index)) }

func (*neon) keep(a vec) op { return a }
