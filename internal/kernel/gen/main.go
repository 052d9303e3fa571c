// Command gen writes the assembly of package kernel, and its declarations, into
// the folder that it is given. Run it with go generate in the parent folder.
//
// A kernel is described once, as a method of [isa]. The two back ends, [x86] and
// [neon], turn a description into instructions.
package main

import (
	"flag"
	"log"
	"os"
	"path/filepath"

	"github.com/mmcloughlin/avo/build"
)

// These mirror the constants of package kernel, whose tests fail if they differ.
const (
	word      = 64
	block     = 512
	maxChunks = 32
)

func main() {
	log.SetFlags(0)
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("usage: gen FOLDER")
	}
	path := func(name string) string { return filepath.Join(flag.Arg(0), name) }

	var amd64 declarations
	avx2, avx512 := newX86("AVX2", 8, &amd64), newX86("AVX512", 16, &amd64)
	avx2.countRows()
	avx2.vectorKernels()
	avx512.countRowsInNibbles()
	avx512.vectorKernels()
	both := newX86("", 8, &amd64)
	both.listChunks()
	both.enqueue()
	both.push()
	both.sweepInhibition()
	for _, k := range packings {
		both.scatter(k)
	}
	both.prefetchAddresses()
	both.prefetchRange()
	both.prefetchRows()
	check(flag.Set("out", path("vector_amd64.s")))
	build.Generate()
	check(os.WriteFile(path("vector_amd64.go"), amd64.source(), 0o666))

	var arm64 declarations
	arm := newNEON(&arm64)
	arm.countRows()
	arm.vectorKernels()
	arm.name = ""
	arm.listChunks()
	arm.enqueue()
	arm.push()
	arm.sweepInhibition()
	for _, k := range packings {
		arm.scatter(k)
	}
	arm.prefetchAddresses()
	arm.prefetchRange()
	arm.prefetchRows()
	check(os.WriteFile(path("vector_arm64.s"), arm.file.Bytes(), 0o666))
	check(os.WriteFile(path("vector_arm64.go"), arm64.source(), 0o666))
}

// vectorKernels emits the kernels that have the same description for every path.
func (s isa) vectorKernels() {
	s.sumRows()
	s.stepLIF()
	s.stepSplitLIF()
	s.stepJumpLIF()
	s.driveLIF()
	s.stepGLM("stepExp", false)
	s.stepGLM("stepErf", true)
	s.stepMembrane("stepLeaky", leaky)
	s.stepMembrane("stepShunted", shunted)
	s.stepMembrane("stepExponential", exponential)
	s.sweepLIF()
	s.sweepGLM()
	s.addPoisson()
	s.normals()
	s.mix()
	s.drain()
	s.feed()
	s.sumEvents()
	s.drawEvents()
	s.route()
	s.expand()
	s.drawSynapses()
	s.quantiles("Uniform")
	s.quantiles("Normal")
	s.quantiles("LogNormal")
	s.addressEvents()
}

func check(err error) {
	if err != nil {
		log.Fatal("gen: ", err)
	}
}
