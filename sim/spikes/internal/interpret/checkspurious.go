package interpret

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// Some rows are no spikes: placeholders for a missing time, and spikes that a sorter has counted twice.

// findPlaceholder returns a whole number such as −1, if no other time in the files is negative, and else 0.
func (in *importer) findPlaceholder() float64 {
	if in.own != nil || len(in.Times) < enoughSpikes {
		return 0
	}
	lowest := slices.Min(in.Times)
	if lowest >= 0 || lowest != math.Trunc(lowest) || slices.Max(in.Times) <= 0 ||
		slices.ContainsFunc(in.Times, func(t float64) bool { return t < 0 && t != lowest }) {
		return 0
	}
	return lowest
}

// dropPlaceholders leaves out the negative times, if they are the placeholder. The recordings are sorted.
func (in *importer) dropPlaceholders(placeholder float64) {
	if placeholder == 0 {
		return
	}
	count := 0
	for _, t := range in.recordings {
		n, _ := slices.BinarySearch(t.Times, 0)
		t.Times, t.Neurons, count = t.Times[n:], t.Neurons[n:], count+n
	}
	in.notef("%d times are %g, and no other is negative. They are taken for placeholders, and left out.",
		count, placeholder)
}

// dropDuplicates applies --min-interval.
func (in *importer) dropDuplicates() {
	if in.options.MinInterval == 0 {
		return
	}
	before, previous := in.extent().spikes, map[uint32]float64{}
	for _, t := range in.recordings {
		clear(previous)
		kept := 0
		for i, time := range t.Times {
			if last, seen := previous[t.Neurons[i]]; !seen || time-last > in.options.MinInterval+outline.Slack(time) {
				previous[t.Neurons[i]] = time
				t.Times[kept], t.Neurons[kept] = time, t.Neurons[i]
				kept++
			}
		}
		t.Times, t.Neurons = t.Times[:kept], t.Neurons[:kept]
	}
	in.notef("%d of %d spikes follow another of their neuron within --min-interval, and are left out.",
		before-in.extent().spikes, before)
}

// shortInterval is below any refractory time, and lies between the steps of the usual clocks.
const shortInterval = 0.52e-3

// countShortIntervals counts, in a sample, the intervals of single neurons below shortInterval, those up to three
// times as long, and all.
func (in *importer) countShortIntervals() (short, next, all float64) {
	const sample = 1_000_000
	previous, left := map[uint32]float64{}, sample
	for _, t := range in.recordings {
		clear(previous)
		for i, neuron := range t.Neurons[:min(len(t.Neurons), left)] {
			if before, seen := previous[neuron]; seen {
				if all++; t.Times[i]-before < shortInterval {
					short++
				} else if t.Times[i]-before < 3*shortInterval {
					next++
				}
			}
			previous[neuron], left = t.Times[i], left-1
		}
	}
	return short, next, all
}

// noteDuplicates points out intervals that are too short for a neuron, if they are more than twice as dense as
// slightly longer ones. In Poisson trains the two are equally dense, and after a refractory time the short are rarer.
func (in *importer) noteDuplicates() {
	if in.own != nil && in.own.Simulated || in.options.MinInterval > 0 || in.stampsAreCoarse() {
		return
	}
	short, next, all := in.countShortIntervals()
	if excess := short - next/2; short-next > 3*math.Sqrt(short+next) && excess > all/2000 {
		in.notef("%.2g%% of the spikes follow another of their neuron within 0.5 ms, and look like duplicates that a "+
			"sorter has counted twice. They shorten τc: remove them with --min-interval 0.5ms.", 100*excess/all)
	}
}

// stampsAreCoarse reports whether the last times lie on a grid of more than 1 ms, on which a neuron may well fire
// twice at once.
func (in *importer) stampsAreCoarse() bool {
	var gaps []float64
	for _, t := range slices.Backward(in.recordings) {
		for i := len(t.Times) - 1; i > 0 && len(gaps) < 1000; i-- {
			if gap := t.Times[i] - t.Times[i-1]; gap > 1e-7 {
				gaps = append(gaps, gap)
			}
		}
	}
	step := slices.Min(append(gaps, math.Inf(1)))
	return step > 2*shortInterval && !slices.ContainsFunc(gaps, func(gap float64) bool {
		return math.Abs(math.Remainder(gap/step, 1)) > 0.1
	})
}
