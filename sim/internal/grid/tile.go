package grid

import (
	"cmp"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// tileSize lets a tile's state fit a first-level cache of 32 kB.
const tileSize = 4 * kernel.Block

// tile is a span of neurons with everything that arrives at them.
type tile struct {
	population *cells.Population
	span       team.Span
	padded     int    // the number of its neurons, rounded up to whole words
	first      uint32 // the number of its first neuron in the network
	neurons    neurons
	probes     []cells.Probe
	inflows    inflows // of its ports
	receptors  inflows
	failure    error // why its update returned false, unless the rate ran away

	postbox     *postbox // nil unless the tile has slots in a shard
	shard, slot int
	opensShard  bool // whether it is the first tile there
	openings    []opening

	matrices []matrixInput
	packed   []packedInput
	events   []queue.Queue[event] // a ring: what lists deliver in each step
	queued   inlet                // where the events arrive
	poisson  []poissonInput
	noise    *cells.Impulses
	ports    [][]float32 // where the noise arrives
	tonics   []tonicInput
	swings   []swingInput

	mean     []float64 // each neuron's constant input at present
	switches []float64 // the times at which it is yet to change
	bias     []float32 // added in each step; nil if the state is measured from each neuron's constant input
}

// neurons is the dynamics of a tile.
type neurons interface {
	// update takes a step and appends the neurons that fire. It reads the
	// probes, and returns false if the rate runs away.
	update(e *Engine, step int, fired []uint32) ([]uint32, bool)
	// changeMean is called between two steps, when the tile's mean has changed.
	changeMean(old []float64)
}

// event is one spike on its way to one neuron of a tile.
type event struct {
	neuron uint32 // within the tile
	port   uint32 // counts only if the population has [cells.Ports]
	weight float64
}

// tonicInput is a steady conductance, which arrives as a small weight in each step.
type tonicInput struct {
	active      cells.Interval
	to, weights []float32
	course      *cells.Course // nil without a modulation
	factor      [1]float32
}

// swingInput is what a modulation adds to a constant input: each neuron's mean, times the factor less 1.
type swingInput struct {
	active     cells.Interval
	course     *cells.Course
	to, means  []float32
	gain, kept float64 // see addSwings
	last       float64 // the factor less 1 in the step before
	weight     [1]float32
}

// addSwings makes the tile add its [cells.Population].Swings, times gain, to a state in each step. If the state
// carries the share kept into the next step, that is taken out again.
func (t *tile) addSwings(to []float32, gain, kept float64) {
	p := t.population
	for _, swing := range p.Swings {
		means := hugemem.Aligned[float32](t.padded)
		for i := t.span.Start; i < t.span.End; i++ {
			means[i-t.span.Start] = float32(cells.At(swing.Mean, i) * (p.Neuron.TauM / p.TauMOf(i)))
		}
		t.swings = append(t.swings, swingInput{
			active: swing.Active, course: p.NewCourse(swing.Modulation), to: to, means: means, gain: gain, kept: kept,
		})
	}
}

func (s *swingInput) deliver(path kernel.Path, now float64) {
	excess := 0.0
	if s.active.Holds(now) {
		excess = s.course.At(now) - 1
	}
	if s.weight[0], s.last = float32(s.gain*(excess-float64(s.kept*s.last))), excess; s.weight[0] != 0 {
		path.Mix(s.to, s.means, s.weight[:])
	}
}

func (e *Engine) newTiles(span team.Span) (tiles []*tile) {
	size := tileSize
	if e.populations[span.Population].Noises != nil {
		size = kernel.Block // its filters hold dozens of numbers for each neuron
	} else if p := e.wiring.Packed; p != nil && p.Unit(span.Population) != 0 {
		// The delivery empties the cache between two steps, so a tile need only fit it during one.
		size = hugemem.FirstCache() / 8 / kernel.Block * kernel.Block
	}
	for targets := range span.Split(cmp.Or(e.wiring.Range, size)) {
		for piece := range targets.Split(size) {
			tiles = append(tiles, e.newTile(piece))
		}
	}
	return tiles
}

func (e *Engine) newTile(span team.Span) *tile {
	p := e.populations[span.Population]
	t := &tile{
		population: p, span: span, padded: span.Padded(kernel.Word), first: p.First + uint32(span.Start),
		inflows: e.inflows[p.Index].within(span), mean: p.Mean[span.Start:span.End], switches: p.Switches,
		receptors: e.receptors[p.Index].within(span),
	}
	t.probes = e.tracer.Probes(t.first, span.Len())
	t.queued = t.inflows.inlet(p.Neuron.Route())
	if d := dynamicsOf(&p.Neuron); t.inflows[0].double != nil {
		t.neurons = d.double(e, t)
	} else {
		t.neurons = d.single(e, t)
	}
	for _, projection := range e.wiring.Projections {
		if projection.Storage == wiring.AsMatrix && projection.To == p.Index {
			to := &t.inflows[projection.Route.Of(projection.Weight.Mean)]
			m := matrixInput{
				projection: projection, from: projection.From,
				lag: projection.Lag(projection.Delay.Mean, 1/e.step),
				to:  to.single, weight: [1]float32{float32(projection.Weight.Mean * to.gain)},
			}
			if !projection.Redrawn {
				m.rows = projection.Matrix.Rows(span)
			}
			m.rows.First = int(e.populations[projection.From].First)
			t.matrices = append(t.matrices, m)
		}
	}
	for _, train := range p.Poisson {
		t.poisson = append(t.poisson, t.newPoissonInput(train, e.step))
	}
	for _, tonic := range p.Tonics {
		weights := hugemem.Aligned[float32](t.padded)
		for i := range span.Len() {
			weights[i] = float32(cells.At(tonic.Mean, span.Start+i) * e.step / p.Neuron.TauM)
		}
		t.tonics = append(t.tonics,
			tonicInput{tonic.Active, t.single(tonic.Port), weights, p.NewCourse(tonic.Modulation), [1]float32{1}})
	}
	for port := range t.inflows {
		t.ports = append(t.ports, t.single(port))
	}
	noiseGain := t.inflows[0].gain
	if p.Noises != nil && p.Receptors.Instantaneous() {
		// The noise acts throughout the step, so part of it has decayed when the voltage is read.
		noiseGain *= leak(e.step, p.Neuron.TauM) / (e.step / p.Neuron.TauM)
	}
	t.noise = p.NewImpulses(e.path, span, noiseGain)
	return t
}

// single returns the inflow of a port in whole words, as kernels take it.
func (t *tile) single(port int) []float32 { return t.inflows[port].single[:t.padded] }

// receive adds events.
func (t *tile) receive(events []event) {
	if t.population.Ports == nil {
		t.queued.receive(events)
		return
	}
	for _, e := range events {
		t.inflows[e.port].add(e.neuron, e.weight)
	}
}

// setBias makes the tile add, in each step, factor times each neuron's constant
// input above the population's centre.
func (t *tile) setBias(factor float64) {
	p := t.population
	if p.LeastMean == p.GreatestMean {
		return
	}
	t.bias = hugemem.Aligned[float32](t.padded)
	for i, mean := range t.mean {
		t.bias[i] = float32((mean - p.Centre()) * factor)
	}
}

var unitWeight = []float32{1}

// advance takes the k-th step of the window.
func (t *tile) advance(e *Engine, k int, fired []uint32) ([]uint32, bool) {
	step := e.done + 1 + k
	now := e.middle(step)
	for ; len(t.switches) > 0 && t.switches[0] < now; t.switches = t.switches[1:] {
		old := t.mean
		t.mean = t.population.MeanFrom(t.switches[0], t.span)
		t.neurons.changeMean(old)
	}
	for i := range t.matrices {
		t.matrices[i].deliver(e, k)
	}
	for i := range t.packed {
		e.path.Drain(t.packed[i].to, t.postbox.sums[t.packed[i].slot:], t.packed[i].unit)
	}
	for i := range t.poisson {
		if t.poisson[i].Active.Holds(now) {
			t.poisson[i].deliver(e, now)
		}
	}
	if t.noise != nil {
		t.noise.Add(now, t.ports...)
	}
	for i := range t.tonics {
		if tonic := &t.tonics[i]; tonic.active.Holds(now) {
			if tonic.course != nil {
				tonic.factor[0] = float32(max(tonic.course.At(now), 0))
			}
			e.path.Mix(tonic.to, tonic.weights, tonic.factor[:])
		}
	}
	for i := range t.swings {
		t.swings[i].deliver(e.path, now)
	}
	if t.bias != nil {
		e.path.Mix(t.single(0), t.bias, unitWeight)
	}
	return t.neurons.update(e, step, fired)
}
