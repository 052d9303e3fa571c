package grid

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// maxDraws is the most draws of the vector kernel in a step. For a higher rate, one draw from a larger table is faster.
const maxDraws = 3

// poissonDraws returns how many draws of the kernel make up a count with the given mean.
func poissonDraws(mean float64) float64 { return math.Ceil(mean / kernel.MaxPoissonMean) }

// poissonInput is a Poisson input to a tile.
type poissonInput struct {
	active cells.Interval
	to     []float32 // the inflow

	source kernel.Poisson
	draws  int // from source in each step

	// These stand in for source at high rates.
	table   *random.Counts
	streams []random.Stream // one for each block
	counts  []float32
	weight  []float32 // of one count
}

func (t *tile) newPoissonInput(train cells.Poisson, step float64) poissonInput {
	draws, weight := poissonDraws(train.Rate*step), float32(train.Weight*t.inflows[train.Port].gain)
	p := poissonInput{active: train.Active, to: t.single(train.Port)}
	if draws > maxDraws {
		p.table, p.streams = train.Counts(), t.population.Streams(random.PoissonDrive, train.Input, t.span)
		p.counts, p.weight = hugemem.Aligned[float32](t.padded), []float32{weight}
		return p
	}
	p.draws, p.source = int(draws), kernel.Poisson{
		Generators: t.population.Generators(random.PoissonDrive, train.Input, t.span),
		Table:      kernel.NewPoissonTable(train.Rate * step / draws), Weight: weight,
	}
	return p
}

func (p *poissonInput) deliver(path kernel.Path) {
	for range p.draws {
		path.AddPoisson(p.to, &p.source)
	}
	if p.table != nil {
		for i := range p.streams {
			p.table.Fill(p.counts[i*kernel.Block:min((i+1)*kernel.Block, len(p.counts))], &p.streams[i])
		}
		path.Mix(p.to, p.counts, p.weight)
	}
}

// sources is a tile of Poisson sources.
type sources struct {
	*tile
	trains *cells.Sources
}

func newSources(_ *Engine, t *tile) neurons { return sources{t, t.population.NewSources(t.span)} }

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
