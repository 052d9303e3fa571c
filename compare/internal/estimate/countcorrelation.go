package estimate

import (
	"math"

	"github.com/spikefield/spikefield/internal/statistic"
)

// The correlations of all pairs of neurons follow from each neuron's covariance with the sum of the others, so they
// take a time that is linear in the spikes. A count is measured from its neuron's mean over all trials.

// mostCountBins bounds the memory. It is 19 days.
const mostCountBins = 1 << 24

// pairMoments hold the mean covariance of two neurons' counts over the mean variance of one, and the same for counts
// that are scaled to a variance of 1, which is the mean of Pearson's coefficients.
type pairMoments struct{ plain, scaled fraction }

// countBins cuts all trials into the windows in which spikes are counted.
type countBins struct {
	*recording
	perSecond float64
	perTrial  int
}

// each calls use for each bin in which a neuron has spikes. The bins count through all trials.
func (c countBins) each(neuron int, use func(bin, block int, count float64)) {
	for k, t := range c.trials {
		for train := t.train(neuron); len(train) > 0 && int(train[0]*c.perSecond) < c.perTrial; {
			bin, n := int(train[0]*c.perSecond), 1
			for n < len(train) && int(train[n]*c.perSecond) == bin {
				n++
			}
			use(k*c.perTrial+bin, t.firstBlock+bin*c.pieces/c.perTrial, float64(n))
			train = train[n:]
		}
	}
}

func (r *recording) pairMoments(d design, lo, hi int) pairMoments {
	width := statistic.CountWindow
	if r.step > 2*binWidth { // bins with unequal numbers of steps would look like a shared fluctuation
		width = r.step * max(1, math.Round(width/r.step))
	}
	perTrial := math.Floor(r.Duration/width + 1e-6)
	bins := perTrial * float64(len(r.trials))
	if hi-lo < 2 || bins < maxBlocks || bins > mostCountBins {
		none := fraction{d.constant(0), d.constant(0)}
		return pairMoments{none, none}
	}
	c := countBins{r, 1 / width, int(perTrial)}
	means, ones, scales := make([]float64, hi-lo), make([]float64, hi-lo), make([]float64, hi-lo)
	for i := range means {
		var sum, squares float64
		c.each(lo+i, func(_, _ int, count float64) { sum, squares = sum+count, squares+count*count })
		if means[i], ones[i] = sum/bins, 1; squares*bins > sum*sum {
			scales[i] = bins / math.Sqrt(squares*bins-sum*sum)
		}
	}
	return pairMoments{c.covariance(d, lo, means, ones), c.covariance(d, lo, means, scales)}
}

// covariance returns the mean covariance and the mean variance of weighted counts. A weight of 0 leaves a neuron out.
func (c countBins) covariance(d design, lo int, means, weights []float64) fraction {
	summed, ofGroup := make([]float64, c.perTrial*len(c.trials)), make([]float64, d.groups)
	var mean, neurons float64
	for i, weight := range weights {
		if weight > 0 {
			c.each(lo+i, func(bin, _ int, count float64) { summed[bin] += weight * count })
			mean, neurons = mean+weight*means[i], neurons+1
			ofGroup[i%d.groups]++
		}
	}
	if neurons < 2 {
		return fraction{d.constant(0), d.constant(0)}
	}
	ofBlock, inBlock := make([]float64, d.blocks), make([]float64, d.blocks)
	for bin := range summed {
		b := c.trials[bin/c.perTrial].firstBlock + bin%c.perTrial*c.pieces/c.perTrial
		summed[bin] -= mean
		ofBlock[b], inBlock[b] = ofBlock[b]+1, inBlock[b]+summed[bin]
	}
	shared, own := make([]float64, d.cells()), make([]float64, d.cells())
	for i, weight := range weights {
		var withAll, withItself [maxBlocks]float64
		c.each(lo+i, func(bin, b int, count float64) {
			withAll[b] += count * summed[bin]
			withItself[b] += count * (count - 2*means[i])
		})
		for b := range d.blocks {
			cell, squares := i%d.groups*d.blocks+b, weight*weight*(withItself[b]+ofBlock[b]*means[i]*means[i])
			own[cell] += squares
			shared[cell] += (weight*(withAll[b]-means[i]*inBlock[b]) - squares) / (neurons - 1)
		}
	}
	return fraction{d.mean(shared, ofGroup, ofBlock), d.mean(own, ofGroup, ofBlock)}
}

// CountCorrelation returns the mean covariance of two neurons' spike counts, over the mean variance of one's.
func (m *Moments) CountCorrelation() Estimate { return m.estimateOfPairs(m.pairCounts.plain) }

// MeanPearson returns the mean of Pearson's coefficient of the spike counts, over all pairs of neurons that fired.
func (m *Moments) MeanPearson() Estimate { return m.estimateOfPairs(m.pairCounts.scaled) }

// estimateOfPairs allows for a neuron's being either one of a pair. That doubles how far the choice of the neurons
// moves the covariance, and the cells hold it once.
func (m *Moments) estimateOfPairs(f fraction) Estimate {
	q := f.ratio()
	if m.Networks > 1 || math.IsNaN(q.value) {
		return m.estimate(q)
	}
	_, time, residual := m.analyze(q)
	neurons, _, doubled := m.analyze(q.plus(1/f.weight.value, f.sum))
	return m.estimateWith(q, residual.plus(time.beyond(residual)).plus(neurons.beyond(doubled)))
}
