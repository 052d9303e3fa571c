package grid

import (
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// part is the neurons that one thread advances.
type part struct {
	engine  *Engine
	groups  []*group
	lists   []listInput
	fired   [][]uint32 // for each step of the window
	runaway *cells.Population

	eventPages queue.Pool[event]
	groupPages queue.Pool[kernel.Group]
	events     []event
	due        []kernel.Group
	scatterer  *kernel.Scatterer
	flights    []flight
	addresses  []unsafe.Pointer
}

// group is tiles that take each step together: those of one shard of the
// packed synapses, or a single tile.
type group struct {
	tiles []*tile
	shard int
	due   []queue.Queue[kernel.Group] // a ring: the packed synapses of each step; nil if there are none
}

// listInput is a list projection onto one of the part's spans.
type listInput struct {
	*wiring.Projection
	span  team.Span
	tiles []*tile // for each block of the span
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
				g := &group{tiles: e.newTiles(shard.Spans), shard: i, due: p.groupPages.Ring(len(e.history))}
				rest := p.scatterer.Sums[:]
				for _, t := range g.tiles {
					t.connectSums(rest[:len(t.active)], packed.Units[t.span.Population])
					rest = rest[len(t.input):]
				}
				p.groups = append(p.groups, g)
			}
		}
	} else {
		for _, t := range e.newTiles(e.wiring.Parts[index]) {
			p.groups = append(p.groups, &group{tiles: []*tile{t}})
		}
	}
	p.connectLists(e.wiring.Parts[index])
	p.chainPrefetches()
	return p
}

// chainPrefetches marks the ends of the part's stretch of each matrix row. In
// between, each tile prefetches for the next.
func (p *part) chainPrefetches() {
	last := make([]*matrixInput, len(p.engine.populations))
	for _, g := range p.groups {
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

func (p *part) connectLists(spans []team.Span) {
	tiles := make([][]*tile, len(p.engine.populations))
	for _, g := range p.groups {
		for _, t := range g.tiles {
			tiles[t.span.Population] = append(tiles[t.span.Population], slices.Repeat([]*tile{t}, t.span.Blocks())...)
		}
	}
	for _, projection := range p.engine.wiring.Projections {
		for _, span := range spans {
			if projection.List != nil && projection.To == span.Population {
				p.lists = append(p.lists, listInput{projection, span, tiles[span.Population]})
				for _, t := range tiles[span.Population] {
					if t.events == nil {
						t.events = p.eventPages.Ring(len(p.engine.history))
					}
				}
			}
		}
	}
}

func (p *part) advance() {
	e := p.engine
	for step := max(e.done-e.window+1, 1); step <= e.done; step++ {
		for i := range p.lists {
			p.sendList(&p.lists[i], step)
		}
	}
	for k := range p.fired {
		p.fired[k] = p.fired[k][:0]
	}
	for _, g := range p.groups {
		if g.due != nil {
			p.sendPacked(g)
		}
		for k := range e.steps() {
			if g.due != nil {
				p.scatter(&g.due[e.slot(e.done+1+k)])
			}
			for _, t := range g.tiles {
				if t.events != nil {
					p.events = t.events[e.slot(e.done+1+k)].Drain(p.events[:0])
					t.neurons.receive(p.events)
				}
				var ok bool
				if p.fired[k], ok = t.advance(e, k, p.fired[k]); !ok {
					p.runaway = t.population
					return
				}
			}
		}
	}
}

// sendList files the synapses of a step's spikes under their tiles and the steps
// in which they are due.
func (p *part) sendList(l *listInput, step int) {
	e := p.engine
	first, stepsPerSecond, list, fired := e.populations[l.From].First, 1/e.step, l.List, e.history[e.slot(step)].of(l.From)
	p.addresses = p.addresses[:0]
	for _, neuron := range fired {
		p.addresses = list.Lines(p.addresses, neuron-first, l.span)
	}
	e.path.Prefetch(p.addresses)
	for _, neuron := range fired {
		start, end := list.Within(neuron-first, l.span)
		for i := start; i < end; i++ {
			target := list.Targets[i]
			t := l.tiles[(target-uint32(l.span.Start))/kernel.Block]
			due := &t.events[e.slot(step+l.Lag(list.Delay.At(i), stepsPerSecond))]
			if due.Full() {
				due.Grow()
			}
			due.Push(event{target - uint32(t.span.Start), list.Weight.At(i)})
		}
	}
}

// flight is a spike on its way to a shard.
type flight struct {
	step int
	row  wiring.Row
}

// sendPacked files the groups of the last window's spikes under the steps in
// which they are due. The rows are cold, down to the translation of their
// addresses, so it first asks for all their headers and pages at once.
func (p *part) sendPacked(g *group) {
	const lineChunks, pageChunks = 64 / (4 * kernel.Chunk), 4096 / (4 * kernel.Chunk)
	e, packed := p.engine, p.engine.wiring.Packed
	p.flights, p.addresses = p.flights[:0], p.addresses[:0]
	for step := max(e.done-e.window+1, 1); step <= e.done; step++ {
		for i, population := range e.populations {
			if packed.Has(i) {
				for _, neuron := range e.history[e.slot(step)].of(i) {
					p.flights = append(p.flights, flight{step, packed.Row(i, neuron-population.First, g.shard)})
				}
			}
		}
	}
	ask := func(chunk uint32) {
		p.addresses = append(p.addresses, unsafe.Pointer(&packed.Words[int(chunk)*kernel.Chunk]))
	}
	for _, f := range p.flights {
		for line := range uint32(3) {
			ask(min(f.row.Start+line*lineChunks, f.row.End-1))
		}
	}
	for _, f := range p.flights {
		for chunk := f.row.Start | (pageChunks - 1) + 1; chunk < f.row.End; chunk += pageChunks {
			ask(chunk)
		}
	}
	e.path.Prefetch(p.addresses)
	for _, f := range p.flights {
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
	if p.due = due.Drain(p.due[:0]); len(p.due) > 0 {
		p.engine.path.Scatter(p.scatterer, p.engine.wiring.Packed.Words, p.due)
	}
}
