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
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Population is a population with its per-neuron values drawn.
type Population struct {
	models.Population
	Index                   int
	First                   uint32    // the number of its first neuron in the network
	Initial                 []float64 // each neuron's voltage at time zero
	Mean                    []float64 // each neuron's constant input
	LeastMean, GreatestMean float64
	Poisson                 []Poisson
	Noise                   *noise.Filter // gives the weight of one impulse a step; nil for none
	// Listed says that values were given one by one, for neurons or synapses.
	Listed bool

	trialSeed uint64 // of all that is drawn anew in each trial
}

// Poisson is the merged train of one Poisson input.
type Poisson struct {
	Input        int // index into the model's inputs
	Rate, Weight float64
}

// Prepare draws the populations of a model for one trial.
func Prepare(m *models.Model, seed uint64, trial int) []*Population {
	trialSeed := random.TrialSeed(seed, trial)
	populations := make([]*Population, len(m.Populations))
	first := 0
	for i, p := range m.Populations {
		populations[i] = &Population{
			Population: p, Index: i, First: uint32(first), trialSeed: trialSeed,
			Initial: make([]float64, p.Size), Mean: make([]float64, p.Size),
			Listed: p.Neuron.Initial.Kind == models.Each,
		}
		addDraws(populations[i].Initial, p.Neuron.Initial, random.New(trialSeed, random.InitialVoltage, i, 0))
		first += p.Size
	}
	for i, input := range m.Inputs {
		p := populations[input.To]
		if input.Kind != models.Poisson {
			addDraws(p.Mean, input.Mean, random.New(seed, random.StaticInput, i, 0))
			p.Listed = p.Listed || input.Mean.Kind == models.Each
		} else if rate := float64(input.Sources) * input.Rate; rate > 0 && input.Weight != 0 {
			p.Poisson = append(p.Poisson, Poisson{i, rate, input.Weight})
		}
	}
	for _, projection := range m.Projections {
		if projection.Rule == models.EdgeList {
			populations[projection.To].Listed = true
		}
	}
	for _, p := range populations {
		p.LeastMean, p.GreatestMean = slices.Min(p.Mean), slices.Max(p.Mean)
		p.Noise = designNoise(m, p.Index)
	}
	return populations
}

// designNoise returns the filter for the sum of a population's Gaussian
// inputs. Held for a step h, the input u has the weight of an impulse u·h/τ_m.
func designNoise(m *models.Model, population int) *noise.Filter {
	var sources []*models.Noise
	for i := range m.Inputs {
		if input := &m.Inputs[i]; input.To == population && input.Kind == models.Gaussian {
			sources = append(sources, &input.Noise)
		}
	}
	if sources == nil {
		return nil
	}
	impulse := m.Run.Step / m.Populations[population].Neuron.TauM
	return noise.Design(m.Run.Step, func(f float64) float64 {
		sum := 0.0
		for _, source := range sources {
			sum += source.Spectrum(f)
		}
		return sum * impulse * impulse
	})
}

// Distribution returns that of v, or nil if v is not drawn.
func Distribution(v models.Value) random.Distribution {
	switch v.Kind {
	case models.Uniform:
		return random.Uniform(v.Min, v.Max)
	case models.Normal:
		return random.Normal(v.Mean, v.SD, v.Min, v.Max)
	default:
		return nil
	}
}

func addDraws(dst []float64, v models.Value, stream random.Stream) {
	quantiles := Distribution(v).Tabulate()
	for i := range dst {
		switch {
		case quantiles != nil:
			dst[i] += float64(quantiles.At(uint32(stream.Uint64())))
		case v.Kind == models.Each:
			dst[i] += v.Values[i]
		default:
			dst[i] += v.Mean
		}
	}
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

// Fastest returns a neuron's shortest time constant.
func Fastest(n *models.Neuron) float64 {
	if n.Kind == models.LIF {
		return min(n.TauM, n.TauS)
	}
	return n.TauM
}

// Centre returns the voltage from which single-precision state is measured:
// where a neuron without other input settles, as near as one number can be.
func (p *Population) Centre() float64 { return float64((p.LeastMean + p.GreatestMean) / 2) }

// Response returns the voltage of a LIF neuron a time t after a spike of unit
// weight. The form is regular at τ_m = τ_s.
func (p *Population) Response(t float64) float64 {
	n := &p.Neuron
	slow, fast := t/max(n.TauM, n.TauS), t/min(n.TauM, n.TauS)
	return float64(t / n.TauS * samebits.Exp(-slow) * samebits.Exprel(slow-fast))
}

// Intensity returns the firing intensity of a GLM neuron at a voltage.
func (p *Population) Intensity(voltage float64) float64 {
	n := &p.Neuron
	x := n.C2 * (voltage - n.Threshold)
	if n.Kind == models.GLMErf {
		return n.C1 * math.Erfc(-x/math.Sqrt2) / 2
	}
	return n.C1 * math.Exp(x)
}

// normalSteps holds Φ from −8 to 8, in steps of 1/64.
var normalSteps = func() (table [1025]float64) {
	for i := range table {
		table[i] = math.Erfc(-float64(i-512)/64/math.Sqrt2) / 2
	}
	return table
}()

// Exceeds reports whether the intensity at a voltage is above a rate. For the
// error function, a table nearly always tells.
func (p *Population) Exceeds(voltage, rate float64) bool {
	n := &p.Neuron
	if position := n.C2*(voltage-n.Threshold)*64 + 512; n.Kind == models.GLMErf && position > 0 && position < 1024 {
		if rate < n.C1*normalSteps[int(position)] {
			return true
		} else if rate > n.C1*normalSteps[int(position)+1] {
			return false
		}
	}
	return p.Intensity(voltage) > rate
}

// ErrRunaway marks activity that grows without bound.
var ErrRunaway = errors.New("the rate runs away")

// RunawayRate returns the rate, in hertz, past which a single neuron counts as
// having run away.
func (p *Population) RunawayRate() float64 { return max(1e6, 100*p.Neuron.C1) }

// Runaway returns the error for a neuron that passed [Population.RunawayRate].
func (p *Population) Runaway() error {
	return fmt.Errorf("%w: a neuron of population %q fires at more than %.3g Hz", ErrRunaway, p.Name, p.RunawayRate())
}
