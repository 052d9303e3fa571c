package wiring

import (
	"context"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Packed holds synapses in four bytes each: a slot among a shard's targets and
// a weight level. A source's synapses onto one shard are grouped by their lag
// and padded to whole chunks, so that a step's delivery is one flat loop over
// a list of chunks into an array of sums that stays in the cache.
type Packed struct {
	Shards []Shard
	Units  []float64 // the weight of one level, for each target population
	Words  []uint32  // headers and synapses
	// rows[population][source × (shards + 1) + shard] is the chunk of a header:
	// the number of groups, then lag<<16 | chunks for each. The groups follow it,
	// up to the next entry of rows.
	rows [][]uint32
}

// Shard is a set of targets of one part. Their slots follow each other, each
// span padded to whole blocks.
type Shard struct {
	Part  int
	Spans []team.Span
}

const (
	// minGroup is the least mean size of a group for which packing pays.
	minGroup = 8
	// maxLag is the largest lag that a header entry holds.
	maxLag = math.MaxUint16
)

// Has reports whether a population is the source of packed synapses.
func (p *Packed) Has(population int) bool { return p.rows[population] != nil }

// Row is the chunks that hold a source's synapses onto one shard.
type Row struct{ Start, End uint32 }

// Row finds a source's synapses onto a shard.
func (p *Packed) Row(population int, source uint32, shard int) Row {
	bounds := p.rows[population][int(source)*(len(p.Shards)+1)+shard:]
	return Row{bounds[0], bounds[1]}
}

// Groups yields the groups of a row with their lags.
func (p *Packed) Groups(r Row) iter.Seq2[int, kernel.Group] {
	return func(yield func(int, kernel.Group) bool) {
		header := p.Words[int(r.Start)*kernel.Chunk:]
		first := r.Start + header[0]/kernel.Chunk + 1
		for _, entry := range header[1 : 1+header[0]] {
			if !yield(int(entry>>16), kernel.Group{First: first, Chunks: entry & 0xffff}) {
				return
			}
			first += entry & 0xffff
		}
	}
}

// divideIntoShards splits each part evenly into as few shards as hold it.
func divideIntoShards(parts [][]team.Span) []Shard {
	var shards []Shard
	for part, spans := range parts {
		blocks := 0
		for _, span := range spans {
			blocks += span.Blocks()
		}
		count := (blocks*kernel.Block + kernel.Slots - 1) / kernel.Slots
		size, room := (blocks+count-1)/count, 0
		for _, rest := range spans {
			for rest.Len() > 0 {
				if room == 0 {
					shards, room = append(shards, Shard{Part: part}), size
				}
				piece := rest
				piece.End = min(rest.End, rest.Start+room*kernel.Block)
				last := &shards[len(shards)-1]
				last.Spans = append(last.Spans, piece)
				room, rest.Start = room-piece.Blocks(), piece.End
			}
		}
	}
	return shards
}

// rowShape sums up the projections of one source population.
type rowShape struct {
	outDegree   float64
	first, last int     // lags
	lagsInUse   float64 // without those that few synapses have
}

func shapeOf(projections []*Projection, stepsPerSecond float64) rowShape {
	s := rowShape{first: math.MaxInt}
	for _, p := range projections {
		s.outDegree += p.outDegree()
		s.first, s.last = min(s.first, p.Lag(p.MinDelay, stepsPerSecond)), max(s.last, p.Lag(p.MaxDelay, stepsPerSecond))
		s.lagsInUse += 1 + math.Floor((p.MaxDelay-p.MinDelay)*stepsPerSecond)
	}
	s.lagsInUse = min(s.lagsInUse, float64(s.lags()))
	return s
}

func (s rowShape) lags() int { return s.last - s.first + 1 }

// words returns the size of a row, if each group and header is padded by the given amount.
func (s rowShape) words(shards int, padding float64) float64 {
	groups := min(s.lagsInUse*float64(shards), s.outDegree)
	return s.outDegree*(1+1./(kernel.Chunk*kernel.MaxChunks)) + groups*(padding+1) + float64(shards)*(padding+1)
}

// place says where a block of targets is summed.
type place struct{ shard, slot uint32 }

// packer is one goroutine's scratch space for packing rows.
type packer struct {
	projections    []*Projection
	rules          []rule
	places         [][]place
	shape          rowShape
	stepsPerSecond float64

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
	for i, p := range k.projections {
		k.rules[i](&k.row, source)
		p.draw(&k.row, source)
		places, perUnit, n := k.places[p.To], 1/p.unit, len(k.keys)
		k.keys, k.synapses = append(k.keys, k.row.targets...), append(k.synapses, k.row.targets...)
		keys, synapses := k.keys[n:], k.synapses[n:]
		for j, target := range k.row.targets {
			at := places[target/kernel.Block]
			keys[j] = at.shard*lags + uint32(p.Lag(p.delay(&k.row, j), k.stepsPerSecond)-k.shape.first)
			synapses[j] = kernel.Pack(uint16(at.slot+target%kernel.Block), int16(level(p.weight(&k.row, j), perUnit)))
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
			for chunks := (count + kernel.Chunk - 1) / kernel.Chunk; chunks > 0; chunks -= min(chunks, kernel.MaxChunks) {
				k.out = append(k.out, uint32(k.shape.first+lag)<<16|min(chunks, kernel.MaxChunks))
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
	projections, shards := template.projections, len(p.Shards)
	rows := make([]uint32, projections[0].Sources*(shards+1))
	p.rows[projections[0].From] = rows
	counts := make([]atomic.Int64, len(projections))
	for i, targets := range template.rules {
		template.rules[i] = func(r *row, source int) {
			targets(r, source)
			counts[i].Add(int64(len(r.targets)))
		}
	}
	err := team.Batches(ctx, threads, projections[0].Sources, batch(template.shape.outDegree), func() func(start, end int) {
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
		projection.Synapses = float64(counts[i].Load())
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
	worst := w.packedWords(kernel.Chunk - 1)
	if p.Words, err = hugemem.Make[uint32](&w.memory, int(worst+10*(kernel.Chunk+1)*math.Sqrt(worst))); err != nil {
		return err
	}
	var used atomic.Int64
	for _, projections := range w.bySource(AsPacked) {
		template := packer{projections: projections, places: places, shape: shapeOf(projections, stepsPerSecond), stepsPerSecond: stepsPerSecond}
		err := w.withRules(ctx, projections, func(rules []rule) error {
			template.rules = rules
			return p.fill(ctx, w.threads, template, &used)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *Wiring) packedWords(padding float64) float64 {
	words := 0.0
	for _, projections := range w.bySource(AsPacked) {
		words += float64(projections[0].Sources) * shapeOf(projections, 1/w.model.Run.Step).words(len(w.Packed.Shards), padding)
	}
	return words
}
