package exact

import (
	"slices"
	"sort"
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
	engine   *Engine
	tiles    []*tile
	sources  []sourceSpan
	matrices []*matrixInput
	lists    []listInput
	postbox  *postbox // nil if no synapses are packed
	scratch  scratch
	// What lists deliver: a ring with a queue for each slice and tile. It is nil without lists.
	queues  []queue.Queue[kernel.Event]
	pages   queue.Pool[kernel.Event]
	lines   []unsafe.Pointer
	fired   []spike
	runaway *cells.Population
}

// inbox remembers how many of its source population's spikes an input has taken.
type inbox struct{ from, taken int }

// untaken returns the spikes that have not been taken.
func (in *inbox) untaken(e *Engine) ([]float64, []uint32) {
	b := &e.backlogs[in.from]
	return b.times[in.taken-b.dropped:], b.sources[in.taken-b.dropped:]
}

// matrixInput is what arrives through a matrix during the window. All targets
// share the times, and so the factors.
type matrixInput struct {
	inbox
	*wiring.Projection
	bounds               []int // of the slices
	sources              []uint32
	starts               []int     // of their rows
	offsets              []float64 // from the start of the slice
	toVoltage, toCurrent []float64 // at its end
}

// listInput is a list of synapses onto one of the part's spans.
type listInput struct {
	inbox
	*wiring.Projection
	list  *wiring.List
	span  team.Span
	first *tile // of the span
}

func (e *Engine) newPart(index int) *part {
	p := &part{engine: e, scratch: scratch{sweep: new(kernel.Sweep), impulses: hugemem.Aligned[float32](tileSize)}}
	for _, span := range e.wiring.Parts[index] {
		population := e.populations[span.Population]
		if start := kinds[population.Neuron.Kind].sources; start != nil {
			probes := e.tracer.Probes(population.First+uint32(span.Start), span.Len())
			p.sources = append(p.sources,
				sourceSpan{Sources: start(population, span), population: int32(span.Population), probes: probes})
			continue
		}
		var tiles []*tile
		for piece := range span.Split(tileSize) {
			tiles = append(tiles, e.newTile(piece, p))
		}
		p.tiles = append(p.tiles, tiles...)
		for _, projection := range e.wiring.Projections {
			switch {
			case projection.To != span.Population:
			case projection.Matrix != nil:
				input := &matrixInput{inbox: inbox{from: projection.From}, Projection: projection}
				p.matrices = append(p.matrices, input)
				for _, t := range tiles {
					t.matrices = append(t.matrices, tileMatrix{input, projection.Matrix.Rows(t.span)})
				}
			case projection.Lists != nil:
				for _, list := range projection.Lists {
					p.lists = append(p.lists, listInput{inbox{from: projection.From}, projection, list, span, tiles[0]})
				}
			}
		}
	}
	if p.numberTiles(); p.lists != nil {
		p.queues = p.pages.Ring(e.ring * len(p.tiles))
	}
	if e.wiring.Packed != nil {
		p.postbox = p.newPostbox(index)
	}
	return p
}

// numberTiles puts the queues of the tiles that get packed synapses first.
func (p *part) numberTiles() {
	next, packed := 0, p.engine.wiring.Packed
	for _, wanted := range []bool{true, false} {
		for _, t := range p.tiles {
			if wanted == (packed != nil && packed.Unit(t.span.Population) != 0) {
				t.index, next = next, next+1
			}
		}
	}
}

func (p *part) advance() {
	e := p.engine
	for _, m := range p.matrices {
		m.take(e)
	}
	for i := range p.lists {
		p.sendList(&p.lists[i])
	}
	if p.postbox != nil {
		p.postbox.advance(e)
	}
	p.fired = p.fired[:0]
	for i := range p.sources {
		p.fired = p.sources[i].advance(e, p.fired)
	}
	for _, t := range p.tiles {
		for k := range e.window {
			if !t.advance(e, k) {
				p.runaway = t.population
				return
			}
		}
	}
	slices.SortFunc(p.fired, byTimeThenNeuron)
}

func (m *matrixInput) take(e *Engine) {
	times, sources := m.untaken(e)
	m.bounds, m.offsets = append(m.bounds[:0], 0), m.offsets[:0]
	m.toVoltage, m.toCurrent = m.toVoltage[:0], m.toCurrent[:0]
	delay, weight, decay, n := m.Delay.Mean, m.Weight.Mean, e.decays[m.To][m.Route.Of(m.Weight.Mean)], 0
	for slice := e.done; slice < e.done+e.window; slice++ {
		start, end := e.start(slice), e.start(slice+1)
		for end -= tieTolerance(e.populations[m.To], end); n < len(times) && times[n]+delay < end; n++ {
			offset := e.clamp(times[n] + delay - start)
			voltage, current := decay.response(e.slice - offset)
			m.offsets = append(m.offsets, offset)
			m.toVoltage, m.toCurrent = append(m.toVoltage, weight*voltage), append(m.toCurrent, weight*current)
		}
		m.bounds = append(m.bounds, n)
	}
	m.sources, m.taken, m.starts = sources[:n], m.taken+n, m.starts[:0]
	for _, source := range m.sources {
		m.starts = append(m.starts, int(source)*m.Matrix.Stride())
	}
}

// nearlyDue returns the spikes that have not been taken and may arrive in the window.
// It allows a hundredth of a slice for rounding.
func (l *listInput) nearlyDue(e *Engine) ([]float64, []uint32) {
	times, sources := l.untaken(e)
	n := sort.SearchFloat64s(times, e.start(e.done+e.window)+float64(e.slice/100)-l.list.MinDelay)
	return times[:n], sources[:n]
}

// sendList sends the spikes that are nearly due, in batches whose rows fit the cache.
func (p *part) sendList(l *listInput) {
	times, sources := l.nearlyDue(p.engine)
	l.taken += len(times)
	for batch := range slices.Chunk(sources, wiring.PrefetchedRows) {
		p.lines = l.list.Prefetch(p.engine.path, p.lines, batch, 0, l.span)
		for j, source := range batch {
			l.send(p, times[j], source)
		}
		times = times[len(batch):]
	}
}

// send puts each synapse of a spike into the queue of its tile and its slice.
func (l *listInput) send(p *part, sent float64, source uint32) {
	e, queues, tiles := p.engine, p.queues[l.first.index:], len(p.tiles)
	list, s, done, first := l.list, e.schedule, e.done, uint32(l.span.Start)
	perSlice, margin := 1/s.slice, tieTolerance(e.populations[l.To], s.start(done))
	start, end := list.Within(source, l.span)
	for i, target := range list.Targets[start:end] {
		target, time := target-first, sent+list.Delay.At(start+i)
		slice := max(int((time+margin)*perSlice), done)
		place := kernel.PlaceOf(float64(s.clamp(time-s.start(slice))*perSlice)-0.5, uint64(target%tileSize))
		due := &queues[slice&(s.ring-1)*tiles+int(target/tileSize)]
		if due.Full() {
			due.Grow()
		}
		due.Push(kernel.Event{Place: place, Weight: list.Weight.At(start + i)})
	}
}
