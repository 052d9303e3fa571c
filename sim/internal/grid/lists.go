package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// listInput is a list of synapses onto one of a part's spans. With a single
// delay it is delivered directly, when its spikes are due. Otherwise each
// synapse waits in a queue of its tile, which costs several times as much.
type listInput struct {
	*wiring.Projection
	list *wiring.List
	// hold is for how many steps a spike stays out of the queues, beyond the window that follows it.
	hold  int
	span  team.Span
	tiles []*tile // for each block of the span
}

func (p *part) connectLists(spans []team.Span) {
	e := p.engine
	tiles := make([][]*tile, len(e.populations))
	for _, g := range p.groups {
		for _, t := range g.tiles {
			for range t.span.Blocks() {
				tiles[t.span.Population] = append(tiles[t.span.Population], t)
			}
		}
	}
	for _, projection := range e.wiring.Projections {
		i := slices.IndexFunc(spans, func(s team.Span) bool { return s.Population == projection.To })
		if i < 0 {
			continue
		}
		for _, list := range projection.Lists {
			hold := projection.Lag(list.MinDelay, 1/e.step) - e.window
			input := listInput{projection, list, hold, spans[i], tiles[projection.To]}
			if !e.wiring.Queued(projection) {
				p.direct = append(p.direct, input)
				continue
			}
			p.queued = append(p.queued, input)
			for _, t := range input.tiles {
				if t.events == nil {
					t.events = p.eventPages.Ring(len(e.history))
				}
			}
		}
	}
}

// eachRow calls visit with the synapses of each neuron that fired in a step. It
// prefetches the rows in batches that fit the cache.
func (p *part) eachRow(l *listInput, step int, visit func(start, end int)) {
	const batch = 128
	e := p.engine
	first := e.populations[l.From].First
	for fired := range slices.Chunk(e.history[e.slot(step)].of(l.From), batch) {
		p.addresses = p.addresses[:0]
		for _, neuron := range fired {
			p.addresses = append(p.addresses, l.list.Entry(neuron-first))
		}
		e.path.Prefetch(p.addresses)
		p.addresses = p.addresses[:0]
		for _, neuron := range fired {
			p.addresses = l.list.Lines(p.addresses, neuron-first, l.span)
		}
		e.path.Prefetch(p.addresses)
		for _, neuron := range fired {
			visit(l.list.Within(neuron-first, l.span))
		}
	}
}

// deliverList adds the synapses that are due in a step to their targets.
func (p *part) deliverList(l *listInput, step int) {
	inflows, list := &p.engine.inflows[l.To], l.list
	p.eachRow(l, step-l.Lag(l.Delay.Mean, 1/p.engine.step), func(start, end int) {
		if l.Weight.Kind == models.Fixed {
			inflows.addToAll(list.Targets[start:end], l.Weight.Mean)
			return
		}
		for i, target := range list.Targets[start:end] {
			inflows.add(target, list.Weight.At(start+i))
		}
	})
}

// sendList files the synapses of a step's spikes under their tiles and the steps
// in which they are due.
func (p *part) sendList(l *listInput, step int) {
	e, stepsPerSecond, list := p.engine, 1/p.engine.step, l.list
	p.eachRow(l, step, func(start, end int) {
		for i := start; i < end; i++ {
			target := list.Targets[i]
			t := l.tiles[(target-uint32(l.span.Start))/kernel.Block]
			due := &t.events[e.slot(step+l.Lag(list.Delay.At(i), stepsPerSecond))]
			if due.Full() {
				due.Grow()
			}
			due.Push(event{target - uint32(t.span.Start), list.Weight.At(i)})
		}
	})
}
