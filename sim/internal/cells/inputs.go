package cells

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/noise"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// constant is a constant input, or the mean of a Gaussian one.
type constant struct {
	mean   models.Value // fixed, or one for each neuron
	active Interval
}

// Poisson is the merged train of one Poisson input.
type Poisson struct {
	Input        int // index into the model's inputs
	Rate, Weight float64
	Active       Interval
}

// Noise is the sum of a population's Gaussian inputs that start and stop together.
type Noise struct {
	Filter *noise.Filter // gives the weight of one impulse a step
	Active Interval      // whole steps under both timings
	group  int           // names its random streams
}

func (p *Population) prepareInputs(m *models.Model, seed uint64) {
	for i, input := range m.Inputs {
		if input.To != p.Index {
			continue
		}
		active := IntervalOf(input.Active, &m.Run)
		switch input.Kind {
		case models.Constant, models.Gaussian:
			mean := draw(input.Mean, p.Size, random.New(seed, random.StaticInput, i, 0))
			if mean.Kind == models.Each || mean.Mean != 0 {
				p.constants = append(p.constants, constant{mean, active})
			}
			p.Listed = p.Listed || input.Mean.Kind == models.Each
		case models.Poisson:
			if rate := float64(input.Sources) * input.Rate; rate > 0 && input.Weight != 0 {
				p.Poisson = append(p.Poisson, Poisson{i, rate, input.Weight, active})
			}
		}
	}
	p.sumConstants(m.Run.Warmup + m.Run.Duration + m.Run.Step)
	for i, inputs := range GaussianInputs(m, p.Index) {
		if filter := designNoise(inputs, m.Run.Step, p.Neuron.TauM); filter != nil {
			active := RoundedInterval(inputs[0].Active, m.Run.Step)
			p.Noises = append(p.Noises, Noise{filter, active, i*len(m.Populations) + p.Index})
		}
	}
}

// sumConstants sets the constant input at time zero, the times before the end
// at which it changes, and its range.
func (p *Population) sumConstants(end float64) {
	for _, c := range p.constants {
		p.Switches = append(p.Switches, c.active.Start, c.active.End)
	}
	p.Switches = slices.DeleteFunc(p.Switches, func(time float64) bool { return time <= 0 || time > end })
	slices.Sort(p.Switches)
	p.Switches = slices.Compact(p.Switches)
	whole := team.Span{End: p.Size}
	p.Mean = p.MeanFrom(0, whole)
	p.LeastMean, p.GreatestMean = slices.Min(p.Mean), slices.Max(p.Mean)
	for _, time := range p.Switches {
		mean := p.MeanFrom(time, whole)
		p.LeastMean, p.GreatestMean = min(p.LeastMean, slices.Min(mean)), max(p.GreatestMean, slices.Max(mean))
	}
	if len(p.Switches) == 0 {
		p.constants = nil
	}
}

// MeanFrom returns the constant input that the neurons of a span get from one
// of the [Population].Switches until the next.
func (p *Population) MeanFrom(time float64, span team.Span) []float64 {
	mean := make([]float64, span.Len())
	for _, c := range p.constants {
		if c.active.Holds(time) {
			addValues(mean, c.mean, span.Start)
		}
	}
	return mean
}

// Centre returns the middle of the range of the constant inputs. State in
// single precision is measured from there, so that it stays small.
func (p *Population) Centre() float64 { return float64((p.LeastMean + p.GreatestMean) / 2) }

// GaussianInputs returns those of a population, grouped by when they act.
func GaussianInputs(m *models.Model, population int) [][]*models.Input {
	var groups [][]*models.Input
	for i := range m.Inputs {
		input := &m.Inputs[i]
		if input.To != population || input.Kind != models.Gaussian {
			continue
		}
		group := slices.IndexFunc(groups, func(g []*models.Input) bool { return g[0].Active == input.Active })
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
// dst, which holds the span in whole words.
func (m *Impulses) Add(dst []float32, time float64) {
	for i, n := range m.population.Noises {
		if !n.Active.Holds(time) {
			m.running[i] = nil
			continue
		}
		if m.running[i] == nil {
			generators := m.population.Generators(random.Noise, n.group, m.span)
			m.running[i] = n.Filter.Start(m.path, generators, len(dst), m.gain)
		}
		m.running[i].Add(dst)
	}
}
