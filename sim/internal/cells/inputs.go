package cells

import (
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// constant is a constant input, or the mean of a Gaussian one.
type constant struct {
	mean   models.Value // fixed, or one for each neuron
	active Interval
}

// Tonic is a constant input, or the mean of a Gaussian one, that an engine adds in each step.
type Tonic struct {
	Mean       models.Value // fixed, or one for each neuron
	Port       int          // at which a conductance arrives
	Active     Interval
	Modulation *models.Modulation
}

// Poisson is the merged train of one Poisson input.
type Poisson struct {
	Input        int // index into the model's inputs
	Rate, Weight float64
	Port         int
	Active       Interval
	Modulation   *models.Modulation
	PeakRate     float64 // under its modulation
	// Tables is where an engine keeps the tables of its counts in a step, by their mean.
	Tables *sync.Map
}

func (p *Population) prepareInputs(m *models.Model, seed uint64) {
	end := m.Run.Warmup + m.Run.Duration + m.Run.Step
	for i, input := range m.Inputs {
		if input.To != p.Index {
			continue
		}
		active := IntervalOf(input.Active, &m.Run)
		if input.Modulation != nil {
			active = RoundedInterval(input.Active, m.Run.Step)
		}
		route := p.Ports.Route(&p.Neuron, input.Shares)
		switch input.Kind {
		case models.Constant, models.Gaussian:
			mean := draw(input.Mean, p.Size, random.New(seed, random.StaticInput, i, 0))
			if input.AsCurrent {
				mean = p.asCurrent(mean)
			}
			if acts := mean.Kind == models.Each || mean.Mean != 0; acts && input.Conducts(&p.Neuron) {
				p.Tonics = append(p.Tonics, Tonic{mean, route.Positive, active, input.Modulation})
			} else if acts {
				p.constants = append(p.constants, constant{mean, active})
				if input.Modulation != nil {
					low, high := mean.Bounds()
					p.Swings = append(p.Swings, Tonic{Mean: mean, Active: active, Modulation: input.Modulation})
					p.GreatestSwing += float64(max(high, -low) * Peak(input.Modulation, end))
				}
			}
			p.Listed = p.Listed || input.Mean.Kind == models.Each
		case models.Poisson:
			if rate := float64(input.Sources) * input.Rate; rate > 0 && input.Weight != 0 {
				p.Poisson = append(p.Poisson, Poisson{
					Input: i, Rate: rate, Weight: input.Weight, Port: route.Of(input.Weight), Active: active,
					Modulation: input.Modulation, PeakRate: rate * Peak(input.Modulation, end), Tables: new(sync.Map),
				})
			}
		}
	}
	p.sumConstants(end)
}

// asCurrent returns the voltage that a current gives each neuron, from that at the typical τ_m.
func (p *Population) asCurrent(mean models.Value) models.Value {
	values := make([]float64, p.Size)
	for i := range values {
		values[i] = float64(At(mean, i) * (p.TauMOf(i) / p.Neuron.TauM))
	}
	return models.Value{Kind: models.Each, Values: values}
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
		if !c.active.Holds(time) {
			continue
		}
		for i := range mean {
			mean[i] += At(c.mean, span.Start+i)
		}
	}
	return mean
}

// Centre returns the middle of the range of the constant inputs. State in
// single precision is measured from there, so that it stays small.
func (p *Population) Centre() float64 { return float64((p.LeastMean + p.GreatestMean) / 2) }
