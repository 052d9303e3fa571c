package cells

import (
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// replay is a span of sources that fire given spikes.
type replay struct {
	models.ReplayedSpikes // of the whole population, from the next one on
	span                  team.Span
	first                 uint32  // of the population, in the network
	slack                 float64 // 0 under exact timing
}

// ReplaySlack returns the time by which a replayed spike may come after the end of a step, and still belong to it. It
// allows for the rounding in a file. For the usual steps it is half a microsecond, as in NEST.
func ReplaySlack(step float64) float64 { return min(0.5e-6, step/20) }

// NewReplay starts the replayed sources of a span.
func (p *Population) NewReplay(span team.Span) Sources {
	r := &replay{ReplayedSpikes: *p.Neuron.Spikes, span: span, first: p.First}
	if p.onGrid {
		r.slack = ReplaySlack(p.step)
	}
	return r
}

func (r *replay) Before(end float64, out *Spikes) {
	out.reset()
	next := 0
	for ; next < len(r.Times) && r.Times[next] < end+r.slack; next++ {
		if neuron := r.Neurons[next]; uint(int(neuron)-r.span.Start) < uint(r.span.Len()) {
			out.add(r.Times[next], r.first+neuron)
		}
	}
	r.Times, r.Neurons = r.Times[next:], r.Neurons[next:]
}

func (*replay) Rate(float64) float64 { return 0 }
