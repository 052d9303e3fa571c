package grid

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// maxSeparateDraws is the most draws of a step that are each added to the
// state. More are first summed as whole numbers, which rounds nothing.
const maxSeparateDraws = 4

// poissonDraws returns how many draws of the kernel make up a count with the given mean.
func poissonDraws(mean float64) float64 { return math.Ceil(mean / kernel.MaxPoissonMean) }

// poissonInput is a Poisson input to a tile.
type poissonInput struct {
	source kernel.Poisson
	draws  int // in each step
	active cells.Interval
	to     []float32 // the inflow

	counts []float32 // nil unless the draws are summed first
	weight []float32 // of one such count
}

func (t *tile) newPoissonInput(train cells.Poisson, step float64) poissonInput {
	sign, draws := cells.Sign(train.Weight), poissonDraws(train.Rate*step)
	p := poissonInput{draws: int(draws), active: train.Active, to: t.single(sign), source: kernel.Poisson{
		Generators: t.population.Generators(random.PoissonDrive, train.Input, t.span),
		Table:      kernel.NewPoissonTable(train.Rate * step / draws),
		Weight:     float32(train.Weight * t.inflows[sign].gain),
	}}
	if draws > maxSeparateDraws {
		p.counts, p.weight, p.source.Weight = hugemem.Aligned[float32](t.padded), []float32{p.source.Weight}, 1
	}
	return p
}

func (p *poissonInput) deliver(path kernel.Path) {
	if p.counts == nil {
		for range p.draws {
			path.AddPoisson(p.to, &p.source)
		}
		return
	}
	clear(p.counts)
	for range p.draws {
		path.AddPoisson(p.counts, &p.source)
	}
	path.Mix(p.to, p.counts, p.weight)
}

// sources is a tile of Poisson sources.
type sources struct {
	*tile
	trains *cells.Sources
}

func (s sources) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	before := len(fired)
	for _, neuron := range s.trains.Before(cells.StepTime(step, e.step)) {
		fired = append(fired, neuron)
	}
	slices.Sort(fired[before:])
	for _, probe := range s.probes {
		e.noteTrace(step, probe, 0, s.trains.Rate(e.middle(step)))
	}
	return fired, true
}

func (sources) changeMean([]float64) {}
