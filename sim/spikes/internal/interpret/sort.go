package interpret

import (
	"cmp"
	"slices"
)

// sort orders the spikes by time and then by neuron. It deals them into bins of
// time first, which leaves only short runs to be sorted by comparison.
// It reports whether the spikes were in order already.
func (t *Recording) sort() (inOrder bool) {
	times, neurons := t.Times, t.Neurons
	inOrder = true
	for i := 1; i < len(times) && inOrder; i++ {
		inOrder = times[i] > times[i-1] || times[i] == times[i-1] && neurons[i] >= neurons[i-1]
	}
	if inOrder {
		return true
	}
	const perBin = 32
	bins := len(times)/perBin + 1
	first := slices.Min(times)
	scale := float64(bins-1) / max(slices.Max(times)-first, 1e-9)
	bin := func(t float64) int { return min(max(int((t-first)*scale), 0), bins-1) }
	next := make([]int, bins+1)
	for _, t := range times {
		next[bin(t)+1]++
	}
	for b := range bins {
		next[b+1] += next[b]
	}
	type spike struct {
		time   float64
		neuron uint32
	}
	dealt := make([]spike, len(times))
	for i, t := range times {
		b := bin(t)
		dealt[next[b]] = spike{t, neurons[i]}
		next[b]++
	}
	start := 0
	for _, end := range next[:bins] {
		slices.SortFunc(dealt[start:end], func(a, b spike) int {
			if a.time != b.time {
				return cmp.Compare(a.time, b.time)
			}
			return cmp.Compare(a.neuron, b.neuron)
		})
		start = end
	}
	for i, s := range dealt {
		times[i], neurons[i] = s.time, s.neuron
	}
	return false
}

// distinct returns the numbers that occur, in ascending order.
func distinct(neurons []uint32) []uint32 {
	found := []uint32{}
	if len(neurons) == 0 {
		return found
	}
	// A bit for each number, in pages that are made when needed, so that a few huge numbers cost little memory.
	const pageBits = 16
	pages := make([]*[1 << pageBits / 64]uint64, slices.Max(neurons)>>pageBits+1)
	for _, neuron := range neurons {
		page := &pages[neuron>>pageBits]
		if *page == nil {
			*page = new([1 << pageBits / 64]uint64)
		}
		if word, bit := &(*page)[uint16(neuron)/64], uint64(1)<<(neuron%64); *word&bit == 0 {
			*word |= bit
			found = append(found, neuron)
		}
	}
	slices.Sort(found)
	return found
}
