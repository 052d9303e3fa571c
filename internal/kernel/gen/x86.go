package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// x86 is the back end for AVX2 and AVX-512, on top of avo.
type x86 struct{ isa }

func newX86(name string, lanes int, known *declarations) *x86 {
	s := new(x86)
	s.isa = isa{s, name, lanes, known}
	return s
}

func (s *x86) wide() bool { return s.lanes == 16 }

// pick chooses between the AVX2 and the AVX-512 form of something.
func pick[T any](s *x86, narrow, wide T) T {
	if s.wide() {
		return wide
	}
	return narrow
}

func imm(n int) op { return operand.U8(n) }

func symbol(name string) mem { return operand.NewDataAddr(operand.Symbol{Name: "·" + name}, 0) }

func (*x86) begin(name, signature string) { build.TEXT(name, build.NOSPLIT, signature) }

func (*x86) finish() {
	build.VZEROUPPER()
	build.RET()
}

func (*x86) argument(name string) scalar { return build.Load(build.Param(name), build.GP64()) }

// inRegister returns a new register with a number, a word of memory or another register.
func inRegister(a op) scalar {
	r := build.GP64()
	build.MOVQ(a, r)
	return r
}

func (*x86) copyOf(r scalar) scalar { return inRegister(r) }

func (*x86) atMost(count scalar, limit int) scalar {
	least := inRegister(operand.U32(limit))
	build.CMPQ(count, least)
	build.CMOVQLT(count, least)
	return least
}

func (*x86) advance(bytes int, pointers ...scalar) {
	for _, p := range pointers {
		build.ADDQ(operand.I32(bytes), p)
	}
}

func (*x86) advanceBy(bytes, pointer scalar) { build.ADDQ(bytes, pointer) }
func (*x86) shiftLeft(r scalar, bits int)    { build.SHLQ(imm(bits), r) }
func (*x86) keepBits(r scalar, mask uint32)  { build.ANDQ(operand.U32(mask), r) }
func (*x86) local(bytes int) mem             { return build.AllocLocal(bytes) }
func (*x86) loadWord(m mem) scalar           { return inRegister(m) }

func (*x86) addDouble(value mem, array, index scalar) {
	x, sum := build.XMM(), mem{Base: array, Index: index, Scale: 8}
	build.VMOVSD(value, x)
	build.VADDSD(sum, x, x)
	build.VMOVSD(x, sum)
}

var labels int

func newLabel(prefix string) string {
	labels++
	return fmt.Sprint(prefix, labels)
}

func (*x86) repeat(count scalar, step int, body func()) {
	loop := newLabel("loop")
	build.Label(loop)
	body()
	build.SUBQ(operand.U32(step), count)
	build.JG(operand.LabelRef(loop))
}

func (*x86) branch(r scalar, bits uint8, then, otherwise func()) {
	skip := newLabel("skip")
	build.TESTQ(operand.U32(bits), r)
	build.JZ(operand.LabelRef(skip))
	then()
	if otherwise != nil {
		done := newLabel("done")
		build.JMP(operand.LabelRef(done))
		build.Label(skip)
		otherwise()
		skip = done
	}
	build.Label(skip)
}

func (s *x86) matrix() matrix {
	m := matrix{s.argument("bits"), s.argument("ahead"), s.argument("stride")}
	first := s.argument("first")
	build.SHLQ(imm(3), m.stride)
	build.IMULQ(m.stride, first)
	build.SUBQ(first, m.origin)
	build.LEAQ(mem{Base: m.origin, Index: m.later, Scale: 8}, m.later)
	return m
}

func (s *x86) nextRow(m matrix, cursor scalar, prefetch bool) mem {
	offset := build.GP64()
	build.MOVL(at(cursor, 0), offset.As32())
	s.advance(4, cursor)
	build.IMULQ(m.stride, offset)
	if prefetch {
		build.PREFETCHT1(mem{Base: m.later, Index: offset, Scale: 1})
	}
	return mem{Base: m.origin, Index: offset, Scale: 1}
}

func (s *x86) register() vec { return pick(s, build.YMM, build.ZMM)() }

func (*x86) emit(o operation, dst vec, operands ...op) {
	if len(operands) == 1 {
		o.x86(operands[0], dst)
	} else {
		o.x86(operands[1], operands[0], dst)
	}
}

// only is apply for an instruction that NEON has no twin of.
func (s *x86) only(instruction func(...op), operands ...op) vec {
	return s.apply(operation{x86: instruction}, operands...)
}

func (s *x86) shift(o operation, dst, a vec, bits int) { s.emit(o, dst, a, imm(bits)) }

func (*x86) clear(a vec)        { build.VXORPS(a, a, a) }
func (s *x86) load(a op) vec    { return s.apply(move, a) }
func (*x86) store(a vec, m mem) { build.VMOVUPS(a, m) }

func (s *x86) storeSingles(a vec, m mem) {
	singles := pick(s, build.XMM, build.YMM)()
	pick(s, build.VCVTPD2PSY, build.VCVTPD2PS)(a, singles)
	s.store(singles, m)
}

var patterns = map[[4]uint32]mem{}

func (*x86) pattern(lanes [4]uint32) op {
	if _, ok := patterns[lanes]; !ok {
		patterns[lanes] = build.GLOBL(fmt.Sprintf("pattern%d", len(patterns)), build.RODATA|build.NOPTR)
		for i := 0; i < 16; i += 2 {
			build.DATA(4*i, operand.U64(uint64(lanes[i%4+1])<<32|uint64(lanes[i%4])))
		}
	}
	return patterns[lanes]
}

// parameter spreads an argument straight from memory. Loading it first would take an SSE
// instruction, which stalls some processors while their wide registers are in use.
func (s *x86) parameter(name string) vec   { return s.spread(place(build.Param(name))) }
func (s *x86) parameter64(name string) vec { return s.spread64(place(build.Param(name))) }

func (s *x86) spread(m mem) vec                    { return s.only(build.VBROADCASTSS, m) }
func (s *x86) spread64(m mem) vec                  { return s.only(build.VBROADCASTSD, m) }
func (s *x86) variable(name string, index int) vec { return s.spread(symbol(name).Offset(4 * index)) }

func (s *x86) keep(a vec) op {
	if s.wide() {
		return a
	}
	m := s.local(s.bytes())
	s.store(a, m)
	return m
}
