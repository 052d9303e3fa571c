package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

// noteChance is how unlikely a change of the rate must be in stationary activity
// to get a note.
const noteChance = 1e-3

// fanoAcrossTrials returns the mean Fano factor of the neurons that fired, from
// their counts by trial. Its weight is 0 for a single trial.
func (r *recording) fanoAcrossTrials(d design, counts [][]uint32) fraction {
	n, neurons := float64(len(counts)), len(counts[0])
	fanos, fired, shifts := make([]float64, neurons), make([]float64, neurons), make([]float64, d.cells())
	own := make([]float64, len(counts))
	for i := 0; i < neurons && n > 1; i++ {
		for k := range own {
			own[k] = float64(counts[k][i])
		}
		mean, scatter := stat.MeanVariance(own, nil)
		if mean == 0 {
			continue
		}
		fanos[i], fired[i] = scatter/mean, 1
		for k, count := range own {
			shift := special.Square(count-mean)*n/(n-1) - scatter - fanos[i]*(count-mean)
			shifts[i%d.groups*d.blocks+r.trials[k].firstBlock] += shift / (n * mean)
		}
	}
	return fraction{d.sumOverNeurons(fanos, shifts), d.sumOverNeurons(fired, nil)}
}

// trialsDiffer reports whether the mean rate varies more between the trials than
// between the pieces of each (an F-test at 5%).
func (r *recording) trialsDiffer(m *Moments) bool {
	if r.pieces == 1 {
		return true
	}
	byTrial := m.design
	byTrial.merge = r.pieces
	_, all, _ := m.analyze(m.rate)
	_, between, _ := byTrial.analyze(m.rate)
	dof := all.dof - between.dof
	within := (all.value*all.dof - between.value*between.dof) / dof
	return exceedsChance(between.value/within, between.dof, dof, 0.05)
}

// exceedsChance reports whether a ratio of two variances, with their degrees of
// freedom, is less likely than the given chance.
func exceedsChance(ratio, dof1, dof2, chance float64) bool {
	return ratio > 1 && (ratio > 1e12 || distuv.F{D1: dof1, D2: dof2}.Survival(ratio) < chance)
}

// A rateCourse is the rate of a population against the time in a trial, summed over trials.
type rateCourse struct {
	start, width  float64 // of the first bin
	sums, squares []float64
	trials        float64
	stimulated    bool // the rate follows the same course in each trial
}

// rateCourse is empty for a single trial. Its bins are wide enough for about 100
// spikes, and there are 10 to 400 of them.
func (r *recording) rateCourse(lo, hi int) rateCourse {
	if len(r.trials) < 2 || r.bins < 2 {
		return rateCourse{}
	}
	spikes := 0
	for _, t := range r.trials {
		spikes += int(t.starts[hi] - t.starts[lo])
	}
	perBin := max(1, r.bins/min(200, max(10, spikes/100)))
	for _, round := range []int{10000, 2000, 1000, 200, 100, 20, 10, 2} { // round numbers of milliseconds
		if perBin >= round {
			perBin -= perBin % round
			break
		}
	}
	bins := r.bins / perBin
	c := rateCourse{
		start: r.start, width: float64(perBin) * r.width, trials: float64(len(r.trials)),
		sums: make([]float64, bins), squares: make([]float64, bins),
	}
	var byTrial [][]float64
	for _, t := range r.trials {
		rates, perSecond, perSpike := make([]float64, bins), 1/c.width, 1/(c.width*float64(hi-lo))
		for _, time := range t.times[t.starts[lo]:t.starts[hi]] {
			if bin := int(time * perSecond); bin < bins {
				rates[bin] += perSpike
			}
		}
		for bin, rate := range rates {
			c.sums[bin], c.squares[bin] = c.sums[bin]+rate, c.squares[bin]+rate*rate
		}
		byTrial = append(byTrial, rates)
	}
	c.stimulated = isStimulated(byTrial, floats.ScaleTo(make([]float64, bins), 1/c.trials, c.sums))
	return c
}

// isStimulated reports whether the trial average varies in time by more than the
// trials' departures from it explain, and by 5% of the rate at least. It is an
// analysis of variance whose degrees of freedom allow for correlated bins
// (Box 1954). It overwrites the rates.
func isStimulated(byTrial [][]float64, average []float64) bool {
	trials, bins := float64(len(byTrial)), len(average)
	mean, observed := stat.MeanVariance(average, nil)
	covariances := make([]float64, (bins+1)/2)
	for _, rates := range byTrial {
		floats.Sub(rates, average)
		floats.AddConst(-stat.Mean(rates, nil), rates)
		for lag := range covariances {
			covariances[lag] += floats.Dot(rates[lag:], rates[:bins-lag])
		}
	}
	expected := covariances[0] / (trials * (trials - 1) * float64(bins-1))
	dof := float64(bins - 1)
	if expected > 0 {
		dof = max(1, dof/(2*floats.Dot(covariances, covariances)/special.Square(covariances[0])-1))
	}
	return observed-expected > special.Square(0.05*mean) &&
		exceedsChance(observed/expected, dof, dof*(trials-1), noteChance)
}

// plus adds the trials of another network, if their bins are the same.
func (c rateCourse) plus(other rateCourse) rateCourse {
	if c.trials == 0 {
		return other
	}
	c.stimulated = c.stimulated || other.stimulated
	if len(c.sums) == len(other.sums) && math.Abs(c.start-other.start) < 1e-6*c.width {
		c.sums, c.squares, c.trials = slices.Clone(c.sums), slices.Clone(c.squares), c.trials+other.trials
		floats.Add(c.sums, other.sums)
		floats.Add(c.squares, other.squares)
	}
	return c
}

// FanoAcrossTrials returns the mean Fano factor of the neurons' spike counts. It needs two trials of a network.
func (m *Moments) FanoAcrossTrials() Estimate {
	if m.course.trials == 0 {
		return Undefined()
	}
	return m.estimate(m.fano.ratio()).nonNegative()
}

// Stimulated reports whether the rate follows the same course in each trial.
func (m *Moments) Stimulated() bool { return m.course.stimulated }

// TrialRate returns the rate averaged over neurons and trials, and a note if that changes in time.
func (m *Moments) TrialRate() (curve Curve, note string) {
	c := m.course
	if c.trials == 0 {
		return curve, ""
	}
	curve.Edges = []float64{c.start}
	perSpike := 1 / (c.width * float64(m.Recorded) * c.trials)
	for bin, sum := range c.sums {
		mean := sum / c.trials
		scatter := variance{max(0, c.squares[bin]/c.trials-mean*mean) / (c.trials - 1), c.trials - 1}
		// A few trials may agree by chance, so the noise of Poisson counts is the floor.
		scatter = scatter.atLeast(math.Sqrt(perSpike * (mean + perSpike)))
		curve.append(c.start+(float64(bin)+0.5)*c.width, newEstimate(mean, scatter).nonNegative())
		curve.Edges = append(curve.Edges, c.start+float64(bin+1)*c.width)
	}
	if c.stimulated {
		peak := floats.MaxIdx(curve.Y)
		note = fmt.Sprintf("the trial-averaged rate changes in time, as under a stimulus, "+
			"and peaks at %.3g Hz near %.4g s; "+
			"that counts as a correlation in the timescales and spectra, so choose a --window in which it is steady",
			curve.Y[peak], curve.X[peak])
	}
	return curve, note
}
