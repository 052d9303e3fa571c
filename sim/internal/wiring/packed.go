package wiring

import (
	"iter"
	"math"
	"slices"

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
	// Inhibitory is the distance from a neuron's slot to that of its inhibitory
	// current, if it has one. It is 0 if no target has.
	Inhibitory int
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

// shardSize returns the most neurons in a shard. If any have two currents, half
// of the slots go to the inhibitory ones.
func (w *Wiring) shardSize() int {
	if slices.ContainsFunc(w.Projections, func(p *Projection) bool { return p.split }) {
		return kernel.Slots / 2
	}
	return kernel.Slots
}

// divideIntoShards splits each part evenly into as few shards as hold it.
func (w *Wiring) divideIntoShards(parts [][]team.Span) []Shard {
	var shards []Shard
	for part, spans := range parts {
		blocks := 0
		for _, span := range spans {
			blocks += span.Blocks()
		}
		count := (blocks*kernel.Block + w.shardSize() - 1) / w.shardSize()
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
	lagsInUse   float64 // without the gaps between projections
}

func shapeOf(projections []*Projection, stepsPerSecond float64) rowShape {
	s := rowShape{first: math.MaxInt}
	for _, p := range projections {
		s.outDegree += p.outDegree()
		first, last := p.Lag(p.MinDelay, stepsPerSecond), p.Lag(p.MaxDelay, stepsPerSecond)
		s.first, s.last, s.lagsInUse = min(s.first, first), max(s.last, last), s.lagsInUse+float64(last-first+1)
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
