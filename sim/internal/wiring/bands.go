package wiring

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
)

// A spike on its way through a synapse of a list waits in a queue, where it
// takes more memory than the synapse does. So a projection with widely spread
// delays is kept as several lists, one for each band of delays, and a spike
// enters a list only when that list's shortest delay has nearly passed.
const (
	// QueueSpan, in seconds, is how long a band of delays is meant to be, and
	// how far ahead engines fill their queues.
	QueueSpan = 1.5e-3
	// minBandRow is the least mean length of a band's rows. Shorter ones do not pay,
	// since each row takes eight bytes, and misses the cache once for each spike.
	minBandRow = 8
	maxBands   = 32
)

// bands returns the shortest delay of each band. All hold equally many synapses.
func (p *Projection) bands() []float64 {
	bands := []float64{p.MinDelay}
	if p.delays == nil {
		return bands
	}
	n := int(min(p.delaySpread()/QueueSpan, p.outDegree()/minBandRow, maxBands))
	for i := 1; i < n; i++ {
		bands = append(bands, float64(float32(p.delays(float64(i)/float64(n)))))
	}
	return bands
}

// delaySpread returns the width of the range that holds 80% of the drawn delays.
func (p *Projection) delaySpread() float64 { return float64(float32(p.delays(0.9) - p.delays(0.1))) }

// bandFinder tells the band of a delay. It cuts the range up to the last band
// into equal cells, and knows the band in which each begins.
type bandFinder struct {
	bands          []float64 // and +Inf
	least, perCell float64
	cells          [256]uint8
}

// newBandFinder returns nil if there is only one band.
func newBandFinder(bands []float64) *bandFinder {
	if len(bands) == 1 {
		return nil
	}
	f := &bandFinder{bands: append(slices.Clone(bands), math.Inf(1)), least: bands[0]}
	f.perCell = float64(len(f.cells)-1) / (bands[len(bands)-1] - f.least)
	for band, shortest := range bands {
		for cell := f.cell(shortest) + 1; cell < len(f.cells); cell++ {
			f.cells[cell] = uint8(band)
		}
	}
	return f
}

func (f *bandFinder) cell(delay float64) int {
	return min(int((delay-f.least)*f.perCell), len(f.cells)-1)
}

// placeByBand sets the places of a row's synapses, and the starts of its bands after the first.
func (f *bandFinder) placeByBand(r *Row, starts []int) {
	if f == nil {
		return
	}
	var next [maxBands]uint32
	r.places = slices.Grow(r.places[:0], len(r.Delays))[:len(r.Delays)]
	for i, delay := range r.Delays {
		band := f.cells[f.cell(float64(delay))]
		for float64(delay) >= f.bands[band+1] {
			band++
		}
		r.places[i] = uint32(band)
		next[band]++
	}
	place := uint32(0)
	for band := range starts {
		if band > 0 {
			starts[band] = starts[0] + int(place)
		}
		next[band], place = place, place+next[band]
	}
	for i, band := range r.places {
		r.places[i] = next[band]
		next[band]++
	}
}

// OneDelay reports whether all synapses have the delay Delay.Mean.
func (p *Projection) OneDelay() bool { return p.Rule != models.EdgeList && p.delays == nil }

// Queued reports whether the spikes of a projection wait in queues, one entry
// for each synapse. On the grid, a list with one delay needs none.
func (w *Wiring) Queued(p *Projection) bool {
	if w.model.Run.Timing == models.Exact {
		return p.Storage != AsMatrix
	}
	return p.Storage == AsList && !p.OneDelay()
}

// MaxWindow returns how far, in seconds, an engine should advance at a time for
// its queues to stay small.
func (w *Wiring) MaxWindow() float64 {
	if slices.ContainsFunc(w.Projections, w.Queued) {
		return QueueSpan
	}
	return math.Inf(1)
}

// MeanDelay returns the mean of the delays.
func (p *Projection) MeanDelay() float64 {
	if p.Rule != models.EdgeList {
		mean, _ := p.Delay.Moments()
		return mean
	}
	sum := 0.0
	for _, edge := range p.Edges {
		sum += edge.Delay
	}
	return sum / float64(len(p.Edges))
}

// MeanWait returns by how much the delay of a queued synapse exceeds the shortest of its band, on average.
func (w *Wiring) MeanWait(p *Projection) float64 {
	if p.Storage == AsPacked {
		return w.Packed.span() / 2
	}
	bands, wait := p.bands(), p.MeanDelay()
	for _, shortest := range bands {
		wait -= shortest / float64(len(bands))
	}
	return max(wait, 0)
}

// ShareQueued returns the greatest share of a projection's synapses that are in the
// queues at one time if all sources fire at once, for windows of the given length.
func (w *Wiring) ShareQueued(p *Projection, window float64) float64 {
	if p.delays == nil {
		return 1
	}
	if p.Storage == AsPacked {
		return min(0.8*(w.Packed.span()+window)/p.delaySpread(), 1)
	}
	return min(1/float64(len(p.bands()))+0.8*window/p.delaySpread(), 1)
}
