package cells

import (
	"math"
	"reflect"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Noise is the sum of a population's Gaussian inputs that have the same course in time, and arrive at one port.
type Noise struct {
	Filter     *noise.Filter // gives the weight of one impulse a step
	Active     Interval      // whole steps under both timings
	modulation *models.Modulation
	port       int
	group      int // names its random streams
}

// DesignNoises returns the noises of each population.
func DesignNoises(m *models.Model) [][]Noise {
	noises, ports := make([][]Noise, len(m.Populations)), PortsOf(m)
	for i, p := range m.Populations {
		for k, inputs := range gaussianInputs(m, i) {
			if filter := designNoise(inputs, m.Run.Step, p.Neuron.TauM); filter != nil {
				active := RoundedInterval(inputs[0].Active, m.Run.Step)
				port := ports[i].Route(&p.Neuron, inputs[0].Shares).Positive
				noises[i] = append(noises[i],
					Noise{filter, active, inputs[0].Modulation, port, k*len(m.Populations) + i})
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
			return g[0].Active == input.Active && slices.Equal(g[0].Shares, input.Shares) &&
				reflect.DeepEqual(g[0].Modulation, input.Modulation)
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
	courses    []*Course       // for each; nil if it has no modulation
	unscaled   []float32       // a step of such a noise
	scale      [1]float32
}

// NewImpulses returns the Gaussian input of a span, times gain, or nil if there is none.
func (p *Population) NewImpulses(path kernel.Path, span team.Span, gain float64) *Impulses {
	if p.Noises == nil {
		return nil
	}
	m := &Impulses{population: p, span: span, path: path, gain: gain, running: make([]*noise.Source, len(p.Noises))}
	for _, n := range p.Noises {
		if m.courses = append(m.courses, p.NewCourse(n.modulation)); n.modulation != nil && m.unscaled == nil {
			m.unscaled = hugemem.Aligned[float32](span.Padded(kernel.Word))
		}
	}
	return m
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
		if m.courses[i] == nil {
			m.running[i].Add(dst)
			continue
		}
		clear(m.unscaled)
		m.running[i].Add(m.unscaled)
		m.scale[0] = float32(math.Sqrt(max(m.courses[i].At(time), 0)))
		m.path.Mix(dst, m.unscaled, m.scale[:])
	}
}
