// Command gen writes the assembly of package kernel. Each kernel is described
// once, for both vector widths. Run it with go generate in the parent folder.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These mirror the constants of package kernel, whose tests fail if they differ.
const (
	word      = 64
	block     = 512
	maxChunks = 32
)

type (
	op  = operand.Op
	mem = operand.Mem
	vec = reg.VecVirtual
)

func main() {
	for _, s := range []isa{{"AVX2", 8}, {"AVX512", 16}} {
		s.countRows()
		s.sumRows()
		s.stepLIF()
		s.stepSplitLIF()
		s.stepJumpLIF()
		s.driveLIF()
		s.stepGLM("stepExp", false)
		s.stepGLM("stepErf", true)
		s.sweepLIF()
		s.sweepGLM()
		s.addPoisson()
		s.normals()
		s.mix()
		s.drain()
	}
	isa{"AVX2", 8}.listChunks()
	isa{"AVX2", 8}.sumEvents()
	for _, k := range packings {
		k.scatter()
	}
	prefetch()
	prefetchRows()
	build.Generate()
}

func function(name, parameters string) {
	build.TEXT(name, build.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func at(base reg.Register, offset int) mem { return mem{Base: base, Disp: offset} }

func imm(n int) op { return operand.U8(n) }

func copyOf(r op) reg.GPVirtual {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		build.ADDQ(operand.U32(bytes), p)
	}
}

var labels int

// repeat emits a loop that takes step off count each time round, and goes on
// while some is left. The body runs at least once.
func repeat(count reg.Register, step int, body func()) {
	labels++
	label := fmt.Sprintf("loop%d", labels)
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), count)
	build.JG(operand.LabelRef(label))
}

// atMost returns a new register with the smaller of count and limit.
func atMost(count reg.Register, limit int) reg.GPVirtual {
	least := copyOf(operand.U32(limit))
	build.CMPQ(count, least)
	build.CMOVQLT(count, least)
	return least
}
