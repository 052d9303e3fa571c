package theory

import (
	"context"

	"github.com/spikefield/spikefield/internal/statistic"
)

// Transfer returns the network's response to a small sine in the mean input μ of one population, in Hz/mV. There is a
// matrix for each frequency, with a row for each population that responds and a column for each that is driven. The
// phase of an entry is negative for a lag. At 0 Hz the entry is the slope of the stationary rate.
//
// It is nil without a stable asynchronous state, and for neurons that only [Mesoscopic] covers. It takes about
// as long as an analytic prediction, and is nil too if ctx ends before that.
func (p *Prediction) Transfer(ctx context.Context, frequencies []float64) [][][]complex128 {
	if p.linear == nil {
		return nil
	}
	return p.linear.Transfer(ctx, p.state, frequencies)
}

// findParadox lists the inhibitory populations whose rate falls when they are driven.
func (j *job) findParadox() {
	gains := j.p.linear.Gains(0)
	excites, inhibits := make([]bool, len(gains)), make([]bool, len(gains))
	for i, c := range j.net.Projections {
		from := j.net.Model.Projections[i].From
		excites[from], inhibits[from] = excites[from] || c.Mean > 0, inhibits[from] || c.Mean < 0
	}
	for i := range j.p.Populations {
		if q := &j.p.Populations[i]; real(gains[i][i]) < 0 && q.Rate > quietRate && inhibits[i] && !excites[i] {
			j.p.Paradoxical = append(j.p.Paradoxical, q.Name)
		}
	}
}

// Paradox says in a sentence that the network is inhibition-stabilized, or is empty if none of its populations
// is Paradoxical.
func (p *Prediction) Paradox() string {
	if p.Paradoxical == nil {
		return ""
	}
	names := inProse(p.Paradoxical)
	if len(p.Populations) > statistic.MostListed {
		names = statistic.Names(p.Paradoxical)
	}
	return "The network is inhibition-stabilized: more input to " + names +
		" lowers the rate of the population that gets it."
}
