package exact

import (
	"math"
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/team"
)

const (
	tileSize = kernel.SweepSize
	// ticks is the number of parts of a slice that an event tells apart: as many
	// as a float64 does.
	ticks = 1 << 53
)

// event is one spike on its way to one neuron of a tile.
type event struct {
	place  uint64 // tick × tileSize + neuron
	weight float64
}

func (e event) neuron() uint64 { return e.place % tileSize }

func (e event) offset(slice float64) float64 {
	return float64(float64(int64(e.place/tileSize)) * (slice / ticks))
}

// arrival is a spike that a given neuron gets, some time after the slice began.
type arrival struct{ offset, weight float64 }

// scratch is what the tiles of a part use in turn.
type scratch struct {
	sweep      *kernel.Sweep
	events     []event         // from lists and Poisson drive
	candidates []int           // the neurons that may fire in the slice
	ranks      [tileSize]int32 // of the candidates, from 1
	arrivals   [][]arrival     // for each candidate
	impulses   []float32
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

	voltage []float64 // less the neuron's constant input; in whole words
	kicked  []float64 // the variable that a spike changes at once
	mean    []float64

	matrices []tileMatrix
	queues   []queue.Queue[event] // a ring: what lists deliver in each slice
	poisson  []poissonInput
	noise    *noise.Source

	start, end float64 // of the current slice
}

// neurons is the dynamics of a tile.
type neurons interface {
	// advance takes all neurons to the end of the slice as if none fired, and
	// returns the set of candidates.
	advance(e *Engine) []uint64
	// replay finds a candidate's spikes and mends its state. It returns false if
	// the rate runs away.
	replay(e *Engine, neuron int, arrivals []arrival) bool
	// probe returns a neuron's voltage and intensity within the slice, before advance.
	probe(neuron int, arrivals []arrival, offset float64) (voltage, intensity float64)
}

type tileMatrix struct {
	*matrixInput
	rows kernel.Rows
}

// poissonInput is the merged trains of one block.
type poissonInput struct {
	stream      random.Stream
	counts      *random.Poisson // in a slice
	first, size uint64
	weight      float64
}

func (e *Engine) newTile(span team.Span, owner *part) *tile {
	p := e.populations[span.Population]
	t := &tile{
		scratch: &owner.scratch, part: owner, population: p, decay: e.decays[p.Index], span: span,
		probes:  e.tracer.Probes(p.First+uint32(span.Start), span.Len()),
		voltage: hugemem.Aligned[float64](span.Padded(kernel.Word)), mean: p.Mean[span.Start:span.End],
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
			t.poisson = append(t.poisson, poissonInput{stream, &counts, uint64(i * kernel.Block), uint64(size), train.Weight})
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
	t.events = t.events[:0]
	if t.queues != nil {
		t.events = t.queues[slice&(e.ring-1)].Drain(t.events)
	}
	for i := range t.poisson {
		t.events = t.poisson[i].draw(t.events)
	}
	t.sumMatrices(e, k)
	t.sumEvents(e.slice)
	if t.probes != nil {
		t.trace(e, k)
	}
	t.candidates = slices.AppendSeq(t.candidates[:0], cells.Members(t.neurons.advance(e)))
	t.gather(e, k)
	for i, neuron := range t.candidates {
		if !t.neurons.replay(e, neuron, t.arrivals[i]) {
			return false
		}
	}
	return true
}

// draw appends a slice's spikes. One random word gives a neuron and, in what
// the multiplication leaves over, a time.
func (p *poissonInput) draw(events []event) []event {
	n, count := len(events), p.counts.Draw(&p.stream)
	events = slices.Grow(events, count)[:n+count]
	words, size, first, weight, drawn := p.stream.Burst(), p.size, p.first, p.weight, events[n:]
	for i := range drawn {
		neuron, rest := bits.Mul64(words.At(i), size)
		drawn[i] = event{rest/(1<<64/ticks)*tileSize + first + neuron, weight}
	}
	return events
}

func (t *tile) sumMatrices(e *Engine, k int) {
	n := t.span.Padded(2 * kernel.Word)
	for i := range t.matrices {
		m := &t.matrices[i]
		first, last := m.bounds[k], m.bounds[k+1]
		if m.rows.Sources = m.sources[first:last]; last > first {
			e.path.SumRows(t.sweep.Sums[math.Float64bits(m.Weight.Mean)>>63][:n], &m.rows, m.toVoltage[first:])
			if t.population.Neuron.Kind == models.LIF {
				e.path.SumRows(t.sweep.Sums[kernel.Charge][:n], &m.rows, m.toCurrent[first:])
			}
		}
	}
}

func (t *tile) sumEvents(slice float64) {
	// The ticks give the cell of the decay table, and the place in it, with no rounding.
	const cellTicks = ticks / decayCells
	sums, table, tick := &t.sweep.Sums, &t.decay.spike, slice/ticks
	for _, e := range t.events {
		cell := &table[^uint8(e.place/tileSize/cellTicks)]
		x := float64(float64(cellTicks/2-int64(e.place/tileSize%cellTicks)) * tick)
		sums[math.Float64bits(e.weight)>>63][e.neuron()] += float64(e.weight * cell.voltage.at(x))
		sums[kernel.Charge][e.neuron()] += float64(e.weight * cell.current.at(x))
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
