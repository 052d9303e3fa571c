package wiring

import (
	"cmp"
	"iter"
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Packed holds the synapses of many projections together, each as a slot among a
// shard's targets and a weight level. A source's synapses onto one shard are
// grouped by bands of lags, so that a spike is delivered group by group.
//
// On the grid a group is padded to whole chunks, and its slots address an array of
// sums with one row for each lag of a band. Under exact timing a chunk is a single
// [kernel.Timed] synapse, whose slot names only its target.
type Packed struct {
	Layout
	Bytes []byte
	Rows  [][]Rows // for each part and each source population that has packed synapses

	projections []*Projection
}

// Shard is a set of targets of one part.
type Shard []Piece

// Piece is a span of a shard, whose neurons have the slots from Slot on.
type Piece struct {
	team.Span
	Slot int
}

// Rows finds the synapses from one population onto one part.
type Rows struct {
	From int
	Lags []int // the first of each band, ascending

	// A source's entry is its first chunk, in two halves, and then the number of chunks
	// in each group. The groups are ordered by band and then by shard, and follow each other.
	entries []uint16
	groups  int
}

// entryHead is the length of an entry without its groups.
const entryHead = 2

// Prefetch starts to load a source's entry.
func (r *Rows) Prefetch(path kernel.Path, source uint32) {
	const most = 8 * hugemem.Alignment // from there on, the processor sees the pattern by itself
	entry := r.entry(source)
	path.PrefetchBytes(unsafe.Pointer(&entry[0]), min(2*len(entry), most))
}

func (r *Rows) entry(source uint32) []uint16 {
	return r.entries[int(source)*(entryHead+r.groups):][:entryHead+r.groups]
}

// Row returns a source's first chunk, and the number of chunks in each of its groups.
func (r *Rows) Row(source uint32) (first uint32, counts []uint16) {
	entry := r.entry(source)
	return uint32(entry[0]) | uint32(entry[1])<<16, entry[entryHead:]
}

// Groups yields those of a source that are not empty, with their places in its entry.
func (r *Rows) Groups(source uint32) iter.Seq2[int, kernel.Group] {
	return func(yield func(int, kernel.Group) bool) {
		first, counts := r.Row(source)
		for i, count := range counts {
			if count > 0 && !yield(i, kernel.Group{First: first, Chunks: uint32(count)}) {
				return
			}
			first += uint32(count)
		}
	}
}

// In returns the chunks of a group.
func (p *Packed) In(g kernel.Group) []byte {
	return p.Bytes[int(g.First)*p.ChunkBytes():][:int(g.Chunks)*p.ChunkBytes()]
}

// Scales returns, for each target population, the weight of one level in the synapses from a population.
// On the grid that is the same for all sources; see [Packed.Unit].
func (p *Packed) Scales(from, populations int) []float64 {
	scales := make([]float64, populations)
	for _, projection := range p.projections {
		if projection.From == from {
			scales[projection.To] = projection.scale
		}
	}
	return scales
}

// Lanes sorts the source populations into few lanes, in each of which a target population has one scale. It returns
// the lane of each source, and each lane's [Packed.Scales]. Sources that draw their weights can share a lane.
func (p *Packed) Lanes(populations int) (laneOf []int, lanes [][]float64) {
	for from := range populations {
		own := p.Scales(from, populations)
		lane := slices.IndexFunc(lanes, func(scales []float64) bool {
			return slices.EqualFunc(scales, own, func(a, b float64) bool { return a == b || a == 0 || b == 0 })
		})
		if lane < 0 {
			lane, lanes = len(lanes), append(lanes, own)
		}
		for to, scale := range own {
			lanes[lane][to] = cmp.Or(scale, lanes[lane][to])
		}
		laneOf = append(laneOf, lane)
	}
	return laneOf, lanes
}

// Unit returns 0 if a population gets no packed synapses. Otherwise, on the grid, it is the weight of one level.
func (p *Packed) Unit(to int) float64 {
	for _, projection := range p.projections {
		if projection.To == to {
			return projection.scale
		}
	}
	return 0
}

// TimedIn returns the synapses of a group under exact timing. They have the capacity that [kernel.Path.Route] needs.
func (p *Packed) TimedIn(g kernel.Group) []kernel.Timed {
	all := unsafe.Slice((*kernel.Timed)(unsafe.Pointer(&p.Bytes[0])), len(p.Bytes)/timedBytes)
	return all[g.First:][:g.Chunks]
}
