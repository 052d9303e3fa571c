package exact

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// TileSize is the number of neurons that share a queue of events.
const TileSize = 2 * kernel.Block

// event is one spike arriving at one neuron of a tile.
type event struct {
	offset float64 // from the start of the slice
	weight float64
	neuron uint32
}

// candidate is a neuron that may fire in the slice, with its state at the start.
type candidate struct {
	neuron           int
	voltage, current float64
}

// scratch is what the tiles of a part use in turn.
type scratch struct {
	// What the slice's arrivals have added by its end: to the voltage by their
	// sign, and to the current. All zero between slices.
	sums *[3][TileSize]float64

	events     []event // from lists and Poisson drive
	candidates []candidate
	ranks      [TileSize]int32 // of the candidates, from 1
	sorted     [][]event       // events, for each candidate
	impulses   []float32
}

const (
	excitation = iota
	inhibition
	charge
)

func newScratch() scratch {
	return scratch{sums: new([3][TileSize]float64), impulses: hugemem.Aligned[float32](TileSize)}
}

// tile is a span of neurons with everything that arrives at them.
type tile struct {
	*scratch
	part       *part
	population *cells.Population
	decay      *decay
	span       team.Span
	neurons    neurons
	probes     []cells.Probe

	voltage []float64 // less the neuron's constant input
	kicked  []float64 // the variable that a spike changes at once
	mean    []float64

	matrices []tileMatrix
	queues   [][]event // a ring: what lists deliver in each slice
	poisson  []poissonInput
	noise    *noise.Source

	start, end float64 // of the current slice
}

// neurons is the dynamics of a tile.
type neurons interface {
	// sweep takes all neurons to the end of the slice as if none fired, clears
	// the sums, and lists the candidates.
	sweep(e *Engine)
	// replay finds a candidate's spikes and mends its state. It returns false if
	// the rate runs away.
	replay(e *Engine, c candidate, events []event) bool
	// probe returns a neuron's voltage and intensity within the slice, before the sweep.
	probe(neuron int, events []event, offset float64) (voltage, intensity float64)
}

type tileMatrix struct {
	*matrixInput
	rows kernel.Rows
}

// poissonInput is the merged trains of one block.
type poissonInput struct {
	stream      random.Stream
	counts      *random.Poisson // in a slice
	first, size uint32
	weight      float64
}

func (e *Engine) newTile(span team.Span, owner *part) *tile {
	p := e.populations[span.Population]
	t := &tile{
		scratch: &owner.scratch, part: owner, population: p, decay: e.decays[p.Index], span: span,
		probes:  e.tracer.Probes(p.First+uint32(span.Start), span.Len()),
		voltage: hugemem.Aligned[float64](span.Len()), mean: p.Mean[span.Start:span.End],
	}
	for i, mean := range t.mean {
		t.voltage[i] = p.Initial[span.Start+i] - mean
	}
	if p.Neuron.Kind == models.LIF {
		t.neurons = newLIF(t)
	} else {
		t.neurons = newGLM(e, t)
	}
	for _, train := range p.Poisson {
		for i, stream := range p.Streams(random.PoissonDrive, train.Input, span) {
			size := min(kernel.Block, span.Len()-i*kernel.Block)
			counts := random.NewPoisson(train.Rate * e.slice * float64(size))
			t.poisson = append(t.poisson, poissonInput{stream, &counts, uint32(i * kernel.Block), uint32(size), train.Weight})
		}
	}
	if p.Noise != nil {
		t.noise = p.Noise.Start(e.path, p.Generators(random.Noise, p.Index, span), span.Padded(kernel.Word), 1)
	}
	return t
}

// advance takes the k-th slice of the window, and returns false if the rate runs away.
func (t *tile) advance(e *Engine, k int) bool {
	slice := e.done + k
	t.start, t.end = e.start(slice), e.start(slice+1)
	if t.noise != nil && slice%e.noiseEach == 0 {
		impulses := t.impulses[:t.span.Padded(kernel.Word)]
		clear(impulses)
		t.noise.Add(impulses)
		for i := range t.kicked {
			t.kicked[i] += float64(impulses[i])
		}
	}
	var queued []event
	if t.queues != nil {
		queue := &t.queues[slice&(e.ring-1)]
		queued, *queue = *queue, (*queue)[:0]
	}
	t.events = t.events[:0]
	for i := range t.poisson {
		t.events = t.poisson[i].draw(t.events, e.slice)
	}
	t.sumMatrices(e, k)
	t.sumEvents(queued, e.slice)
	t.sumEvents(t.events, e.slice)
	if t.probes != nil {
		t.trace(e, k, queued)
	}

	t.candidates = t.candidates[:0]
	t.neurons.sweep(e)
	t.sortEvents(queued)
	for i, c := range t.candidates {
		t.sorted[i] = t.appendMatrixEvents(t.sorted[i], k, c.neuron)
		if !t.neurons.replay(e, c, t.sorted[i]) {
			return false
		}
	}
	return true
}

