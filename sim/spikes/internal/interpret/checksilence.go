package interpret

import (
	"fmt"
	"slices"
	"sort"
	"strings"
)

// What was not recorded looks like silence: the time between trials or files, a monitor that was switched off, rows
// that were filtered out of a table.

// pauses sums up the stretches in which all neurons are silent.
type pauses struct {
	share   float64 // of the window
	longest Span
}

func (p *pauses) add(other pauses) {
	if p.share += other.share; other.longest.End-other.longest.Start > p.longest.End-p.longest.Start {
		p.longest = other.longest
	}
}

// findPauses looks for silences that the activity around them does not explain. A pause lasts twice as long as the 20
// spikes before it and as the 20 after it, which steady trains do by chance less than once in 10⁹ intervals. That
// adapts to bursts and to changes of the rate, and needs no model of them.
func findPauses(times []float64, w Span) (found pauses) {
	const shortest, neighbours = 0.05, enoughSpikes
	n := len(times)
	at := func(i int) float64 { // the ends of the window stand before the first spike and after the last
		switch {
		case i < 0:
			return w.Start
		case i >= n:
			return w.End
		}
		return times[i]
	}
	// comesAgain reports whether a like silence follows as soon as in a rhythm, in one direction from gap i.
	comesAgain := func(i, direction int, length float64) bool {
		const slowestPeriod, longestVolley = 1.1, 0.25
		soon := max(longestVolley, slowestPeriod-length)
		for k, active := i+direction, 0.0; k >= 0 && k <= n && active < soon; k += direction {
			if at(k)-at(k-1) > length/2 {
				return true
			}
			active += at(k) - at(k-1)
		}
		return false
	}
	var counted, ordinary []float64
	for i := 0; i <= n && n > neighbours; i++ {
		length := at(i) - at(i-1)
		if length < shortest {
			continue
		}
		around := max(at(i-1)-at(i-1-neighbours), at(i+neighbours)-at(i))
		if length < around {
			ordinary = append(ordinary, length)
		} else if length > 2*around && !comesAgain(i, -1, length) && !comesAgain(i, 1, length) {
			counted = append(counted, length)
			found.add(pauses{length / (w.End - w.Start), Span{at(i - 1), at(i)}})
		}
	}
	// Where the rate is often low, it may by chance give no spike between two times at which it is high.
	isShorter := func(length float64) bool { return 4*length < found.longest.End-found.longest.Start }
	if len(slices.DeleteFunc(ordinary, isShorter)) > len(slices.DeleteFunc(counted, isShorter)) {
		return pauses{}
	}
	return found
}

// notePauses points out stretches in which all neurons are silent: in a recording, or in its trials.
func (in *importer) notePauses() {
	const mostOverlaid = 100_000
	var found pauses
	window, count, overlay := Span{in.Start, in.End}, float64(len(in.recordings)), &Recording{}
	perTrial := float64(in.extent().spikes) / count
	for _, t := range in.recordings {
		own := findPauses(t.Times, window)
		if len(t.Times) == 0 && perTrial > 2*enoughSpikes {
			own = pauses{1, window}
		}
		found.add(pauses{own.share / count, own.longest})
		if count > 1 && len(overlay.Times)+len(t.Times) <= mostOverlaid {
			overlay.Times = append(overlay.Times, t.Times...)
		}
	}
	slices.Sort(overlay.Times) // sparse trials show a pause only together
	if shared := findPauses(overlay.Times, window); shared.share > found.share {
		found = shared
	}
	if found.share < 0.01 {
		return
	}
	where, remedy := "", "give the --window that was, or cut trials with --events and --around"
	if count > 1 {
		where, remedy = " of a trial", "give the --window or --around that was, and leave out empty trials"
	}
	in.notef("There are gaps in which all neurons are silent, for at least %.0f%% of the time; the longest runs from "+
		"%.6g s to %.6g s%s. If they were not recorded, or their rows were removed, the rates are too low and the "+
		"timescales are wrong: %s.", 100*found.share, found.longest.Start, found.longest.End, where, remedy)
}

// noteMissingNeurons points out silent neurons in a simulation of ours, if there are too few rarely firing ones to
// explain them. A table that was filtered keeps its metadata, and so still lists the neurons that it has lost.
func (in *importer) noteMissingNeurons() {
	const fewSpikes, mostNeurons = 5, 1 << 26
	if in.own == nil || !in.own.Simulated || in.Size() > mostNeurons || in.extent().spikes == 0 {
		return
	}
	counts := make([]uint8, in.Size())
	for _, t := range in.recordings {
		for _, neuron := range t.Neurons {
			counts[neuron] = min(counts[neuron], fewSpikes) + 1
		}
	}
	var lost []string
	start := 0
	for _, p := range in.Populations {
		recorded, rare, often := p.Size, 0, 0
		if in.Recorded != nil {
			upTo := func(end int) int {
				return sort.Search(len(in.Recorded), func(i int) bool { return int(in.Recorded[i]) >= end })
			}
			recorded = upTo(start+p.Size) - upTo(start)
		}
		for _, count := range counts[start:][:p.Size] {
			if count > fewSpikes {
				often++
			} else if count > 0 {
				rare++
			}
		}
		if silent := recorded - rare - often; silent >= 10*(rare+1) && 50*silent >= recorded && often >= rare {
			lost = append(lost, fmt.Sprintf("%d of the %d neurons of %.40q", silent, recorded, p.Name))
		}
		start += p.Size
	}
	if lost != nil {
		in.notef("%s have no spike and count as silent. If their rows were removed, the rate is too low (--recorded).",
			strings.Join(lost[:min(len(lost), 8)], ", and "))
	}
}
