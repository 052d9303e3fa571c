package wiring

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// place says where a block of targets is summed.
type place struct{ shard, slot uint32 }

// packer is one goroutine's scratch space for packing rows.
type packer struct {
	drawers        []drawer
	places         [][]place
	shape          rowShape
	stepsPerSecond float64
	inhibitory     uint32         // see [Packed]
	counts         []atomic.Int64 // of each projection's synapses

	row            row
	keys, synapses []uint32
	cursors        []uint32 // for each shard and lag
	out            []uint32
}

// gather draws a source's synapses and counts them by shard and lag.
func (k *packer) gather(source int) {
	k.keys, k.synapses = k.keys[:0], k.synapses[:0]
	clear(k.cursors)
	lags := uint32(k.shape.lags())
	for i := range k.drawers {
		p := &k.drawers[i]
		p.targets(&k.row, source)
		k.counts[i].Add(int64(len(k.row.targets)))
		p.complete(&k.row, source)
		places, perUnit, n := k.places[p.To], 1/p.unit, len(k.keys)
		k.keys, k.synapses = append(k.keys, k.row.targets...), append(k.synapses, k.row.targets...)
		keys, synapses := k.keys[n:], k.synapses[n:]
		for j, target := range k.row.targets {
			at := places[target/kernel.Block]
			keys[j] = at.shard*lags + uint32(p.Lag(p.delay(&k.row, j), k.stepsPerSecond)-k.shape.first)
			slot, level := at.slot+target%kernel.Block, level(p.weight(&k.row, j), perUnit)
			if p.split && level < 0 {
				slot += k.inhibitory
			}
			synapses[j] = kernel.Pack(uint16(slot), int16(level))
			k.cursors[keys[j]]++
		}
	}
}

// pack appends the gathered synapses to out, and notes in headers the chunk of
// out at which each shard's header lies, and then the end.
func (k *packer) pack(headers []uint32) {
	shards := len(headers) - 1
	for shard := range shards {
		counts := k.cursors[shard*k.shape.lags():][:k.shape.lags()]
		header := len(k.out)
		headers[shard] = uint32(header / kernel.Chunk)
		k.out = append(k.out, 0)
		for lag, count := range counts {
			for chunks := (count + kernel.Chunk - 1) / kernel.Chunk; chunks > 0; {
				k.out = append(k.out, uint32(k.shape.first+lag)<<16|min(chunks, kernel.MaxChunks))
				chunks -= min(chunks, kernel.MaxChunks)
				k.out[header]++
			}
		}
		k.pad()
		for lag, count := range counts {
			counts[lag] = uint32(len(k.out))
			k.out = slices.Grow(k.out, int(count))[:len(k.out)+int(count)]
			k.pad()
		}
	}
	headers[shards] = uint32(len(k.out) / kernel.Chunk)
	for i, key := range k.keys {
		k.out[k.cursors[key]] = k.synapses[i]
		k.cursors[key]++
	}
}

// pad fills the last chunk with synapses of no weight. They go to different
// slots, since adds to one slot would wait for each other.
func (k *packer) pad() {
	for len(k.out)%kernel.Chunk != 0 {
		k.out = append(k.out, kernel.Pack(uint16(len(k.out)%251), 0))
	}
}

// fill packs the projections of one source population. used counts the words taken.
func (p *Packed) fill(ctx context.Context, threads int, template packer, used *atomic.Int64) error {
	projections, shards := template.drawers, len(p.Shards)
	rows := make([]uint32, projections[0].Sources*(shards+1))
	p.rows[projections[0].From] = rows
	template.counts = make([]atomic.Int64, len(projections))
	size := batch(template.shape.outDegree)
	err := team.Batches(ctx, threads, projections[0].Sources, size, func() func(start, end int) {
		k := template
		k.cursors = make([]uint32, shards*k.shape.lags())
		return func(start, end int) {
			k.out = k.out[:0]
			for source := start; source < end; source++ {
				k.gather(source)
				k.pack(rows[source*(shards+1):][:shards+1])
			}
			first := int(used.Add(int64(len(k.out)))) - len(k.out)
			copy(p.Words[first:first+len(k.out)], k.out)
			for i := start * (shards + 1); i < end*(shards+1); i++ {
				rows[i] += uint32(first / kernel.Chunk)
			}
		}
	})
	for i, projection := range projections {
		projection.Synapses = float64(template.counts[i].Load())
	}
	return err
}

func (w *Wiring) buildPacked(ctx context.Context) (err error) {
	p, stepsPerSecond := w.Packed, 1/w.model.Run.Step
	p.rows = make([][]uint32, len(w.model.Populations))
	places := make([][]place, len(w.model.Populations))
	for i, shard := range p.Shards {
		slot := uint32(0)
		for _, span := range shard.Spans {
			for range span.Blocks() {
				places[span.Population] = append(places[span.Population], place{uint32(i), slot})
				slot += kernel.Block
			}
		}
	}
	// Reserve for the worst padding and for ten standard deviations more synapses
	// than expected, each in a chunk of its own. Untouched pages cost nothing.
	worst := 0.0
	for _, projections := range w.bySource(AsPacked) {
		shape := shapeOf(projections, stepsPerSecond)
		worst += float64(projections[0].Sources) * shape.words(len(p.Shards), kernel.Chunk-1)
	}
	worst += 10 * (kernel.Chunk + 1) * math.Sqrt(worst)
	if p.Words, err = hugemem.Make[uint32](&w.memory, int(worst)); err != nil {
		return err
	}
	var used atomic.Int64
	for _, projections := range w.bySource(AsPacked) {
		err := w.withDrawers(ctx, projections, func(drawers []drawer) error {
			template := packer{
				drawers: drawers, places: places, shape: shapeOf(projections, stepsPerSecond),
				stepsPerSecond: stepsPerSecond, inhibitory: uint32(p.Inhibitory),
			}
			return p.fill(ctx, w.threads, template, &used)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
