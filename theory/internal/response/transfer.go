package response

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Gains returns the change of each population's rate, in Hz/mV, for a small sine in the mean input of each. There is a
// row for each population that responds, and a column for each that is driven.
func (l *Loop) Gains(f float64) [][]complex128 {
	p := l.atFrequency(f)
	// Smoothed jumps damp the resonance of a network with strong inhibitory synapses, which halves its gain there. The
	// spectra and the stability leave them out, since they would then underrate the microcircuit's gamma rhythm.
	for i := range p.responses {
		p.responses[i].InverseDepth = p.responses[i].FilteredDepth
	}
	c := l.close(p)
	defer c.release()
	inverse, gains := c.Inverse(), newTable[complex128](l.populations())
	for i, row := range gains {
		for driven := range row {
			for k := range l.activities {
				direct := p.responses[l.net.GroupOf[driven]].ToMean[k] / complex(l.groupOf(driven).units[k], 0)
				row[driven] += inverse[i][l.index(driven, k)] * direct
			}
		}
	}
	return gains
}

// Transfer returns [Loop.Gains] at some frequencies, corrected by the slopes of the stationary rates around a state.
//
// The loop has only a few of the ways in which the state can change, and for LIF neurons a rough response. The solver
// has them all, but only at 0 Hz. Its correction fades at the frequencies that the membrane no longer follows.
func (l *Loop) Transfer(ctx context.Context, state *solve.State, frequencies []float64) (all [][][]complex128) {
	slopes, atZero := state.Slopes(ctx), l.Gains(0)
	if slopes == nil {
		return nil
	}
	all = atPoints(l, len(frequencies), func(k int) [][]complex128 {
		if ctx.Err() != nil {
			return nil
		}
		f := frequencies[k]
		gains := l.Gains(f)
		for i, row := range gains {
			slow := complex(1, 2*math.Pi*f*l.net.Model.Populations[i].Neuron.TauM)
			for driven := range row {
				row[driven] = row[driven] - atZero[i][driven]/slow + complex(slopes[i][driven], 0)/slow
			}
		}
		return gains
	})
	if ctx.Err() != nil {
		return nil
	}
	return all
}

// bareLoop returns the loop around the state that s evaluated last, without the voltage that neurons share.
func bareLoop(s *solve.System) *Loop {
	trains := make([]Trains, len(s.Outputs))
	for i, out := range s.Outputs {
		trains[i] = Trains{out.Rate, func(f float64) float64 { return out.Spectrum(s.Lags, f) }}
	}
	return newLoop(s, trains, s.Net.Shots(s.Lags, s.Sources), make([]closure.Fluctuation, len(trains)))
}