// draw appends a slice's spikes. One random word gives a neuron and, in what
// the multiplication leaves over, a time.
func (p *poissonInput) draw(events []event, slice float64) []event {
	n, count := len(events), p.counts.Draw(&p.stream)
	events = slices.Grow(events, count)[:n+count]
	stream, scale := p.stream, slice*0x1p-53
	for i := n; i < len(events); i++ {
		neuron, rest := bits.Mul64(stream.Uint64(), uint64(p.size))
		events[i] = event{float64(int64(rest>>11)) * scale, p.weight, p.first + uint32(neuron)}
	}
	p.stream = stream
	return events
}

func (t *tile) sumMatrices(e *Engine, k int) {
	n := t.span.Padded(2 * kernel.Word)
	for i := range t.matrices {
		m := &t.matrices[i]
		first, last := m.bounds[k], m.bounds[k+1]
		if m.rows.Sources = m.sources[first:last]; last > first {
			e.path.SumRows(t.sums[math.Float64bits(m.Weight.Mean)>>63][:n], &m.rows, m.toVoltage[first:])
			if t.population.Neuron.Kind == models.LIF {
				e.path.SumRows(t.sums[charge][:n], &m.rows, m.toCurrent[first:])
			}
		}
	}
}

func (t *tile) sumEvents(events []event, slice float64) {
	sums, decay := t.sums, t.decay
	for i := range events {
		e := &events[i]
		cell, x := decay.locate(slice - e.offset)
		sums[math.Float64bits(e.weight)>>63][e.neuron%TileSize] += float64(e.weight * decay.spike[cell].voltage.at(x))
		sums[charge][e.neuron%TileSize] += float64(e.weight * decay.spike[cell].current.at(x))
	}
}

// sortEvents deals the queued and the Poisson events out to the candidates.
func (t *tile) sortEvents(queued []event) {
	for len(t.sorted) < len(t.candidates) {
		t.sorted = append(t.sorted, nil)
	}
	for i, c := range t.candidates {
		t.sorted[i], t.ranks[c.neuron] = t.sorted[i][:0], int32(i+1)
	}
	for _, events := range [...][]event{queued, t.events} {
		for i := 0; i < len(events) && len(t.candidates) > 0; i++ {
			if rank := t.ranks[events[i].neuron%TileSize]; rank > 0 {
				t.sorted[rank-1] = append(t.sorted[rank-1], events[i])
			}
		}
	}
	for _, c := range t.candidates {
		t.ranks[c.neuron] = 0
	}
}

// appendMatrixEvents appends what a neuron gets through matrices in the k-th slice.
func (t *tile) appendMatrixEvents(events []event, k, neuron int) []event {
	for i := range t.matrices {
		m := &t.matrices[i]
		first, last := m.bounds[k], m.bounds[k+1]
		column, stride, bit := m.rows.Bits[neuron/64:], m.rows.Stride, uint(neuron)%64
		for ; first < last; first += 64 {
			// Collecting the bits first avoids a mispredicted branch for each arrival.
			var hits uint64
			for _, source := range slices.Backward(m.sources[first:min(first+64, last)]) {
				hits += hits + column[int(source)*stride]>>bit&1
			}
			for ; hits != 0; hits &= hits - 1 {
				events = append(events, event{offset: m.offsets[first+bits.TrailingZeros64(hits)], weight: m.Weight.Mean})
			}
		}
	}
	return events
}

func sortByTime(events []event) {
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.offset, b.offset) })
}

// trace reads the probes at each step that ends in the k-th slice.
func (t *tile) trace(e *Engine, k int, queued []event) {
	first, last := e.stepsBefore(e.done+k)+1, e.stepsBefore(e.done+k+1)
	if first > last {
		return
	}
	t.candidates = t.candidates[:0]
	for _, probe := range t.probes {
		t.candidates = append(t.candidates, candidate{neuron: probe.Neuron})
	}
	t.sortEvents(queued)
	for i, probe := range t.probes {
		events := t.appendMatrixEvents(t.sorted[i], k, probe.Neuron)
		sortByTime(events)
		for step := first; step <= last; step++ {
			voltage, intensity := t.neurons.probe(probe.Neuron, events, e.clamp(cells.StepTime(step, e.step)-t.start))
			e.tracer.Note(step-e.stepsBefore(e.done)-1, probe, voltage, intensity)
		}
	}
}

// fire records a spike. It stays before the next slice, whatever the rounding.
func (t *tile) fire(neuron int, offset float64) {
	time := t.start + offset
	if time >= t.end {
		time = math.Nextafter(t.end, 0)
	}
	t.part.fired = append(t.part.fired, spike{time, t.population.First + uint32(t.span.Start+neuron), int32(t.population.Index)})
}
