package compare

import (
	"fmt"
	"math"
	"strings"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/rhythm"
	"github.com/spikefield/spikefield/theory"
)

// depthTolerance is the difference in depth that always agrees. It is absolute, since a shallow fluctuation hardly
// changes how single neurons fire, whatever its ratio to the predicted one.
const depthTolerance = rhythm.Deep / 2

// rhythmChecks compares the fluctuations that the neurons share with the predicted ones.
func (p *pairing) rhythmChecks(prediction *theory.Prediction) []Check {
	if prediction.Closure != theory.Mesoscopic {
		return []Check{p.asynchrony(prediction.Stability)}
	}
	depth := p.against(Synchrony, p.Depth, p.expected.Depth, max(depthTolerance, p.tolerances.Other*p.expected.Depth))
	if math.IsNaN(p.expected.Depth) {
		depth.Note = "the theory gives no depth for this population"
	}
	if !p.sustained && !p.expected.Sustained {
		p.mentionPeak(&depth)
		return []Check{depth}
	}
	f := p.expected.Frequency
	frequency := p.against(RhythmFrequency, p.RhythmFrequency, f, p.tolerances.Other*f)
	if math.IsNaN(f) {
		frequency.Note = "the theory has no clear peak, but " + p.fluctuation()
	} else if math.IsNaN(p.RhythmFrequency.Value) {
		frequency.Note = "the spikes show no clear peak"
	}
	return []Check{depth, frequency}
}

// against checks a measured number against a predicted one that has no error.
func (p *pairing) against(s Statistic, e Estimate, predicted, tolerance float64) Check {
	g := newGap(e, predicted, predictionError{})
	check := p.checkOfGap(s, g, predicted, tolerance)
	check.decide(g, p.moments.Networks, p.moments.Duration)
	if p.moments.Networks == 1 {
		check.addNote(noWiringSpread)
	}
	return check
}

// asynchrony is the check under a closure that assumes an asynchronous state. Only an excess of depth counts
// against it, and a sustained rhythm always does. Without a predicted depth, that of independent neurons stands in.
func (p *pairing) asynchrony(stability *theory.Stability) Check {
	predicted, unstable := p.expected.Depth, stability != nil && stability.State == theory.Unstable
	if math.IsNaN(predicted) {
		predicted = 0
	}
	limit := predicted + max(depthTolerance, predicted) // linear response may miss a factor of two
	if p.sustained {
		predicted, limit = 0, min(limit, rhythm.Deep) // the closure has no such rhythm, whatever its linear response
	}
	check := p.checkOfGap(Synchrony, newGap(p.Depth, predicted, predictionError{}), predicted, limit-predicted)
	check.Verdict = verdict(p.Depth.Low, p.Depth.High, limit)
	switch {
	case math.IsNaN(p.Depth.Value):
		check.Note = "it takes two neurons that fire, and a longer recording, to measure what they share"
	case check.Verdict == Inconclusive:
		check.Note = "the depth may lie on either side of its limit; record more neurons, or for longer"
	case check.Verdict == Agrees && p.peakDepth > rhythm.Deep:
		check.Verdict = Inconclusive
		check.Note = "the spikes may have a deep rhythm, but its peak is not clear; record for longer"
	case check.Verdict == Agrees && unstable:
		check.Verdict = Inconclusive
		check.Note = "the theory finds the asynchronous state unstable, but these spikes show no oscillation"
	case check.Verdict == Agrees && check.High < -depthTolerance:
		check.Note = "the spikes show less synchrony than predicted; only an excess counts against the theory"
	case check.Verdict == Agrees:
	case p.sustained:
		check.Note = p.fluctuation() + ". This closure assumes that there is no such rhythm; try --closure mesoscopic"
	case unstable:
		check.Note = "the asynchronous state is unstable, and " + p.fluctuation()
	case math.IsNaN(p.expected.Depth):
		check.Verdict = Inconclusive
		check.Note = p.fluctuation() + ", and the theory has no spectrum to set against that"
	default:
		check.Note = p.fluctuation() + ", far more than predicted"
	}
	p.mentionPeak(&check)
	return check
}

// mentionPeak adds the measured frequency to a check whose note lacks it.
func (p *pairing) mentionPeak(check *Check) {
	if text := p.fluctuation(); p.RhythmFrequency.Value > 0 && !strings.Contains(check.Note, text) {
		check.addNote(text)
	}
}

// fluctuation describes the measured depth and frequency.
func (p *Population) fluctuation() string {
	text := fmt.Sprintf("the population's rate fluctuates by %.0f%% of its mean", 100*p.Depth.Value)
	if f := p.RhythmFrequency.Value; f > 0 {
		text += ", at " + digits.Significant(f, 3) + " Hz"
	}
	return text
}

// expectRhythms gives each pairing its predicted population spectrum and the rhythm in it, over the measured
// bands. The prediction's Oscillation stands for the deepest, and gives the others a frequency if they lack one.
func expectRhythms(pairs []*pairing, prediction *theory.Prediction, cross spectra) {
	recorded, one := make([]int, len(prediction.Populations)), make([]int, len(prediction.Populations))
	for _, p := range pairs {
		recorded[p.index], one[p.index] = p.Recorded, 1
	}
	summed, single := cross.ofPopulations(recorded), cross.ofPopulations(one)
	for _, p := range pairs {
		s := rhythm.Spectrum{Rate: p.predicted.Rate, Edges: p.PopulationSpectrum.Edges}
		if p.summed = summed[p.index]; p.summed != nil && single[p.index] != nil && p.Recorded > 1 {
			s.Shared = p.summed.bandMeans(s.Edges)
			for k, own := range single[p.index].bandMeans(s.Edges) {
				s.Shared[k] = (s.Shared[k] - own) * s.Rate / float64(p.Recorded-1)
			}
		}
		p.expected = rhythm.Find(s)
	}
	o := prediction.Oscillation
	if o == nil {
		return
	}
	// Which population that is shows only if all were recorded. Otherwise the spectra must do.
	var deepest *pairing
	for _, p := range pairs {
		if math.IsNaN(p.expected.Frequency) {
			p.expected.Frequency = o.Frequency
		}
		if deepest == nil || p.isDeeperThan(deepest) {
			deepest = p
		}
	}
	if deepest != nil && len(pairs) == len(prediction.Populations) {
		deepest.expected = rhythm.Rhythm{Depth: o.Depth, Frequency: o.Frequency, Sustained: true}
	}
}

// isDeeperThan goes by the predicted spectra if there are any, and else by the spikes.
func (p *pairing) isDeeperThan(other *pairing) bool {
	if math.IsNaN(p.expected.Depth + other.expected.Depth) {
		return p.Depth.Value > other.Depth.Value || math.IsNaN(other.Depth.Value)
	}
	return p.expected.Depth > other.expected.Depth
}
