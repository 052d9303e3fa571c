// Package cells prepares what both engines know of a population: its neurons'
// starting values, their external input and their linear response.
package cells

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Population is a population with its per-neuron values drawn.
type Population struct {
	models.Population
	Index     int
	First     uint32    // the number of its first neuron in the network
	Initial   []float64 // each neuron's voltage at time zero
	Receptors models.Receptors
	Ports     Ports
	// Each neuron's threshold and τ_m; nil unless they are drawn.
	Thresholds, TauMs []float64
	// Jumps says that an arrival can take the voltage across a threshold at once.
	Jumps bool
	// Listed says that the model gives values for single neurons or synapses, with each or an edge list.
	Listed bool
	// Active is the time during which a population of Poisson sources fires.
	Active Interval

	// Mean is each neuron's constant input at time zero. It changes at the times
	// in Switches, which ascend. LeastMean and GreatestMean hold for all times.
	Mean                    []float64
	Switches                []float64
	LeastMean, GreatestMean float64
	Poisson                 []Poisson
	Noises                  []Noise
	Tonics                  []Tonic
	// Swings lists the constant inputs that have a modulation. Mean holds them at the factor 1, and the engines
	// add the rest in each step. That is at most about GreatestSwing.
	Swings        []Tonic
	GreatestSwing float64

	constants []constant // nil unless Mean changes
	trialSeed uint64     // of all that is drawn anew in each trial
	step      float64
	onGrid    bool
}

// Prepare draws the populations of a model for one trial. The noises are those of [DesignNoises].
func Prepare(m *models.Model, noises [][]Noise, seed uint64, trial int) []*Population {
	trialSeed := random.TrialSeed(seed, trial)
	populations := make([]*Population, len(m.Populations))
	first, ports := 0, PortsOf(m)
	for i, model := range m.Populations {
		p := &Population{
			Population: model, Index: i, First: uint32(first), trialSeed: trialSeed,
			step: m.Run.Step, onGrid: m.Run.Timing == models.Grid,
			Receptors: model.Neuron.Receptors(), Ports: ports[i],
			Thresholds: draw(model.Neuron.DrawnThreshold, model.Size, random.New(seed, random.Constants, i, 0)).Values,
			TauMs:      draw(model.Neuron.DrawnTauM, model.Size, random.New(seed, random.Constants, i, 1)).Values,
			Listed:     model.Neuron.Initial.Kind == models.Each,
			Active:     IntervalOf(model.Neuron.Active, &m.Run), Noises: noises[i],
		}
		p.Jumps = p.Neuron.Has(models.FiresAtThreshold) && p.Receptors.Instantaneous()
		initial := draw(model.Neuron.Initial, p.Size, random.New(trialSeed, random.InitialVoltage, i, 0))
		if p.Initial = initial.Values; initial.Kind == models.Fixed {
			p.Initial = slices.Repeat([]float64{initial.Mean}, p.Size)
		}
		p.prepareInputs(m, seed)
		populations[i], first = p, first+p.Size
	}
	for _, projection := range m.Projections {
		if projection.Rule == models.EdgeList {
			populations[projection.To].Listed = true
		}
	}
	return populations
}

// TauMOf returns τ_m of the i-th neuron.
func (p *Population) TauMOf(i int) float64 {
	if p.TauMs == nil {
		return p.Neuron.TauM
	}
	return p.TauMs[i]
}

// ThresholdOf returns the threshold of the i-th neuron before any spike has moved it.
func (p *Population) ThresholdOf(i int) float64 {
	if p.Thresholds == nil {
		return p.Neuron.Threshold
	}
	return p.Thresholds[i]
}

// Streams returns one stream for each block of a span.
func (p *Population) Streams(purpose random.Purpose, group int, span team.Span) []random.Stream {
	streams := make([]random.Stream, span.Blocks())
	for i := range streams {
		streams[i] = random.New(p.trialSeed, purpose, group, span.Start/kernel.Block+i)
	}
	return streams
}

// Generators returns one vector generator for each block of a span.
func (p *Population) Generators(purpose random.Purpose, group int, span team.Span) []kernel.Generator {
	generators := make([]kernel.Generator, span.Blocks())
	for i, stream := range p.Streams(purpose, group, span) {
		generators[i].Seed(stream.Uint64)
	}
	return generators
}

// Sign returns 0 for a positive weight and 1 for a negative one, without a branch.
func Sign(weight float64) int { return int(math.Float64bits(weight) >> 63) }

// LikelyRate returns the rate, in hertz, that estimates of cost and of rounding
// assume for a neuron. Only that of a source is known beforehand.
func LikelyRate(n *models.Neuron) float64 {
	if !n.Has(models.TakesInput) {
		const forever = 1e12
		return n.HighRate() * Peak(n.Modulation, forever)
	}
	return 40
}

// Fastest returns a neuron's shortest time constant, or +Inf if it has none.
func Fastest(n *models.Neuron) float64 {
	if !n.Has(models.TakesInput) {
		return math.Inf(1)
	}
	if fastest, _ := n.Receptors().TimeRange(); fastest > 0 {
		return min(n.TauM, fastest)
	}
	return n.TauM
}

// Response returns the voltage a time t after a spike of unit weight has
// entered a current with the time constant tauS. The form is regular at τ_m = τ_s.
func (p *Population) Response(t, tauS float64) float64 {
	slow, fast := t/max(p.Neuron.TauM, tauS), t/min(p.Neuron.TauM, tauS)
	return float64(t / tauS * samebits.Exp(-slow) * samebits.Exprel(slow-fast))
}

// ErrRunaway marks activity that grows without bound.
var ErrRunaway = errors.New("the rate runs away")

// ErrLongStep marks a step that is too long for the neurons' equations.
var ErrLongStep = errors.New("the step is too long")

// MaxRate is above any rate, in hertz, that a sensible model gives a neuron or a source.
const MaxRate = 1e6

// RunawayRate returns the rate, in hertz, past which a single neuron counts as
// having run away.
func (p *Population) RunawayRate() float64 { return max(MaxRate, 100*p.Neuron.C1) }

// Runaway returns the error for a neuron that passed [Population.RunawayRate].
func (p *Population) Runaway() error {
	return fmt.Errorf("%w: a neuron of population %q fires at more than %.3g Hz", ErrRunaway, p.Name, p.RunawayRate())
}
