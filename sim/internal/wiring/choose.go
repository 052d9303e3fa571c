package wiring

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

const (
	// minRun is the least mean size of a run of chunks for which packing pays.
	minRun = 8
	// maxPorts limits the ports of a neuron that packed synapses can reach, since each takes a slot.
	maxPorts = 8
	// maxLags limits the range of a source's lags, for which the packer has a table.
	maxLags = 1 << 16
	// maxGroupChunks, a mean, leaves room for chance in the 16 bits that count a group's chunks.
	maxGroupChunks = 60000
	// maxChunks leaves room for more padding in the 32 bits that address a chunk.
	maxChunks = 1 << 31
)

// choosePacked packs the projections of those sources whose runs can be long enough, and divides the
// network into parts. More parts cut the runs shorter, so it takes fewer than the threads if the runs
// would be mostly padding. What is packed does not depend on the threads.
func (w *Wiring) choosePacked() {
	w.Parts = team.Divide(w.model, w.threads, kernel.Block)
	blank, whole := w.blankLayout(), team.Divide(w.model, 1, kernel.Block)
	shapes, packings := w.worthPacking(blank, whole)
	if len(shapes) == 0 {
		return
	}
	w.Packed = new(Packed)
	for _, s := range shapes {
		for _, p := range s.projections {
			p.Storage, w.Packed.projections = AsPacked, append(w.Packed.projections, p)
		}
	}
	w.shapes, w.packings, blank = shapes, packings, blank.serving(shapes)
	for threads := len(w.Parts); ; threads-- {
		w.Parts = team.Divide(w.model, threads, kernel.Block)
		w.Packed.Layout = smallest(blank, packings, w.Parts, shapes)
		if blank.Timed { // the bands decide the order of sums
			w.Packed.Band = blank.arrange(whole, shapes, goodGroup).Band
			return
		}
		if threads == 1 || w.Packed.meanRun(shapes...) >= minRun/2 {
			return
		}
	}
}

func (w *Wiring) blankLayout() Layout {
	if w.model.Run.Timing == models.Exact {
		return Layout{Timed: true, LagsPerSecond: 1 / timedLag, Receptors: 1, cut: kernel.SweepSize}
	}
	return Layout{LagsPerSecond: 1 / w.model.Run.Step, Receptors: 1, cut: kernel.Block}
}

// smallest returns the layout with the one of some packings that takes the least memory.
func smallest(blank Layout, packings []kernel.Packing, parts [][]team.Span, shapes []*rowShape) (best Layout) {
	least := math.Inf(1)
	for _, blank.Packing = range packings {
		if l := blank.arrange(parts, shapes, goodGroup); l.bytes(shapes...) < least {
			best, least = l, l.bytes(shapes...)
		}
	}
	return best
}

// worthPacking returns the rows that are to be packed, and the packings that can hold them.
func (w *Wiring) worthPacking(blank Layout, whole [][]team.Span) (shapes []*rowShape, packings []kernel.Packing) {
	var candidates []*rowShape
	for _, projections := range w.bySource(AsList) {
		if projections = blank.packable(projections); len(projections) > 0 {
			if s := blank.shapeOf(projections); s.lastLag()-s.lags[0][0] < maxLags {
				candidates = append(candidates, s)
			}
		}
	}
	if len(candidates) == 0 {
		return nil, nil
	}
	packings = []kernel.Packing{kernel.Mixed, kernel.Narrow, kernel.Wide} // the last has the most slots
	if blank.Timed {
		packings = packings[:1]
	} else if slices.ContainsFunc(candidates, func(s *rowShape) bool { return s.levels == nil }) {
		packings = []kernel.Packing{kernel.Mixed, kernel.WideMixed}
	}
	withLongestRuns := func(k kernel.Packing) Layout {
		blank.Packing = k
		return blank.serving(candidates).arrange(whole, candidates, math.Inf(1))
	}
	mixed, wide := withLongestRuns(kernel.Mixed), withLongestRuns(packings[len(packings)-1])
	chunks := make([]float64, len(candidates)) // 0 where packing does not pay
	for i, s := range candidates {
		l := &mixed
		if mixed.meanRun(s) < minRun {
			if l = &wide; wide.meanRun(s) < minRun || wide.bytes(s) > s.listBytes() {
				continue
			}
		}
		longest := s.outDegree/float64(min(l.chunkSynapses(), kernel.Narrow.Synapses())) + float64(len(s.levels))
		if longest < maxGroupChunks {
			chunks[i] = l.chunks(s, 1)
		}
	}
	// A network with too many chunks is never stored. Redrawn, any row is fastest if it counts as packed.
	w.MustRedraw = !blank.Timed && floats.Sum(chunks) >= maxChunks && w.CanRedraw()
	stored := 0.0
	for i, s := range candidates {
		if w.MustRedraw && !slices.ContainsFunc(s.projections, func(p *Projection) bool { return !p.canRedraw() }) {
			shapes = append(shapes, s)
		} else if chunks[i] > 0 && stored+chunks[i] < maxChunks {
			shapes, stored = append(shapes, s), stored+chunks[i]
		}
	}
	return shapes, packings
}

// packable returns those of a source's projections whose weights levels can hold, and sets their scales.
//
// Under exact timing, a weight that is not drawn must stay as it is. It is its own scale, but all
// projections between two populations share one. And a list with a single delay is the better choice there.
func (l *Layout) packable(projections []*Projection) []*Projection {
	scales := map[int]float64{}
	return slices.DeleteFunc(projections, func(p *Projection) bool {
		if p.MaxDelay*l.LagsPerSecond > math.MaxInt32 { // such a model is refused later
			return true
		}
		if p.scale = p.unit; !l.Timed {
			return p.unit == 0 || p.Route.Positive >= maxPorts
		}
		if !p.drawsWeights() {
			p.scale = p.Weight.Mean
		}
		if p.Rule == models.EdgeList || p.MinDelay == p.MaxDelay || p.scale == 0 {
			return true
		}
		if scales[p.To] == 0 {
			scales[p.To] = p.scale
		}
		return p.scale != scales[p.To]
	})
}
