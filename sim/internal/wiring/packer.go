package wiring

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// place is what a synapse's target, or its lag, adds to the number of its run and to its slot.
type place struct{ run, slot uint32 }

// unpacked is a synapse on its way into a chunk.
type unpacked struct {
	kernel.Synapse
	delay float32
}

// packer packs the rows of one source population. Each goroutine has a copy, for the scratch space.
type packer struct {
	*Packed
	shape   *rowShape
	drawers []Drawer
	rows    []Rows         // for each part
	levels  int            // the runs in a group
	blocks  [][]place      // for each population
	lags    []place        // from the first on
	counts  []atomic.Int64 // of each projection's synapses

	row           Row
	keys          []uint32 // the run of each synapse that was drawn
	drawn, sorted []unpacked
	ends          []uint32 // of each run in sorted
	out           []byte
}

func (w *Wiring) buildPacked(ctx context.Context) (err error) {
	p := w.Packed
	// Reserve for the worst padding and for ten standard deviations more synapses
	// than expected, each in a chunk of its own. Untouched pages cost nothing.
	worst, size := 0.0, 0
	for _, s := range w.shapes {
		worst, size = worst+p.chunks(s, 1), size+p.entries(s)
	}
	worst += 10 * math.Sqrt(worst*float64(p.chunkSynapses()))
	if p.Bytes, err = hugemem.Make[uint8](&w.memory, (int(worst)+1+kernel.RouteSlack)*p.ChunkBytes()); err != nil {
		return err
	}
	entries, err := hugemem.Make[uint16](&w.memory, size)
	if err != nil {
		return err
	}
	p.Rows = make([][]Rows, len(w.Parts))
	var used atomic.Int64
	for _, s := range w.shapes {
		k := w.newPacker(s, entries[:p.entries(s)])
		entries = entries[p.entries(s):]
		if err := w.withDrawers(ctx, s.projections, func(drawers []Drawer) error {
			k.drawers = drawers
			return k.fill(ctx, w.threads, &used)
		}); err != nil {
			return err
		}
	}
	return nil
}

// newPacker also gives a source population its entries. Runs are ordered by part, band, shard and level.
func (w *Wiring) newPacker(s *rowShape, entries []uint16) *packer {
	p := w.Packed
	bands, shards := s.bands(p.Band), len(p.Shards[0])
	k := &packer{
		Packed: p, shape: s, levels: int(p.runs(s)) / p.groups(s), counts: make([]atomic.Int64, len(s.projections)),
		blocks: make([][]place, len(w.model.Populations)), lags: make([]place, s.lastLag()-bands[0]+1),
	}
	for band, first := range bands {
		for lag := first; lag < first+p.Band && lag-bands[0] < len(k.lags); lag++ {
			at := &k.lags[lag-bands[0]]
			if at.run = uint32(band * shards * k.levels); !p.Timed {
				at.slot = uint32((lag - first) * p.Stride())
			}
		}
	}
	for part := range p.Shards {
		rows := Rows{From: s.projections[0].From, Lags: bands, groups: len(bands) * shards}
		size := len(entries) / len(p.Shards)
		rows.entries = entries[part*size:][:size]
		k.rows, p.Rows[part] = append(k.rows, rows), append(p.Rows[part], rows)
		for i, shard := range p.Shards[part] {
			for _, piece := range shard {
				for block := range piece.Blocks() {
					at := place{uint32((part*rows.groups + i) * k.levels), uint32(piece.Slot + block*kernel.Block)}
					k.blocks[piece.Population] = append(k.blocks[piece.Population], at)
				}
			}
		}
	}
	return k
}

// fill packs all rows. used counts the chunks taken.
func (k *packer) fill(ctx context.Context, threads int, used *atomic.Int64) error {
	err := team.Batches(ctx, threads, int(k.shape.sources), batch(k.shape.outDegree), func() func(start, end int) {
		own := *k
		own.ends = make([]uint32, int(k.runs(k.shape)))
		return func(start, end int) { own.packRows(start, end, used) }
	})
	for i, projection := range k.shape.projections {
		projection.Synapses = float64(k.counts[i].Load())
	}
	return err
}

func (k *packer) packRows(start, end int, used *atomic.Int64) {
	k.out = k.out[:0]
	for source := start; source < end; source++ {
		k.draw(source)
		k.sort()
		k.pack(uint32(source))
	}
	chunks := int64(len(k.out) / k.ChunkBytes())
	base := used.Add(chunks) - chunks
	copy(k.Bytes[int(base)*k.ChunkBytes():][:len(k.out)], k.out)
	for part := range k.rows {
		for source := uint32(start); source < uint32(end); source++ {
			first, _ := k.rows[part].Row(source)
			k.rows[part].setFirst(source, first+uint32(base))
		}
	}
}

