package cells

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Noise is the sum of a population's Gaussian inputs that start and stop together, and arrive at one port.
type Noise struct {
	Filter *noise.Filter // gives the weight of one impulse a step
	Active Interval      // whole steps under both timings
	port   int
	group  int // names its random streams
}

// DesignNoises returns the noises of each population.
func DesignNoises(m *models.Model) [][]Noise {
	noises, ports := make([][]Noise, len(m.Populations)), PortsOf(m)
	for i, p := range m.Populations {
		for k, inputs := range gaussianInputs(m, i) {
			if filter := designNoise(inputs, m.Run.Step, p.Neuron.TauM); filter != nil {
				active := RoundedInterval(inputs[0].Active, m.Run.Step)
				port := ports[i].Route(&p.Neuron, inputs[0].Shares).Positive
				noises[i] = append(noises[i], Noise{filter, active, port, k*len(m.Populations) + i})
			}
		}
	}
	return noises
}

// NoiseBytes returns the most memory that the noises take at one time, for each neuron.
func NoiseBytes(noises []Noise) (most float64) {
	for _, starting := range noises {
		bytes := 0.0
		for _, n := range noises {
			if n.Active.Holds(starting.Active.Start) {
				bytes += float64(n.Filter.Bytes())
			}
		}
		most = max(most, bytes)
	}
	return most
}

// gaussianInputs returns those of a population, grouped by when and where they act.
func gaussianInputs(m *models.Model, population int) [][]*models.Input {
	var groups [][]*models.Input
	for i := range m.Inputs {
		input := &m.Inputs[i]
		if input.To != population || input.Kind != models.Gaussian {
			continue
		}
		group := slices.IndexFunc(groups, func(g []*models.Input) bool {
			return g[0].Active == input.Active && slices.Equal(g[0].Shares, input.Shares)
		})
		if group < 0 {
			group, groups = len(groups), append(groups, nil)
		}
		groups[group] = append(groups[group], input)
	}
	return groups
}

// designNoise returns the filter for a sum of Gaussian inputs, or nil if that
// is zero. Held for a step h, the input u has the weight of an impulse u·h/τ_m.
func designNoise(inputs []*models.Input, step, tauM float64) *noise.Filter {
	impulse := step / tauM
	return noise.Design(step, func(f float64) float64 {
		sum := 0.0
		for _, input := range inputs {
			sum += input.Noise.Spectrum(f)
		}
		return sum * impulse * impulse
	})
}

// Impulses makes the Gaussian input of a span of neurons, step by step.
type Impulses struct {
	population *Population
	span       team.Span
	path       kernel.Path
	gain       float64
	running    []*noise.Source // for each of the population's noises; nil while it does not act
}

// NewImpulses returns the Gaussian input of a span, times gain, or nil if there is none.
func (p *Population) NewImpulses(path kernel.Path, span team.Span, gain float64) *Impulses {
	if p.Noises == nil {
		return nil
	}
	return &Impulses{p, span, path, gain, make([]*noise.Source, len(p.Noises))}
}

// Add adds the impulses of the next step, whose middle is at the given time, to
// the ports, each of which holds the span in whole words.
func (m *Impulses) Add(time float64, ports ...[]float32) {
	for i := range m.running {
		n := &m.population.Noises[i]
		if !n.Active.Holds(time) {
			m.running[i] = nil
			continue
		}
		dst := ports[n.port]
		if m.running[i] == nil {
			generators := m.population.Generators(random.Noise, n.group, m.span)
			m.running[i] = n.Filter.Start(m.path, generators, len(dst), m.gain)
		}
		m.running[i].Add(dst)
	}
}
