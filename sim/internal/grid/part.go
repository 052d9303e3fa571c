package grid

import (
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// part is the neurons that one thread advances.
type part struct {
	engine   *Engine
	tileSets []*tileSet
	direct   []listInput // delivered when they are due
	ahead    []listInput // sent before that, into queues or rings of sums
	fired    [][]uint32  // for each step of the window
	runaway  *cells.Population

	eventPages queue.Pool[event]
	groupPages queue.Pool[kernel.Group]
	events     []event
	due        []kernel.Group
	scatterer  *kernel.Scatterer
	sent       []sentSpike
	addresses  []unsafe.Pointer
}

// tileSet is tiles that take each step together: those of one shard of the
// packed synapses, or a single tile.
type tileSet struct {
	tiles []*tile
	shard int
	due   []queue.Queue[kernel.Group] // a ring: the packed synapses of each step; nil if there are none
}

func (e *Engine) newPart(index int) *part {
	p := &part{engine: e, fired: make([][]uint32, e.window, e.window+hugemem.Alignment)}
	for k := range p.fired {
		p.fired[k] = hugemem.Aligned[uint32](hugemem.Alignment)
	}
	if packed := e.wiring.Packed; packed != nil {
		p.scatterer = new(kernel.Scatterer)
		for i, shard := range packed.Shards {
			if shard.Part == index {
				g := &tileSet{tiles: e.newTiles(shard.Spans), shard: i, due: p.groupPages.Ring(len(e.history))}
				rest := p.scatterer.Sums[:]
				for _, t := range g.tiles {
					t.connectPacked(rest, packed.Inhibitory, packed.Units[t.span.Population])
					rest = rest[t.span.Padded(kernel.Block):]
				}
				p.tileSets = append(p.tileSets, g)
			}
		}
	} else {
		for _, t := range e.newTiles(e.wiring.Parts[index]) {
			p.tileSets = append(p.tileSets, &tileSet{tiles: []*tile{t}})
		}
	}
	p.connectLists(e.wiring.Parts[index])
	p.chainPrefetches()
	return p
}

// chainPrefetches lets each tile prefetch the piece of a matrix row that the part's
// next tile will read. The first tile has to prefetch for itself, and the last does not look ahead.
func (p *part) chainPrefetches() {
	last := make([]*matrixInput, len(p.engine.populations))
	for _, g := range p.tileSets {
		for _, t := range g.tiles {
			for i := range t.matrices {
				m := &t.matrices[i]
				m.cold, m.rows.Ahead = last[m.from] == nil, 0
				if !m.cold {
					last[m.from].rows.Ahead = tileSize / kernel.Word
				}
				last[m.from] = m
			}
		}
	}
}

func (p *part) advance() {
	e := p.engine
	for k := range p.fired {
		p.fired[k] = p.fired[k][:0]
	}
	for step := e.done - e.window + 1; step <= e.done; step++ {
		for i := range p.ahead {
			switch l := &p.ahead[i]; {
			case step <= l.postponed:
			case l.ring != nil:
				p.sumList(l, step-l.postponed)
			default:
				p.sendList(l, step-l.postponed)
			}
		}
	}
	for _, g := range p.tileSets {
		if g.due != nil {
			p.sendPacked(g)
		}
	}
	// A direct list reaches all tiles at once, so they must then take each step together.
	stretch := e.steps()
	if p.direct != nil {
		stretch = 1
	}
	for first := 0; first < e.steps(); first += stretch {
		for i := range p.direct {
			p.deliverList(&p.direct[i], e.done+1+first)
		}
		for _, g := range p.tileSets {
			for k := first; k < first+stretch; k++ {
				if !p.step(g, k) {
					return
				}
			}
		}
	}
}

// step takes a set of tiles through the k-th step of the window, and returns false if the rate runs away.
func (p *part) step(g *tileSet, k int) (ok bool) {
	e := p.engine
	slot := e.slot(e.done + 1 + k)
	if g.due != nil {
		p.scatter(&g.due[slot])
	}
	for _, t := range g.tiles {
		if t.events != nil {
			p.events = t.events[slot].Drain(p.events[:0])
			t.inflows.receive(p.events)
		}
		if p.fired[k], ok = t.advance(e, k, p.fired[k]); !ok {
			p.runaway = t.population
			return false
		}
	}
	return true
}

// sentSpike is a spike on its way to a shard.
type sentSpike struct {
	step int
	row  wiring.Row
}

// sendPacked queues the groups of the last window's spikes for the steps in which
// they are due. Their rows are in no cache, not even in that of address translations.
// So it first prefetches the headers and the pages of all rows at once.
func (p *part) sendPacked(g *tileSet) {
	const lineChunks, pageChunks = 64 / (4 * kernel.Chunk), 4096 / (4 * kernel.Chunk)
	e, packed := p.engine, p.engine.wiring.Packed
	p.sent, p.addresses = p.sent[:0], p.addresses[:0]
	for step := max(e.done-e.window+1, 1); step <= e.done; step++ {
		for i, population := range e.populations {
			if packed.Has(i) {
				for _, neuron := range e.history[e.slot(step)].of(i) {
					p.sent = append(p.sent, sentSpike{step, packed.Row(i, neuron-population.First, g.shard)})
				}
			}
		}
	}
	prefetch := func(chunk uint32) {
		p.addresses = append(p.addresses, unsafe.Pointer(&packed.Words[int(chunk)*kernel.Chunk]))
	}
	for _, f := range p.sent {
		for line := range uint32(3) {
			prefetch(min(f.row.Start+line*lineChunks, f.row.End-1))
		}
	}
	for _, f := range p.sent {
		for chunk := f.row.Start | (pageChunks - 1) + 1; chunk < f.row.End; chunk += pageChunks {
			prefetch(chunk)
		}
	}
	e.path.Prefetch(p.addresses)
	for _, f := range p.sent {
		for lag, group := range packed.Groups(f.row) {
			due := &g.due[e.slot(f.step+lag)]
			if due.Full() {
				due.Grow()
			}
			due.Push(group)
		}
	}
}

func (p *part) scatter(due *queue.Queue[kernel.Group]) {
	const batch = 4096 // bounds the scatterer's list of chunks when all neurons fire at once
	p.due = due.Drain(p.due[:0])
	for groups := range slices.Chunk(p.due, batch) {
		p.engine.path.Scatter(p.scatterer, p.engine.wiring.Packed.Words, groups)
	}
}
