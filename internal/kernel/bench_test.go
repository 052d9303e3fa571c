package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// BenchmarkKernels times each kernel on a tile that stays in the cache.
func BenchmarkKernels(b *testing.B) {
	const n = 4 * Block
	r := rand.New(rand.NewPCG(1, 2))
	x, y, z := floats(r, n, 1), floats(r, n, 1), floats(r, n, 1)
	wide, fired := make([]float64, n), make([]uint64, n/Word)
	rows := &Rows{Stride: n / Word}
	for i := range 64 * rows.Stride {
		rows.Bits = append(rows.Bits, r.Uint64()&r.Uint64()&r.Uint64())
		rows.Sources = append(rows.Sources, uint32(i%64))
	}
	sources, taps := rows.Sources, floats(r, 25*n, 1)
	lif := &LIF{Leak: 0.5, CurrentLeak: 0.5}
	glm := &GLM{Leak: 0.5, Level: Level(-60), Offset: -300, Saturating: true}
	drive := &Drive{Sums: make([]int32, n), Poisson: Poisson{generators(r, n), NewPoissonTable(2), 1}}
	reader := NewReader(slices.Repeat([]uint32{1}, BankRow<<15), n, r.IntN)
	for _, p := range Supported() {
		row := [3][]uint32{words(r, n), words(r, n), words(r, n)}
		law := &Law{Below: 0.1, Above: 0.9, SD: 1, Greatest: 1, Family: Normal}
		run := func(name string, kernel func()) {
			b.Run(fmt.Sprint(name, "/", p), func(b *testing.B) {
				for b.Loop() {
					kernel()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n/Block), "ns/block")
			})
		}
		for _, count := range []int{2, 8, 40} {
			rows.Sources = sources[:count]
			run(fmt.Sprint("CountRows", count), func() { p.CountRows(x, rows, 0) })
		}
		run("SumRows40", func() { p.SumRows(wide, rows, make([]float64, 40)) })
		run("DrawSynapses", func() { p.DrawSynapses(row[0], row[1], row[2], &Key{1, 2, 3, 4}, n) })
		run("Quantiles", func() { p.Quantiles(z, row[1], law) })
		run("StepLIF", func() { p.StepLIF(x, y, fired, lif) })
		run("DriveLIF", func() { p.DriveLIF(x, y, fired, &LIF{Leak: 0.5, CurrentLeak: 0.5, Threshold: 100}, drive) })
		run("StepJumpLIF", func() { p.StepJumpLIF(x, fired, lif) })
		run("StepSplitLIF", func() { p.StepSplitLIF(x, y, z, fired, lif) })
		run("StepGLM", func() { p.StepGLM(x, y, z, fired, glm) })
		run("AddPoisson", func() { p.AddPoisson(y, &drive.Poisson) })
		run("Normals", func() { p.Normals(y, drive.Generators) })
		run("Feed", func() { p.Feed(y, reader, 1, 1, 0) })
		run("Mix25", func() { p.Mix(x, taps, z[:25]) })
	}
}