func (r *Rows) setFirst(source, chunk uint32) {
	entry := r.entry(source)
	entry[0], entry[1] = uint16(chunk), uint16(chunk>>16)
}

// draw draws a source's synapses, and finds the run of each.
func (k *packer) draw(source int) {
	k.keys, k.drawn = k.keys[:0], k.drawn[:0]
	for i := range k.drawers {
		d, r := &k.drawers[i], &k.row
		d.draw(r, source)
		k.counts[i].Add(int64(len(r.Targets)))
		before, n := len(k.keys), len(r.Targets)
		k.keys, k.drawn = slices.Grow(k.keys, n)[:before+n], slices.Grow(k.drawn, n)[:before+n]
		k.placeTargets(d, k.keys[before:], k.drawn[before:])
		k.placeLags(d, k.keys[before:], k.drawn[before:])
	}
}

// placeTargets gives the synapses of the row their levels, and what their targets add to their runs and slots.
func (k *packer) placeTargets(d *Drawer, keys []uint32, drawn []unpacked) {
	level, run := d.fixedLevel(), uint32(0)
	if k.levels > 1 {
		run = uint32(slices.Index(k.shape.levels, level))
	}
	var positive, toNegative uint32 // the first slot of one receptor, and the way from there to the other
	if !k.Timed {
		positive, toNegative = uint32(d.Route.Positive*k.Width), uint32((d.Route.Negative-d.Route.Positive)*k.Width)
	}
	blocks, weights, drawsWeights := k.blocks[d.To], k.row.Weights, d.drawsWeights
	for i, target := range k.row.Targets {
		if drawsWeights {
			level = int16(weights[i])
		}
		at, s := blocks[target/kernel.Block], &drawn[i]
		keys[i], s.Slot, s.Level = at.run+run, at.slot+target%kernel.Block+positive+toNegative&uint32(level>>15), level
	}
}

// placeLags adds what the lags do.
func (k *packer) placeLags(d *Drawer, keys []uint32, drawn []unpacked) {
	lags, perSecond, drawsDelays := k.lags, k.LagsPerSecond, !d.OneDelay()
	offset := k.lag(d.Projection, 0) - k.shape.lags[0][0]
	at, delays := lags[cells.Steps(d.MinDelay, perSecond)+offset], k.row.Delays
	for i := range keys {
		s := &drawn[i]
		if drawsDelays {
			s.delay, at = delays[i], lags[cells.Steps(float64(delays[i]), perSecond)+offset]
		}
		keys[i], s.Slot = keys[i]+at.run, s.Slot+at.slot
	}
}

// sort orders the synapses by their runs, and keeps their order within each.
func (k *packer) sort() {
	ends, start := k.ends, uint32(0)
	clear(ends)
	for _, key := range k.keys {
		ends[key]++
	}
	for run, count := range ends {
		ends[run], start = start, start+count
	}
	k.sorted = slices.Grow(k.sorted[:0], len(k.drawn))[:len(k.drawn)]
	sorted, drawn := k.sorted, k.drawn
	for i, key := range k.keys {
		sorted[ends[key]] = drawn[i]
		ends[key]++
	}
}

// pack appends the sorted synapses to out, and fills the source's entries with chunks that count from there.
func (k *packer) pack(source uint32) {
	start, ends, size := uint32(0), k.ends, k.ChunkBytes()
	for part := range k.rows {
		k.rows[part].setFirst(source, uint32(len(k.out)/size))
		_, counts := k.rows[part].Row(source)
		for group := range counts {
			before := len(k.out)
			for _, end := range ends[:k.levels] {
				k.packRun(k.sorted[start:end])
				start = end
			}
			counts[group], ends = uint16((len(k.out)-before)/size), ends[k.levels:]
		}
	}
}

// packRun pads the last chunk with synapses onto the spare slots. They go to
// different ones, since adds to one slot would wait for each other.
func (k *packer) packRun(run []unpacked) {
	if k.Timed {
		for _, s := range run {
			k.out = binary.NativeEndian.AppendUint64(k.out, uint64(kernel.NewTimed(s.Synapse, s.delay)))
		}
		return
	}
	var scratch [8]kernel.Synapse
	chunk, size := scratch[:k.Packing.Synapses()], k.Packing.Bytes()
	for ; len(run) > 0; run = run[min(len(chunk), len(run)):] {
		for i := range chunk {
			if i < len(run) {
				chunk[i] = run[i].Synapse
			} else {
				chunk[i] = kernel.Synapse{Slot: uint32(k.Stride() - 1 - (len(k.out)+i)%spareSlots)}
			}
		}
		k.out = slices.Grow(k.out, size)[:len(k.out)+size]
		k.Packing.Put(k.out[len(k.out)-size:], chunk)
	}
}
