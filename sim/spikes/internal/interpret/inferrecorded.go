package interpret

import (
	"cmp"
	"fmt"
	"slices"
)

// settleRecorded sets the recorded neurons. The spikes are renumbered already.
func (in *importer) settleRecorded(first int) error {
	spiking, size := distinct(in.Neurons), in.Size()
	switch ranges := in.options.Recorded; {
	case in.options.OnlySpiking:
		in.Recorded = spiking
	case ranges != nil:
		in.Recorded = []uint32{}
		next := 0
		byFirst := func(a, b Range) int { return cmp.Compare(a.First, b.First) }
		for _, r := range slices.SortedFunc(slices.Values(ranges), byFirst) {
			if r.First < first || r.Last < r.First || r.Last-first >= size {
				return fmt.Errorf("--recorded has %d-%d, but the neurons are %d to %d",
					r.First, r.Last, first, first+size-1)
			}
			for next = max(next, r.First-first); next <= r.Last-first; next++ {
				in.Recorded = append(in.Recorded, uint32(next))
			}
		}
	case in.own == nil:
		in.noteSilent(spiking, first)
	}
	if in.Recorded == nil || len(in.Recorded) == size {
		in.Recorded = nil
		return nil
	}
	for _, neuron := range spiking {
		if _, found := slices.BinarySearch(in.Recorded, neuron); !found {
			return fmt.Errorf("neuron %d has a spike, but is not among the recorded ones (--recorded)",
				int(neuron)+first)
		}
	}
	return nil
}

// noteSilent points out silent neurons, because a missing file or an unrecorded neuron looks the same.
func (in *importer) noteSilent(spiking []uint32, first int) {
	const mostNotes = 12
	start := 0
	for _, p := range in.Populations {
		n, _ := slices.BinarySearch(spiking, uint32(start+p.Size))
		if silent := p.Size - n; silent > 0 && silent*100 >= p.Size && len(in.notes) < mostNotes {
			note := fmt.Sprintf("%d of the %d neurons of %.40q have no spike and count as silent", silent, p.Size,
				p.Name)
			if n > 0 && 2*int(spiking[n-1]-spiking[0]) < p.Size {
				note += fmt.Sprintf("; all spikes come from neurons %d-%d", int(spiking[0])+first,
					int(spiking[n-1])+first)
			}
			in.notef("%s. If a file is missing or they were not recorded, the rate is too low (--recorded).", note)
		}
		start, spiking = start+p.Size, spiking[n:]
	}
}
