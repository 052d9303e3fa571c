package wiring

import (
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Layout says how packed synapses are grouped. Small shards and narrow bands keep the
// sums in a fast cache, but they cut the rows into short groups, each of which costs
// as much as several synapses. On the grid the sums are integers, so the layout
// changes no result.
type Layout struct {
	Packing kernel.Packing
	Timed   bool      // whether the chunks are [kernel.Timed] synapses; Packing then gives only the number of slots
	Shards  [][]Shard // equally many for each part
	Band    int       // the lags in a band; on the grid it is 1 if a part has several shards
	// LagsPerSecond is that of the grid, or a finer division of time under exact timing.
	LagsPerSecond float64
	// A row of sums has Width slots for each of a neuron's ports, and then spare ones for the padding.
	Width, Receptors int

	targets map[int]bool // the populations that have slots
	cut     int          // spans are cut at multiples of this
}

const (
	spareSlots = kernel.Word
	// Shards grow until the groups have this mean size, and bands widen until they have half of it.
	goodGroup = 64
	// timedLag, in seconds, is the unit of the bands under exact timing.
	timedLag   = 0.05e-3
	timedBytes = 8
	// synapsesPerSum keeps the rows of sums, of which an engine has two for each lag of a band,
	// under two bytes a synapse.
	synapsesPerSum = 4
)

// Stride returns the number of slots in a row of sums.
func (l *Layout) Stride() int { return l.Receptors*l.Width + spareSlots }

// ChunkBytes returns the size of a chunk.
func (l *Layout) ChunkBytes() int {
	if l.Timed {
		return timedBytes
	}
	return l.Packing.Bytes()
}

func (l *Layout) chunkSynapses() int {
	if l.Timed {
		return 1
	}
	return l.Packing.Synapses()
}

// Earliest returns a delay that no synapse of the band with the given first lag undercuts, under exact timing.
func (l *Layout) Earliest(lag int) float64 { return (float64(lag) - 0.501) * timedLag }

// span returns the time that a band covers.
func (l *Layout) span() float64 { return float64(l.Band) / l.LagsPerSecond }

// groups returns how many groups a row can fall into.
func (l *Layout) groups(s *rowShape) int {
	return len(s.bands(l.Band)) * len(l.Shards) * len(l.Shards[0])
}

// runs returns how many runs of chunks a row can fall into. Each is padded.
func (l *Layout) runs(s *rowShape) float64 {
	if !l.Packing.SharesLevel() {
		return float64(l.groups(s))
	}
	return float64(l.groups(s) * len(s.levels))
}

// meanRun returns the mean number of synapses in a run.
func (l *Layout) meanRun(shapes ...*rowShape) float64 {
	var synapses, runs float64
	for _, s := range shapes {
		synapses, runs = synapses+s.sources*s.outDegree, runs+s.sources*l.runs(s)
	}
	return synapses / runs
}

// chunks returns the number of chunks, if each run is padded by the given share of the most that it can be.
func (l *Layout) chunks(s *rowShape, padding float64) float64 {
	size := float64(l.chunkSynapses())
	return s.sources * (s.outDegree + min(l.runs(s), s.outDegree)*padding*(size-1)) / size
}

// entries returns the length of all parts' entries for a source population; see [Rows].
func (l *Layout) entries(s *rowShape) int {
	return int(s.sources) * (l.groups(s) + entryHead*len(l.Shards))
}

// bytes estimates the memory of the chunks and of their entries.
func (l *Layout) bytes(shapes ...*rowShape) (bytes float64) {
	for _, s := range shapes {
		bytes += l.chunks(s, 0.5)*float64(l.ChunkBytes()) + 2*float64(l.entries(s))
	}
	return bytes
}

// serving returns the layout with slots for the targets of some rows.
func (l Layout) serving(shapes []*rowShape) Layout {
	l.targets = map[int]bool{}
	for _, s := range shapes {
		for _, p := range s.projections {
			if l.targets[p.To] = true; !l.Timed {
				l.Receptors = max(l.Receptors, p.Route.Positive+1, p.Route.Negative+1)
			}
		}
	}
	return l
}

// arrange chooses the smallest shards and then the narrowest bands that give runs of the wanted size, if any do.
func (l Layout) arrange(parts [][]team.Span, shapes []*rowShape, wanted float64) Layout {
	synapses := 0.0
	for _, s := range shapes {
		synapses += s.sources * s.outDegree
	}
	slots := hugemem.FirstCache() / 4 // of sums
	if !l.Packing.SharesLevel() {     // smaller shards would pad the largest synapses yet more
		slots = kernel.Mixed.Slots()
	}
	for l.Band, slots = 1, max(slots, 2*l.cut*l.Receptors+spareSlots); ; slots *= 2 {
		slots = min(slots, l.Packing.Slots())
		l.divide(parts, slots)
		if len(l.Shards[0]) == 1 || slots == l.Packing.Slots() || l.meanRun(shapes...) >= wanted {
			break
		}
	}
	widest := 1
	if l.Timed {
		widest = int(QueueSpan / timedLag)
	} else if len(l.Shards[0]) == 1 {
		widest = min(l.Packing.Slots()/l.Stride(), int(synapses/synapsesPerSum)/(len(parts)*l.Stride()))
	}
	severalBands := func(s *rowShape) bool { return len(s.bands(l.Band)) > 1 }
	for l.Band < widest && l.meanRun(shapes...) < wanted/2 && slices.ContainsFunc(shapes, severalBands) {
		l.Band = min(l.Band+1+l.Band/8, widest)
	}
	return l
}

// divide splits the targets in each part evenly into shards of at most the given number of slots.
func (l *Layout) divide(parts [][]team.Span, slots int) {
	unit, step, targets := kernel.Word, l.cut, l.targets // spans are padded to the unit
	if l.Timed {                                         // a slot names its tile
		unit = kernel.SweepSize
	}
	sizes := make([]int, len(parts))
	for i, spans := range parts {
		for _, span := range spans {
			if targets[span.Population] {
				sizes[i] += span.Padded(unit)
			}
		}
	}
	room := (slots-spareSlots)/l.Receptors - step
	count := (slices.Max(sizes) + room - 1) / room
	l.Shards, l.Width = make([][]Shard, len(parts)), 0
	for i, spans := range parts {
		l.Shards[i] = make([]Shard, count)
		done, widths := 0, make([]int, count)
		for _, span := range spans {
			for block := range span.Split(step) {
				if !targets[span.Population] {
					break
				}
				k := done * count / sizes[i]
				l.Shards[i][k] = l.Shards[i][k].with(block, widths[k])
				done, widths[k] = done+block.Padded(unit), widths[k]+block.Padded(unit)
			}
		}
		l.Width = max(l.Width, slices.Max(widths))
	}
}

// with returns the shard with one more block, whose first neuron has the given slot.
func (s Shard) with(block team.Span, slot int) Shard {
	if len(s) == 0 || s[len(s)-1].Population != block.Population {
		return append(s, Piece{block, slot})
	}
	s[len(s)-1].End = block.End
	return s
}
