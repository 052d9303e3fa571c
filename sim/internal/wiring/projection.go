// Package wiring draws a network's synapses and stores them for delivery.
//
// The synapses of one source neuron in one projection form a row. A row
// depends on the seed alone: not on the threads, the timing or the storage.
// Each projection is stored in the form that suits it, as a bit [Matrix], in
// [Packed] chunks or as a [List]. Where memory is short, it is not stored but redrawn.
package wiring

import (
	"math"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// Storage is a form in which synapses are kept.
type Storage int

// The forms of storage.
const (
	AsList Storage = iota
	AsMatrix
	AsPacked
)

// The least shares of set bits for which a matrix is chosen. On the grid it is faster than packed
// synapses down to gridDensity, but only if its sources are many enough to fire several spikes in
// a step. A smaller one is chosen while it takes less memory. Exact timing has much slower
// storage otherwise, and accepts three times the memory of a list.
const (
	gridDensity, smallGridDensity, exactDensity = 1. / 32, 1. / 20, 0.01
	manySources                                 = 500
)

// Projection is a projection of the model with its storage.
type Projection struct {
	*models.Projection
	Route              models.Route // to the target's [cells.Ports]
	Storage            Storage
	Redrawn            bool // see [Wiring.Redraw]
	Sources, Targets   int
	Synapses           float64 // expected until built, then exact
	MinDelay, MaxDelay float64

	Matrix *Matrix // if stored as one
	Lists  []*List // if stored as a list: one for each band of delays
	Drawer *Drawer // if redrawn

	index           int
	seed            uint64
	currentLag      int                 // see [Projection.Lag]
	weights, delays random.Distribution // nil unless drawn
	unit            float64             // drawn weights are multiples of this, if it is not 0
	scale           float64             // the weight of one level, if it is packed
}

// Latency returns the steps that pass between the end of a spike's delay and the step that takes it in.
// A current that jumps at the end of one step acts on the voltage in the next.
func Latency(n *models.Neuron) int {
	if n.Receptors().Instantaneous() {
		return 0
	}
	return 1
}

func newProjection(m *models.Model, index int, ports cells.Ports, seed uint64) *Projection {
	model := &m.Projections[index]
	p := &Projection{
		Projection: model, index: index, seed: seed, Synapses: m.Synapses(model),
		Sources: m.Populations[model.From].Size, Targets: m.Populations[model.To].Size,
		MinDelay: model.Delay.Mean, MaxDelay: model.Delay.Mean,
	}
	target := &m.Populations[p.To].Neuron
	p.Route, p.currentLag = ports.Route(target, p.Shares), Latency(target)
	if p.Rule == models.EdgeList {
		p.MinDelay, p.MaxDelay = math.Inf(1), 0
		for _, edge := range p.Edges {
			p.MinDelay, p.MaxDelay = min(p.MinDelay, edge.Delay), max(p.MaxDelay, edge.Delay)
		}
		return p
	}
	p.weights, p.delays = cells.Distribution(p.Weight), cells.Distribution(p.Delay)
	if p.delays != nil {
		p.MinDelay, p.MaxDelay = p.delays.Range()
	}
	return p
}

// suitsMatrix reports whether a bit can stand for each synapse, and at least
// the given share of the bits would be set.
func (p *Projection) suitsMatrix(density float64) bool {
	return (p.Rule == models.Bernoulli || p.Rule == models.FixedIndegree && !p.Multapses) &&
		p.weights == nil && p.delays == nil && p.Synapses >= density*8*p.matrixBytes()
}

// Lag returns the steps from a spike to the first update that it affects. That
// is one more than the delay if the spike changes a current: the voltage follows
// a step later.
func (p *Projection) Lag(delay, stepsPerSecond float64) int {
	return cells.Steps(delay, stepsPerSecond) + p.currentLag
}

// TypicalWeight returns the root mean square of the weights.
func (p *Projection) TypicalWeight() float64 {
	mean, variance := p.Weight.Moments()
	if p.Rule == models.EdgeList {
		mean, variance = 0, 0
		for _, edge := range p.Edges {
			variance += edge.Weight * edge.Weight / float64(len(p.Edges))
		}
	}
	return math.Sqrt(mean*mean + variance)
}

func (p *Projection) drawsWeights() bool { return p.weights != nil }

func (p *Projection) outDegree() float64 { return p.Synapses / float64(p.Sources) }

// batch returns how many rows a goroutine draws at a time.
func batch(outDegree float64) int { return int(min(1+(1<<16)/(outDegree+1), 4096)) }
