package exact

import (
	"math"
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// maxWindow is the most slices between two meetings of the threads.
	maxWindow = 64
	// jumpSlice, in seconds, is the longest slice for neurons whose voltage jumps
	// with each arrival. Shorter slices cost more sweeps. Longer ones loosen the
	// bound on the voltage, so that more neurons must be replayed.
	jumpSlice = 0.15e-3
	// sourceSlice, in seconds, is the slice of a network that has only sources.
	sourceSlice = 1e-3
)

// schedule is the way in which time is cut.
type schedule struct {
	slice   float64
	window  int // slices between meetings
	ring    int // more slices than any delay spans, a power of two
	perStep int // slices in a step, if an input is sampled at the step
}

func newSchedule(step float64, populations []models.Population, sampled bool, w *wiring.Wiring) schedule {
	shortest, longest := math.Inf(1), 0.0
	for _, p := range w.Projections {
		shortest, longest = min(shortest, p.MinDelay), max(longest, p.MaxDelay)
	}
	// Half a time constant keeps the decay tables accurate, and ends before the
	// response of a LIF neuron peaks, which the bound on its voltage relies on.
	limit := shortest
	for _, p := range populations {
		limit = min(limit, cells.Fastest(&p.Neuron)/2)
		if p.Neuron.Has(models.TakesInput) && p.Neuron.Receptors().Instantaneous() {
			limit = min(limit, jumpSlice)
		}
	}
	const roundingError = 1e-12
	s := schedule{slice: limit}
	switch {
	case sampled:
		s.perStep = int(math.Ceil(step/limit - roundingError))
		s.slice = step / float64(s.perStep)
	case longest > 0:
		s.slice = shortest / math.Ceil(shortest/limit-roundingError)
	case math.IsInf(limit, 1):
		s.slice = sourceSlice
	}
	s.window = int(min(shortest/s.slice+roundingError, max(w.MaxWindow()/s.slice, 1), maxWindow))
	s.ring = 1 << bits.Len(uint(int(longest/s.slice)+s.window+2))
	return s
}

// Sampled reports whether an input is sampled at the step, even under exact timing.
func Sampled(in models.Input) bool { return in.Kind == models.Gaussian || in.Modulation != nil }

// Extent returns, before anything is drawn, the length of a slice and of a window
// in seconds, and the number of queues that a tile needs if it needs any.
func Extent(m *models.Model, w *wiring.Wiring) (slice, window, ring float64) {
	s := newSchedule(m.Run.Step, m.Populations, slices.ContainsFunc(m.Inputs, Sampled), w)
	return s.slice, s.start(s.window), float64(s.ring)
}

// start returns the time at which a slice begins.
func (s *schedule) start(slice int) float64 { return float64(float64(slice) * s.slice) }

// clamp brings back an offset that rounding has put just outside its slice.
func (s *schedule) clamp(offset float64) float64 {
	if offset < 0 {
		return 0
	} else if offset > s.slice {
		return s.slice
	}
	return offset
}

// tieTolerance returns how far apart two times near the given one may be and still
// count as equal for the neurons of a population. It matters only to LIF neurons
// with instantaneous synapses, which sum the arrivals of an instant before they
// test the threshold. Sums of the same delays in another order differ by rounding.
//
// An arrival within this tolerance of a slice's end goes to the next slice, so that
// arrivals that count as simultaneous are never in different slices.
func tieTolerance(p *cells.Population, time float64) float64 {
	if !p.Jumps {
		return 0
	}
	return float64(1e-13 * max(time, 1))
}
