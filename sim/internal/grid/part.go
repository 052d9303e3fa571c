package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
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
}

// group is tiles that take each step together: those of one shard of the
// packed synapses, or a single tile.
type group struct {
	tiles  []*tile
	shard  int
	sums   *[kernel.Slots]int32 // nil without packed synapses
	chunks [][]uint32           // a ring: the chunks due in each step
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
		sums := (*[kernel.Slots]int32)(hugemem.Aligned[int32](kernel.Slots))
		for i, shard := range packed.Shards {
			if shard.Part == index {
				g := &group{tiles: e.newTiles(shard.Spans), shard: i, sums: sums, chunks: make([][]uint32, len(e.history))}
				rest := sums[:]
				for _, t := range g.tiles {
					t.sums, rest = rest[:len(t.active)], rest[len(t.input):]
					t.unit = float32(packed.Units[t.span.Population] * t.gain)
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
	return p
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
						t.events = make([][]event, len(p.engine.history))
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
			p.lists[i].send(e, step)
		}
	}
	for k := range p.fired {
		p.fired[k] = p.fired[k][:0]
	}
	for _, g := range p.groups {
		for step := max(e.done-e.window+1, 1); g.sums != nil && step <= e.done; step++ {
			g.send(e, step)
		}
		for k := range e.steps() {
			if g.sums != nil {
				g.scatter(e, e.done+1+k)
			}
			for _, t := range g.tiles {
				var ok bool
				if p.fired[k], ok = t.advance(e, k, p.fired[k]); !ok {
					p.runaway = t.population
					return
				}
			}
		}
	}
}

// send files the synapses of a step's spikes under their tiles and the steps
// in which they are due.
func (l *listInput) send(e *Engine, step int) {
	first, stepsPerSecond, list := e.populations[l.From].First, 1/e.step, l.List
	for _, neuron := range e.history[e.slot(step)].of(l.From) {
		start, end := list.Within(neuron-first, l.span)
		for i := start; i < end; i++ {
			target := list.Targets[i]
			t := l.tiles[(target-uint32(l.span.Start))/kernel.Block]
			due := &t.events[e.slot(step+l.Lag(list.Delay.At(i), stepsPerSecond))]
			*due = append(*due, event{target - uint32(t.span.Start), list.Weight.At(i)})
		}
	}
}

// send files the chunks of a step's spikes under the steps in which they are due.
func (g *group) send(e *Engine, step int) {
	packed, spikes := e.wiring.Packed, &e.history[e.slot(step)]
	for i, population := range e.populations {
		if !packed.Has(i) {
			continue
		}
		for _, neuron := range spikes.of(i) {
			entries, chunk := packed.Row(i, neuron-population.First, g.shard)
			for _, entry := range entries {
				due := &g.chunks[e.slot(step+int(entry>>16))]
				for end := chunk + entry&0xffff; chunk < end; chunk++ {
					*due = append(*due, chunk)
				}
			}
		}
	}
}

func (g *group) scatter(e *Engine, step int) {
	if due := &g.chunks[e.slot(step)]; len(*due) > 0 {
		*due = slices.Grow(*due, kernel.Lookahead)
		e.path.Scatter(g.sums, e.wiring.Packed.Words, *due)
		*due = (*due)[:0]
	}
}
