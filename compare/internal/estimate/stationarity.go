package estimate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// NotStationary starts the note of [Moments.StationarityNote], so that a caller who knows of a stimulus can drop it.
const NotStationary = "the rate is not stationary"

// leastChange is the difference between two rates, as a share of their mean, from which it counts.
const leastChange = 0.15

// StationarityNote is empty unless the population's rate changes within a recording: along a line, or between one
// stretch of its blocks of time and the rest. The change must stand out from the scatter that it leaves, so rhythms
// and shared fluctuations do not count. [Moments.TrialRate] does the same for trials.
func (m *Moments) StationarityNote() string {
	if m.Trials > m.Networks || m.blocks < maxBlocks || m.Spikes == 0 {
		return ""
	}
	const n = maxBlocks
	mean, times := m.rate.value, m.pieceTimes(m.Duration)
	var excess, places [n]float64 // of the rate in each block, over the mean
	for cell, deviation := range m.rate.deviations[:m.cells()] {
		excess[cell%n] += deviation * m.Duration / times[cell%n]
	}
	floats.AddConst(-stat.Mean(excess[:], nil), excess[:])
	floats.Span(places[:], -0.5, 0.5)

	slope := floats.Dot(places[:], excess[:]) / floats.Dot(places[:], places[:])
	explained, change := slope*floats.Dot(places[:], excess[:]), slope
	words := fmt.Sprintf("it moves from about %.3g Hz to %.3g Hz", max(0, mean-slope/2), max(0, mean+slope/2))
	for from := range n {
		for to := from + 1; to <= n && to-from < n; to++ {
			length, sum := float64(to-from), floats.Sum(excess[from:to])
			if step := sum/length + sum/(n-length); step*sum > explained*(1+1e-9) {
				explained, change = step*sum, step
				words = fmt.Sprintf("it is %.3g Hz from about %.3g s to %.3g s into the window, and %.3g Hz elsewhere",
					max(0, mean+sum/length), floats.Sum(times[:from]), floats.Sum(times[:to]),
					max(0, mean-sum/(n-length)))
			}
		}
	}
	// A few counts may agree by chance, so the scatter of Poisson trains is the floor.
	scatter := max((floats.Dot(excess[:], excess[:])-explained)/(n-2), n*max(mean, math.Abs(change))/m.Exposure())
	const shapes = n * (n - 1) / 2
	if math.Abs(change) < leastChange*mean || !exceedsChance(explained/scatter, 1, n-2, noteChance/shapes) {
		return ""
	}
	return NotStationary + ": " + words + "; that counts as a slow correlation in the timescales and spectra, " +
		"so choose a --window in which it is steady"
}
