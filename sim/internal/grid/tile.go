package grid

import (
	"math"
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
	// tileSize lets a tile's state fit a first-level cache of 32 kB.
	tileSize = 4 * kernel.Block
	// coldLead is how many steps ahead a tile asks for rows that nobody has prefetched.
	coldLead = 2
	// Under this share of τ_m, a step changes the voltage by too little for single precision.
	fineStep = 1. / 4000
)

// tile is a span of neurons with everything that arrives at them.
type tile struct {
	population *cells.Population
	span       team.Span
	first      uint32 // the number of its first neuron in the network
	neurons    neurons
	probes     []cells.Probe

	input  []float32 // the state that arrivals add to, in whole blocks
	active []float32 // the same in whole words
	gain   float64   // from a weight to that state

	matrices []matrixInput
	sums     []int32 // of packed levels
	unit     float32
	events   []queue.Queue[event] // a ring: what lists deliver in each step
	poisson  []*kernel.Poisson    // a large mean takes several draws
	noise    *noise.Source
	bias     []float32 // nil if all neurons have the same constant input
}

// neurons is the dynamics of a tile.
type neurons interface {
	receive(events []event)
	// update takes a step and appends the neurons that fire. It reads the
	// probes, and returns false if the rate runs away.
	update(e *Engine, step int, fired []uint32) ([]uint32, bool)
}

type event struct {
	neuron uint32 // within the tile
	weight float64
}

type matrixInput struct {
	rows      kernel.Rows
	from, lag int
	cold      bool // whether no earlier tile prefetches these rows
	weight    float32
}

func (e *Engine) newTiles(spans []team.Span) []*tile {
	var tiles []*tile
	for _, span := range spans {
		size := tileSize
		if e.populations[span.Population].Noise != nil {
			size = kernel.Block // its filters hold dozens of numbers for each neuron
		}
		for piece := range span.Split(size) {
			tiles = append(tiles, e.newTile(piece))
		}
	}
	return tiles
}

func (e *Engine) newTile(span team.Span) *tile {
	p := e.populations[span.Population]
	t := &tile{population: p, span: span, first: p.First + uint32(span.Start), input: e.inputs[p.Index][span.Start:][:span.Padded(kernel.Block)]}
	t.active = t.input[:span.Padded(kernel.Word)]
	t.probes = e.tracer.Probes(t.first, span.Len())
	noiseGain := 1.0
	switch {
	case p.Neuron.Kind != models.LIF:
		t.neurons = newGLM(e, t)
		// The voltage is read right after the step's impulse, before any of it has decayed.
		noiseGain = leak(e.step, p.Neuron.TauM) / (e.step / p.Neuron.TauM)
	case p.Listed && p.Noise == nil, e.step < fineStep*p.Neuron.TauM:
		t.neurons = newPreciseLIF(e, t)
	default:
		t.neurons = newLIF(e, t)
	}
	for _, projection := range e.wiring.Projections {
		if projection.Matrix != nil && projection.To == p.Index {
			rows := projection.Matrix.Rows(span)
			rows.First = int(e.populations[projection.From].First)
			lag := projection.Lag(projection.Delay.Mean, 1/e.step)
			t.matrices = append(t.matrices, matrixInput{rows, projection.From, lag, false, float32(projection.Weight.Mean * t.gain)})
		}
	}
	for _, train := range p.Poisson {
		draws := math.Ceil(train.Rate * e.step / kernel.MaxPoissonMean)
		source := &kernel.Poisson{
			Generators: p.Generators(random.PoissonDrive, train.Input, span),
			Table:      kernel.NewPoissonTable(train.Rate * e.step / draws), Weight: float32(train.Weight * t.gain),
		}
		t.poisson = append(t.poisson, slices.Repeat([]*kernel.Poisson{source}, int(draws))...)
	}
	if p.Noise != nil {
		t.noise = p.Noise.Start(e.path, p.Generators(random.Noise, p.Index, span), len(t.active), t.gain*noiseGain)
	}
	return t
}

// connectSums gives the tile its sums of packed levels.
func (t *tile) connectSums(sums []int32, unit float64) {
	t.sums, t.unit = sums, float32(unit*t.gain)
	if l, ok := t.neurons.(*lif); ok && len(t.poisson) > 0 {
		l.drive = &kernel.Drive{Sums: t.sums, Unit: t.unit, Poisson: *t.poisson[0]}
		t.sums, t.poisson = nil, t.poisson[1:]
	}
}

// setBias makes the tile add, in each step, factor times each neuron's constant
// input above the population's centre.
func (t *tile) setBias(factor float64) {
	if p := t.population; p.LeastMean != p.GreatestMean {
		t.bias = hugemem.Aligned[float32](len(t.active))
		for i, mean := range p.Mean[t.span.Start:t.span.End] {
			t.bias[i] = float32((mean - p.Centre()) * factor)
		}
	}
}

var once = []float32{1}

// advance takes the k-th step of the window.
func (t *tile) advance(e *Engine, k int, fired []uint32) ([]uint32, bool) {
	step := e.done + 1 + k
	for i := range t.matrices {
		m := &t.matrices[i]
		if m.cold && k+coldLead < e.steps() {
			for next := min(k, 1) * (k + coldLead); next <= k+coldLead; next++ {
				e.path.PrefetchRows(&m.rows, e.history[e.slot(e.done+1+next-m.lag)].of(m.from), t.span.Blocks())
			}
		}
		for m.rows.Sources = range slices.Chunk(e.history[e.slot(step-m.lag)].of(m.from), kernel.MaxRows) {
			e.path.CountRows(t.input, &m.rows, m.weight)
		}
	}
	if t.sums != nil {
		e.path.Drain(t.active, t.sums, t.unit)
	}
	for _, source := range t.poisson {
		e.path.AddPoisson(t.active, source)
	}
	if t.noise != nil {
		t.noise.Add(t.active)
	}
	if t.bias != nil {
		e.path.Mix(t.active, t.bias, once)
	}
	return t.neurons.update(e, step, fired)
}

// receive adds events to the single-precision state.
func (t *tile) receive(events []event) {
	for _, e := range events {
		t.input[e.neuron] += float32(e.weight * t.gain)
	}
}
