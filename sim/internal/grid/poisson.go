package grid

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// maxDraws is the most draws of the vector kernel in a step. For a higher rate, one draw from a larger table is faster.
const maxDraws = 3

// poissonDraws returns how many draws of the kernel make up a count with the given mean.
func poissonDraws(mean float64) float64 { return math.Ceil(mean / kernel.MaxPoissonMean) }

// countTable draws the counts of a step, for one mean.
type countTable struct {
	draws int // from small
	small *kernel.PoissonTable
	large *random.Counts // stands in for those at high rates
}

// poissonInput is a Poisson input to a tile.
type poissonInput struct {
	cells.Poisson
	countTable
	to []float32 // the inflow

	source kernel.Poisson
	// These serve the large table.
	streams []random.Stream // one for each block
	counts  []float32
	weight  []float32 // of one count

	course     *cells.Course // nil without a modulation
	mean, owed float64       // of the table in use, and what rounding has taken from the earlier steps
}

func (t *tile) newPoissonInput(train cells.Poisson, step float64) poissonInput {
	weight := float32(train.Weight * t.inflows[train.Port].gain)
	p := poissonInput{
		Poisson: train, to: t.single(train.Port), course: t.population.NewCourse(train.Modulation),
		source: kernel.Poisson{
			Generators: t.population.Generators(random.PoissonDrive, train.Input, t.span), Weight: weight,
		},
		streams: t.population.Streams(random.PoissonDrive, train.Input, t.span), weight: []float32{weight},
	}
	if p.course == nil {
		p.setMean(train.Rate * step)
	}
	return p
}

func (p *poissonInput) setMean(mean float64) {
	table, found := p.Tables.Load(mean)
	if !found {
		if draws := poissonDraws(mean); draws > maxDraws {
			table = countTable{large: random.NewCounts(mean)}
		} else {
			table = countTable{draws: int(draws), small: kernel.NewPoissonTable(mean / max(draws, 1))}
		}
		p.Tables.Store(mean, table)
	}
	p.mean, p.countTable = mean, table.(countTable)
	if p.source.Table = p.small; p.large != nil && p.counts == nil {
		p.counts = hugemem.Aligned[float32](len(p.to))
	}
}

// modulate picks the table of a step. Making one takes as long as the step itself, so the mean is rounded to 256
// values in each octave, whose tables are kept. What that takes from a step is given back in the next.
func (p *poissonInput) modulate(now, step float64) {
	const droppedBits, least = 52 - 8, 0x1p-20
	mean := 0.0
	if factor := p.course.At(now); factor > 0 {
		if p.owed += float64(p.Rate * step * factor); p.owed >= least {
			mean = math.Float64frombits(math.Float64bits(p.owed) >> droppedBits << droppedBits)
			p.owed -= mean
		}
	}
	if mean != p.mean {
		p.setMean(mean)
	}
}

func (p *poissonInput) deliver(e *Engine, now float64) {
	if p.course != nil {
		p.modulate(now, e.step)
	}
	for range p.draws {
		e.path.AddPoisson(p.to, &p.source)
	}
	if p.large != nil {
		for i := range p.streams {
			p.large.Fill(p.counts[i*kernel.Block:min((i+1)*kernel.Block, len(p.counts))], &p.streams[i])
		}
		e.path.Mix(p.to, p.counts, p.weight)
	}
}

// sources is a tile of neurons that fire on their own.
type sources struct {
	*tile
	trains cells.Sources
	spikes cells.Spikes // of a step
}

func sourceDynamics(start func(*cells.Population, team.Span) cells.Sources) dynamics {
	single := func(_ *Engine, t *tile) neurons { return &sources{tile: t, trains: start(t.population, t.span)} }
	return dynamics{single: single, bytes: 30, traced: true}
}

func (s *sources) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	s.trains.Before(cells.StepTime(step, e.step), &s.spikes)
	slices.Sort(s.spikes.Neurons)
	for _, probe := range s.probes {
		e.noteTrace(step, probe, 0, s.trains.Rate(e.middle(step)))
	}
	return append(fired, s.spikes.Neurons...), true
}

func (*sources) changeMean([]float64) {}
