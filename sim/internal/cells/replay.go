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
	slack                 float64 // by which a time may miss the end of a step and still belong to it
}

// NewReplay starts the replayed sources of a span.
func (p *Population) NewReplay(span team.Span) Sources {
	r := &replay{ReplayedSpikes: *p.Neuron.Spikes, span: span, first: p.First}
	if p.onGrid {
		r.slack = float64(gridSlack * p.step)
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
