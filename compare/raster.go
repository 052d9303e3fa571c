package compare

import (
	"slices"
	"sort"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Raster returns a copy of the start of a recording, for a raster plot: the
// given duration, and about the given number of neurons. Each population gives
// neurons in proportion to its recorded ones, evenly spaced, and at least five
// if it has them. The header of the copy states its neurons and window.
func Raster(t *spikes.Trains, neurons int, duration float64) *spikes.Trains {
	if t == nil {
		return nil
	}
	out := &spikes.Trains{Header: t.Header}
	out.End = min(t.End, t.Start+duration)
	out.Recorded = []uint32{}

	bounds := estimate.RecordedBounds(&t.Header)
	total := bounds[len(bounds)-1]
	for p := range t.Populations {
		have := bounds[p+1] - bounds[p]
		take := min(have, max(5, neurons*have/max(total, 1)))
		for k := range take {
			neuron := uint32(bounds[p] + k*have/take)
			if t.Recorded != nil {
				neuron = t.Recorded[neuron]
			}
			out.Recorded = append(out.Recorded, neuron)
		}
	}
	for i := sort.SearchFloat64s(t.Times, t.Start); i < min(len(t.Times), len(t.Neurons)); i++ {
		if t.Times[i] > out.End {
			break
		}
		if _, ok := slices.BinarySearch(out.Recorded, t.Neurons[i]); ok {
			out.Times = append(out.Times, t.Times[i])
			out.Neurons = append(out.Neurons, t.Neurons[i])
		}
	}
	return out
}
