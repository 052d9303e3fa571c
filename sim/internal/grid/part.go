package grid

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// part is the neurons that one thread advances.
type part struct {
	engine  *Engine
	tiles   []*tile
	convoys [][]*tile   // runs of them that take each step together
	postbox *postbox    // nil if no synapses are packed
	courier *courier    // nil unless events are redrawn
	direct  []listInput // delivered when they are due
	queued  []listInput // sent before that
	fired   [][]uint32  // for each step of the window
	failure error

	eventPages queue.Pool[event]
	events     []event
	addresses  []unsafe.Pointer
	row        wiring.Row // of a list that is redrawn
}

func (e *Engine) newPart(index int) *part {
	p := &part{engine: e, fired: make([][]uint32, e.window, e.window+hugemem.Alignment)}
	for k := range p.fired {
		p.fired[k] = hugemem.Aligned[uint32](hugemem.Alignment)
	}
	if e.wiring.Packed != nil {
		p.postbox = e.newPostbox(index)
		for i, shard := range p.postbox.Shards[index] {
			for _, piece := range shard {
				for _, t := range e.newTiles(piece.Span) {
					slot := piece.Slot + t.span.Start - piece.Start
					t.connectPacked(p.postbox, slot)
					t.shard, t.opensShard, p.tiles = i, slot == 0, append(p.tiles, t)
				}
			}
		}
	}
	for _, span := range e.wiring.Parts[index] {
		if p.postbox == nil || p.postbox.Unit(span.Population) == 0 {
			p.tiles = append(p.tiles, e.newTiles(span)...)
		}
	}
	slices.SortFunc(p.tiles, func(a, b *tile) int { return cmp.Compare(a.first, b.first) })
	p.connectLists(e.wiring.Parts[index])
	p.chainPrefetches()
	if e.transit != nil {
		p.courier = e.newCourier(index)
		for _, t := range p.tiles {
			p.courier.connect(t)
		}
	}
	p.formConvoys()
	return p
}

// formConvoys joins the tiles that one delivery reaches: all of them for a direct list or stored packed synapses,
// and those of a range for redrawn ones. Each convoy then stays in the cache for a whole window.
func (p *part) formConvoys() {
	start, apart := 0, p.direct == nil && (p.postbox == nil || p.postbox.inputs == nil)
	for i, t := range p.tiles {
		if i > 0 && apart && (p.courier == nil || t.span.Start%p.engine.wiring.Range == 0) {
			p.convoys, start = append(p.convoys, p.tiles[start:i]), i
		}
	}
	p.convoys = append(p.convoys, p.tiles[start:])
}

// chainPrefetches lets each tile prefetch the piece of a matrix row that the part's
// next tile will read. The first tile has to prefetch for itself, and the last does not look ahead.
func (p *part) chainPrefetches() {
	last := make([]*matrixInput, len(p.engine.populations))
	for _, t := range p.tiles {
		for i := range t.matrices {
			m := &t.matrices[i]
			if m.projection.Redrawn {
				continue
			}
			m.cold, m.rows.Ahead = last[m.from] == nil, 0
			if !m.cold {
				last[m.from].rows.Ahead = len(last[m.from].rows.Bits) - len(m.rows.Bits)
			}
			last[m.from] = m
		}
	}
}

func (p *part) advance() {
	e := p.engine
	for k := range p.fired {
		p.fired[k] = p.fired[k][:0]
	}
	for step := e.done - e.window + 1; step <= e.done; step++ {
		for i := range p.queued {
			if l := &p.queued[i]; step > l.postponed {
				p.sendList(l, step-l.postponed)
			}
		}
	}
	for _, tiles := range p.convoys {
		for k := range e.steps() {
			for i := range p.direct {
				p.deliverList(&p.direct[i], e.done+1+k)
			}
			if p.postbox != nil {
				p.postbox.send(e, e.done+1+k)
			}
			for _, t := range tiles {
				if !p.step(t, k) {
					p.failure = cmp.Or(t.failure, t.population.Runaway())
					return
				}
			}
			if p.postbox != nil {
				p.postbox.moveOn()
			}
		}
	}
	if p.courier != nil {
		p.courier.bins.Share()
	}
}

// step takes a tile through the k-th step of the window, and returns false if the tile cannot go on.
func (p *part) step(t *tile, k int) (ok bool) {
	e := p.engine
	if t.opensShard {
		p.postbox.deliver(e, t.shard, e.done+1+k)
	}
	if t.openings != nil {
		p.courier.deliver(t, e.done+1+k)
	}
	if t.events != nil {
		p.events = t.events[e.slot(e.done+1+k)].Drain(p.events[:0])
		t.receive(p.events)
	}
	p.fired[k], ok = t.advance(e, k, p.fired[k])
	return ok
}
