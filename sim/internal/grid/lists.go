package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// listInput is a list of synapses onto one of a part's spans. With a single
// delay it is delivered directly, when its spikes are due. Otherwise each
// synapse waits in a queue of its tile, which costs several times as much.
type listInput struct {
	*wiring.Projection
	list *wiring.List
	to   inlet // of the whole population
	// A spike is sent in the window after its own, or this many steps later if its delays allow it.
	postponed int
	span      team.Span
	blocks    []blockQueues // for each block of the span; nil unless the list is queued
}

// blockQueues is the queues of the tile that holds a block.
type blockQueues struct {
	events    []queue.Queue[event]
	tileStart uint32 // within the population
}

func (p *part) connectLists(spans []team.Span) {
	e := p.engine
	blocks := make([][]blockQueues, len(e.populations))
	for _, projection := range e.wiring.Projections {
		i := slices.IndexFunc(spans, func(s team.Span) bool { return s.Population == projection.To })
		if i < 0 {
			continue
		}
		queued := e.wiring.Queued(projection)
		if queued && blocks[projection.To] == nil {
			blocks[projection.To] = p.makeQueues(projection.To)
		}
		for _, list := range projection.Lists {
			if projection.Redrawn { // each part draws into a copy of its own
				list = new(*list)
			}
			l := listInput{Projection: projection, list: list, span: spans[i]}
			l.to = e.inflows[l.To].inlet(l.Route)
			l.postponed = projection.Lag(list.MinDelay, 1/e.step) - e.window
			if queued {
				l.blocks = blocks[l.To]
				p.queued = append(p.queued, l)
			} else {
				p.direct = append(p.direct, l)
			}
		}
	}
}

// makeQueues gives the part's tiles of a population their queues.
func (p *part) makeQueues(population int) (blocks []blockQueues) {
	for _, t := range p.tiles {
		if t.span.Population == population {
			t.events = p.eventPages.Ring(len(p.engine.history))
			for range t.span.Blocks() {
				blocks = append(blocks, blockQueues{t.events, uint32(t.span.Start)})
			}
		}
	}
	return blocks
}

// eachRow calls visit with the synapses of each neuron that fired in a step. It
// prefetches the rows in batches that fit the cache.
func (p *part) eachRow(l *listInput, step int, visit func(start, end int)) {
	e := p.engine
	first := e.populations[l.From].First
	if l.Redrawn {
		for _, neuron := range e.history[e.slot(step)].of(l.From) {
			l.list.Redraw(l.Drawer, &p.row, neuron-first)
			visit(l.list.Within(neuron-first, l.span))
		}
		return
	}
	for fired := range slices.Chunk(e.history[e.slot(step)].of(l.From), wiring.PrefetchedRows) {
		p.addresses = l.list.Prefetch(e.path, p.addresses, fired, first, l.span)
		for _, neuron := range fired {
			visit(l.list.Within(neuron-first, l.span))
		}
	}
}

// deliverList adds the synapses that are due in a step to their targets.
func (p *part) deliverList(l *listInput, step int) {
	to, list := &l.to, l.list
	p.eachRow(l, step-l.Lag(l.Delay.Mean, 1/p.engine.step), func(start, end int) {
		if l.Weight.Kind == models.Fixed {
			to.addToAll(list.Targets[start:end], l.Weight.Mean)
		} else {
			to.addRow(list, start, end)
		}
	})
}

// sendList puts the synapses of a step's spikes into the queues of their tiles, each
// for the step in which it is due.
func (p *part) sendList(l *listInput, step int) {
	stepsPerSecond, list, first := 1/p.engine.step, l.list, uint32(l.span.Start)
	port := uint32(l.Route.Positive)
	blocks, noDelay, lastSlot := l.blocks, step+l.Lag(0, stepsPerSecond), len(p.engine.history)-1
	p.eachRow(l, step, func(start, end int) {
		for i, target := range list.Targets[start:end] {
			block := &blocks[(target-first)/kernel.Block]
			due := &block.events[(noDelay+cells.Steps(list.Delay.At(start+i), stepsPerSecond))&lastSlot]
			if due.Full() {
				due.Grow()
			}
			due.Push(event{target - block.tileStart, port, list.Weight.At(start + i)})
		}
	})
}
