package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	enqueueParameters = "store, ends, queues, events *uint32, n, inPage int"
	// nextLine, in bytes, is how far beyond the end of a queue is prefetched.
	nextLine = 64
)

// enqueue is scalar, and is assembly for the sake of the prefetch. It returns the number of events that are left.
func (s *x86) enqueue() {
	s.functionWithResult("enqueue", enqueueParameters, "int")
	store, ends, queues, events := s.argument("store"), s.argument("ends"), s.argument("queues"), s.argument("events")
	inPage, i := place(build.Param("inPage")), s.argument("n") // registers are scarce
	word := func(base, index scalar) mem { return mem{Base: base, Index: index, Scale: 4} }
	build.LEAQ(word(queues, i), queues)
	build.LEAQ(word(events, i), events)
	build.NEGQ(i)
	done := newLabel("done")
	// Four events at a time, with their loads first, and then one at a time.
	for _, width := range []int{4, 1} {
		loop, next := newLabel("loop"), newLabel("next")
		build.Label(loop)
		build.CMPQ(i, operand.I8(-width))
		build.JG(operand.LabelRef(next))
		var numbers, values []reg.GPVirtual
		for k := range width {
			numbers, values = append(numbers, build.GP64()), append(values, build.GP32())
			build.MOVL(word(queues, i).Offset(4*k), numbers[k].As32())
			build.MOVL(word(events, i).Offset(4*k), values[k])
		}
		for k, queue := range numbers {
			end := build.GP64()
			build.MOVL(word(ends, queue), end.As32())
			build.TESTQ(end, inPage)
			build.JZ(operand.LabelRef(fmt.Sprint(done, "after", k)))
			build.MOVL(values[k], word(store, end))
			build.PREFETCHT0(word(store, end).Offset(nextLine))
			build.INCL(end.As32())
			build.MOVL(end.As32(), word(ends, queue))
		}
		s.advance(width, i)
		build.JMP(operand.LabelRef(loop))
		build.Label(next)
	}
	build.JMP(operand.LabelRef(done + "after0"))
	for k := 3; k > 0; k-- {
		build.Label(fmt.Sprint(done, "after", k))
		build.INCQ(i)
	}
	build.Label(done + "after0")
	build.NEGQ(i)
	build.Store(i, build.ReturnIndex(0))
	build.RET()
}

func (s *neon) enqueue() {
	s.functionWithResult("enqueue", enqueueParameters, "int")
	store, ends, queues, events := s.argument("store"), s.argument("ends"), s.argument("queues"), s.argument("events")
	inPage, n, done := s.argument("inPage"), s.argument("n"), s.newLabel("done")
	s.repeat(n, 1, func() {
		queue, end, event, place := s.code.scalar(), s.code.scalar(), s.code.scalar(), s.code.scalar()
		s.code.line("MOVWU.P 4(R%d), R%d", queues, queue)
		s.code.line("MOVWU (R%d)(R%d<<2), R%d", ends, queue, end)
		s.code.line("TST R%d, R%d", inPage, end)
		s.code.line("BEQ %s", done)
		s.code.line("MOVWU.P 4(R%d), R%d", events, event)
		s.code.line("ADD R%d<<2, R%d, R%d", end, store, place)
		s.code.line("MOVW R%d, (R%d)", event, place)
		s.code.line("PRFM %d(R%d), PSTL1KEEP", nextLine, place)
		s.advance(1, end)
		s.code.line("MOVW R%d, (R%d)(R%d<<2)", end, ends, queue)
	})
	s.code.label(done)
	s.code.line("MOVD R%d, %s", n, place(s.signature.Results().At(0)).Asm())
	s.finish()
}

const pushParameters = "tails, briefs *uint64, n int"

// push is enqueue for a kernel.Router.
func (s *x86) push() {
	s.functionWithResult("push", pushParameters, "int")
	tails, briefs, n, done := s.argument("tails"), s.argument("briefs"), s.argument("n"), newLabel("done")
	s.repeat(n, 1, func() {
		number := s.loadWord(at(briefs, routedQueues))
		s.shiftLeft(number, 4)
		tail := mem{Base: tails, Index: number, Scale: 1}
		room := s.loadWord(tail.Offset(8))
		build.SUBQ(imm(1), room)
		build.JCS(operand.LabelRef(done))
		build.MOVQ(room, tail.Offset(8))
		build.NEGQ(room)
		next := mem{Base: s.loadWord(tail), Index: room, Scale: 8}
		build.MOVQ(s.loadWord(at(briefs, 0)), next)
		build.PREFETCHT0(next.Offset(nextLine))
		s.advance(8, briefs)
	})
	build.Label(done)
	build.Store(n, build.ReturnIndex(0))
	build.RET()
}

func (s *neon) push() {
	s.functionWithResult("push", pushParameters, "int")
	tails, briefs, n, done := s.argument("tails"), s.argument("briefs"), s.argument("n"), s.newLabel("done")
	s.repeat(n, 1, func() {
		tail := s.loadWord(at(briefs, routedQueues))
		s.code.line("ADD R%d<<4, R%d, R%[1]d", tail, tails)
		next, room := s.loadWord(at(tail, 0)), s.loadWord(at(tail, 8))
		s.code.line("CBZ R%d, %s", room, done)
		s.advance(-1, room)
		s.code.line("MOVD R%d, 8(R%d)", room, tail)
		s.code.line("SUB R%d<<3, R%d", room, next)
		s.code.line("MOVD R%d, (R%d)", s.loadWord(at(briefs, 0)), next)
		s.code.line("PRFM %d(R%d), PSTL1KEEP", nextLine, next)
		s.advance(8, briefs)
	})
	s.code.label(done)
	s.code.line("MOVD R%d, %s", n, place(s.signature.Results().At(0)).Asm())
	s.finish()
}
