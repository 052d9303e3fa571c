package exact

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

const tileSize = kernel.SweepSize

// offsetOf returns the time of an event from the start of its slice.
func offsetOf(e kernel.Event, slice float64) float64 { return float64(e.Time() * slice) }

// arrival is a spike that a given neuron gets, some time after the slice began.
type arrival struct{ offset, weight float64 }

// scratch is what the tiles of a part use in turn.
type scratch struct {
	sweep      *kernel.Sweep
	drawn      []kernel.Event    // external input, and that of packed synapses
	events     [][]kernel.Event  // all that the tile gets in the slice, but for matrices
	bySign     [2][]kernel.Event // the same, for neurons with two currents
	candidates []int             // the neurons that may fire in the slice
	ranks      [tileSize]int32   // of the candidates, from 1
	arrivals   [][]arrival       // for each candidate
	impulses   []float32
	changes    []meanChange
}

// tile is a span of neurons with everything that arrives at them.
type tile struct {
	*scratch
	part       *part
	index      int // of its queue, among those of a slice
	population *cells.Population
	decay      *decay                // of the first receptor
	decays     []*decay              // of each receptor
	charges    [2]*[tileSize]float64 // for each receptor, the sums that its current takes in
	route      models.Route          // of the events
	span       team.Span
	neurons    neurons
	probes     []cells.Probe

	voltage     []float64 // less the neuron's constant input; in whole words
	noiseTarget []float64 // the variable that takes the impulses of noise; nil if they are events
	mean        []float64 // each neuron's constant input at the start of the slice
	switches    []float64 // the times at which it is yet to change

	matrices []tileMatrix
	poisson  []poissonInput
	swings   []swingInput
	noise    *cells.Impulses

	start, end float64 // of the current slice
}

// neurons is the dynamics of a tile.
type neurons interface {
	// advance takes all neurons to the end of the slice as if none fired, and
	// returns the set of candidates.
	advance(e *Engine) []uint64
	// replay finds a candidate's spikes and corrects its state. It returns false if
	// the rate runs away.
	replay(e *Engine, neuron int, arrivals []arrival) bool
	// probe returns a neuron's voltage and intensity within the slice, before advance.
	probe(neuron int, arrivals []arrival, offset float64) (voltage, intensity float64)
	// changeMean is called between two slices, when the tile's mean has changed.
	changeMean(e *Engine)
}

type tileMatrix struct {
	*matrixInput
	rows kernel.Rows
}

func (e *Engine) newTile(span team.Span, owner *part) *tile {
	p, sweep := e.populations[span.Population], owner.scratch.sweep
	t := &tile{
		scratch: &owner.scratch, part: owner, population: p, span: span,
		decay: e.decays[p.Index][0], decays: e.decays[p.Index], route: p.Neuron.Route(),
		charges: [2]*[tileSize]float64{&sweep.Sums[kernel.Charge], &sweep.InhibitoryCharge},
		probes:  e.tracer.Probes(p.First+uint32(span.Start), span.Len()),
		voltage: hugemem.Aligned[float64](span.Padded(kernel.Word)), mean: p.Mean[span.Start:span.End],
		switches: p.Switches, noise: p.NewImpulses(e.path, span, 1),
	}
	for i, mean := range t.mean {
		t.voltage[i] = p.Initial[span.Start+i] - mean
	}
	t.neurons = kinds[p.Neuron.Kind].neurons(e, t)
	for _, train := range p.Poisson {
		t.connectPoisson(train, e.slice)
	}
	for _, swing := range p.Swings {
		t.connectSwing(swing)
	}
	return t
}

func (t *tile) middle() float64 { return (t.start + t.end) / 2 }

// advance takes the k-th slice of the window, and returns false if the rate runs away.
func (t *tile) advance(e *Engine, k int) bool {
	slice := e.done + k
	t.start, t.end = e.start(slice), e.start(slice+1)
	if t.swings != nil && slice%e.perStep == 0 {
		t.modulate(e)
	}
	t.findChanges(e)
	t.drawn = t.drawn[:0]
	if t.noise != nil && slice%e.perStep == 0 {
		t.drawNoise(e.step)
	}
	if t.drawPoisson(e); t.part.postbox != nil {
		t.drawn = t.part.postbox.take(e, t.drawn, t, slice)
	}
	if t.events = append(t.events[:0], t.drawn); t.part.queues != nil {
		t.events = t.part.queues[slice&(e.ring-1)*len(t.part.tiles)+t.index].Take(t.events)
	}
	t.sumMatrices(e, k)
	t.sumEvents(e.path)
	if t.probes != nil {
		t.trace(e, k)
	}
	t.candidates = slices.AppendSeq(t.candidates[:0], cells.Members(t.neurons.advance(e)))
	if len(t.changes) > 0 { // the sums ignore changes of the mean, so every neuron is replayed
		t.candidates = t.candidates[:0]
		for neuron := range t.mean {
			t.candidates = append(t.candidates, neuron)
		}
	}
	t.gather(e, k)
	for i, neuron := range t.candidates {
		if !t.neurons.replay(e, neuron, t.arrivals[i]) {
			return false
		}
	}
	if len(t.changes) > 0 {
		t.mean = t.changes[len(t.changes)-1].mean
		t.neurons.changeMean(e)
	}
	return true
}

func (t *tile) sumMatrices(e *Engine, k int) {
	n := t.span.Padded(2 * kernel.Word)
	for i := range t.matrices {
		m := &t.matrices[i]
		first, last, sign := m.bounds[k], m.bounds[k+1], cells.Sign(m.Weight.Mean)
		if m.rows.Sources = m.sources[first:last]; last > first {
			e.path.SumRows(t.sweep.Sums[sign][:n], &m.rows, m.toVoltage[first:])
			if !t.population.Receptors.Instantaneous() {
				e.path.SumRows(t.charges[m.Route.Of(m.Weight.Mean)][:n], &m.rows, m.toCurrent[first:])
			}
		}
	}
}

func (t *tile) sumEvents(path kernel.Path) {
	if len(t.decays) == 1 {
		for _, events := range t.events {
			path.SumEvents(t.sweep, t.charges[0], events, t.decay.remainder)
		}
		return
	}
	for sign := range t.bySign {
		t.bySign[sign] = t.bySign[sign][:0]
	}
	for _, events := range t.events {
		for _, e := range events {
			t.bySign[cells.Sign(e.Weight)] = append(t.bySign[cells.Sign(e.Weight)], e)
		}
	}
	for sign, receptor := range [...]int{t.route.Positive, t.route.Negative} {
		path.SumEvents(t.sweep, t.charges[receptor], t.bySign[sign], t.decays[receptor].remainder)
	}
}

// fire records a spike. It stays before the next slice, whatever the rounding.
func (t *tile) fire(neuron int, offset float64) {
	time := t.start + offset
	if time >= t.end {
		time = math.Nextafter(t.end, 0)
	}
	number := t.population.First + uint32(t.span.Start+neuron)
	t.part.fired = append(t.part.fired, spike{time, number, int32(t.population.Index)})
}
