package exact

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// gather lists what each candidate gets in the k-th slice.
func (t *tile) gather(e *Engine, k int) {
	if len(t.candidates) == 0 {
		return
	}
	for len(t.arrivals) < len(t.candidates) {
		t.arrivals = append(t.arrivals, nil)
	}
	for i, neuron := range t.candidates {
		t.arrivals[i], t.ranks[neuron] = t.arrivals[i][:0], int32(i+1)
		for j := range t.matrices {
			t.arrivals[i] = t.matrices[j].appendArrivals(t.arrivals[i], k, neuron)
		}
	}
	for _, events := range t.events {
		for events = skipOthers(events, &t.ranks); len(events) > 0; events = skipOthers(events[1:], &t.ranks) {
			list := &t.arrivals[t.ranks[events[0].Neuron()]-1]
			*list = append(*list, arrival{offsetOf(events[0], e.slice), events[0].Weight})
		}
	}
	for _, neuron := range t.candidates {
		t.ranks[neuron] = 0
	}
}

// skipOthers returns the events from the first on whose neuron has a rank.
func skipOthers(events []kernel.Event, ranks *[tileSize]int32) []kernel.Event {
	i := 0
	for ; i+8 <= len(events); i += 8 {
		e := (*[8]kernel.Event)(events[i:])
		if ranks[e[0].Neuron()]|ranks[e[1].Neuron()]|ranks[e[2].Neuron()]|ranks[e[3].Neuron()]|
			ranks[e[4].Neuron()]|ranks[e[5].Neuron()]|ranks[e[6].Neuron()]|ranks[e[7].Neuron()] != 0 {
			break
		}
	}
	for i < len(events) && ranks[events[i].Neuron()] == 0 {
		i++
	}
	return events[i:]
}

// appendArrivals reads a neuron's column of the matrix, in the rows of the k-th slice.
func (m *tileMatrix) appendArrivals(arrivals []arrival, k, neuron int) []arrival {
	for first, last := m.bounds[k], m.bounds[k+1]; first < last; first += 64 {
		// Collecting the bits first avoids a mispredicted branch for each arrival.
		hits := columnBits(m.rows.Bits[neuron/64:], m.starts[first:min(first+64, last)], neuron%64)
		for ; hits != 0; hits &= hits - 1 {
			arrivals = append(arrivals, arrival{m.offsets[first+bits.TrailingZeros64(hits)], m.Weight.Mean})
		}
	}
	return arrivals
}

// columnBits returns one bit of each of up to 64 words. Inlined, its loop
// would run out of registers.
//
//go:noinline
func columnBits(words []uint64, indices []int, bit int) uint64 {
	var hits uint64
	mask := uint64(1) << bit
	for _, i := range indices {
		hits = bits.RotateLeft64(hits|words[i]&mask, -1)
	}
	return bits.RotateLeft64(hits, len(indices)-bit)
}

// sortByTime is stable. Most lists are a few arrivals long, and nearly in order.
func sortByTime(arrivals []arrival) {
	if len(arrivals) > 64 {
		slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.offset, b.offset) })
		return
	}
	for i, a := range arrivals {
		for ; i > 0 && arrivals[i-1].offset > a.offset; i-- {
			arrivals[i] = arrivals[i-1]
		}
		arrivals[i] = a
	}
}

// trace reads the probes at each step that ends in the k-th slice.
func (t *tile) trace(e *Engine, k int) {
	first, last := e.stepsBefore(e.done+k)+1, e.stepsBefore(e.done+k+1)
	if first > last {
		return
	}
	t.candidates = t.candidates[:0]
	for _, probe := range t.probes {
		t.candidates = append(t.candidates, probe.Neuron)
	}
	t.gather(e, k)
	for i, probe := range t.probes {
		sortByTime(t.arrivals[i])
		for step := first; step <= last; step++ {
			offset := e.clamp(cells.StepTime(step, e.step) - t.start)
			voltage, intensity := t.neurons.probe(probe.Neuron, t.arrivals[i], offset)
			e.tracer.Note(step-e.stepsBefore(e.done)-1, probe, voltage, intensity)
		}
	}
}
