package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// unseenEvents is the SD of a count of 0: its 95% interval reaches the 3.7
// events that could still be expected.
const unseenEvents = 3.69 / 1.96

// Rate returns the mean rate, with the error that it has for the ensemble of networks.
func (m *Moments) Rate() Estimate {
	return m.estimateWith(m.rate, m.atLeastOneSpike(m.variance(m.rate))).nonNegative()
}

// SharedRateError returns the SD that the fluctuations which all neurons share give to one network's mean rate.
func (m *Moments) SharedRateError() float64 {
	_, time, residual := m.analyze(m.rate)
	return time.beyond(residual).sd()
}

// atLeastOneSpike keeps the error of a rate from vanishing with the spikes.
func (m *Moments) atLeastOneSpike(v variance) variance {
	if m.rate.value == 0 {
		return known(unseenEvents / m.Exposure())
	}
	return v.atLeast(1 / m.Exposure())
}

// RateSD returns the spread of the long-run rates. It rests on pairs of spikes, and allows
// for the few pairs that a sparse recording may lack by chance.
func (m *Moments) RateSD() Estimate {
	perPair := 2 / (m.Exposure() * m.CountedTime())
	return m.estimateWith(m.rateVariance, m.variance(m.rateVariance).atLeast(unseenEvents*perPair)).root()
}

// Rates returns each neuron's spike count over its time, for one network after the other, and
// their SD within a network, which includes the counting noise.
func (m *Moments) Rates() (rates []float64, sd float64) {
	rates, variance := make([]float64, 0, len(m.kept)*m.Recorded), 0.0
	for k, network := range m.kept {
		for _, count := range network.totals(len(network.counts)) {
			rates = append(rates, float64(count)/(float64(len(network.counts))*m.Duration))
		}
		variance += stat.Variance(rates[k*m.Recorded:], nil) / float64(len(m.kept))
	}
	return rates, math.Sqrt(variance)
}

// rateVariance returns the variance of the long-run rates of the neurons from
// lo up to hi. It is the covariance, across neurons, between the rates in two
// blocks of time that belong to different trials or, in a single one, lie
// further apart than the correlations reach. Counting noise is independent
// between such blocks and drops out, as does any fluctuation that all neurons share.
func (r *recording) rateVariance(d design, lo, hi int, reach float64) quantity {
	n := float64(hi - lo)
	if n < 2 || d.blocks < 4 && len(r.trials) == 1 {
		return d.constant(math.NaN())
	}
	gap := min(d.blocks/2, 1+max(1, int(math.Ceil(reach*float64(d.blocks)/r.Duration))))
	near := func(b int) (from, to int) { // the blocks that are no partners of b
		if len(r.trials) > 1 {
			return b - b%r.pieces, b - b%r.pieces + r.pieces
		}
		return max(0, b-gap+1), min(d.blocks, b+gap)
	}
	times := r.blockTimes(r.Duration)
	var means, partners [maxBlocks]float64
	for i := lo; i < hi; i++ {
		counts := r.blockCounts(i)
		floats.AddScaled(means[:], 1/n, counts[:])
	}
	for b := range d.blocks {
		from, to := near(b)
		partners[b] = float64(d.blocks - (to - from))
	}
	pairs := floats.Sum(partners[:])

	products := make([]float64, d.cells())
	for i := lo; i < hi; i++ {
		var before [maxBlocks + 1]float64
		rates := r.blockCounts(i)
		for b, time := range times {
			rates[b] = (rates[b] - means[b]) / time
			before[b+1] = before[b] + rates[b]
		}
		cells := products[(i-lo)%d.groups*d.blocks:][:d.blocks]
		for b := range cells {
			from, to := near(b)
			cells[b] += rates[b] * (before[from] + before[d.blocks] - before[to]) / (pairs * (n - 1))
		}
	}

	q := d.constant(0)
	rows := make([]float64, d.groups)
	for cell, product := range products {
		rows[cell/d.blocks] += product
		q.value += product
	}
	sizes := groupSizes(hi-lo, d.groups)
	for cell, product := range products {
		g, b := cell/d.blocks, cell%d.blocks
		// A block enters a product as either factor, hence the 2.
		q.deviations[cell] = (rows[g]-q.value*sizes[g]/n)/float64(d.blocks) + 2*(product-rows[g]*partners[b]/pairs)
	}
	return q
}

// rateMoments returns the mean of the neurons' measured rates in a trial, and
// the mean of their squares.
func (r *recording) rateMoments(d design, lo, hi int) (rate, squared quantity) {
	counts, squares := make([]float64, d.cells()), make([]float64, d.cells())
	times := r.pieceTimes(r.Duration)
	for _, t := range r.trials {
		for i := lo; i < hi; i++ {
			own, firstCell := float64(len(t.train(i)))/r.Duration, (i-lo)%d.groups*d.blocks+t.firstBlock
			for p, time := range times {
				count := float64(t.counts[p][i])
				counts[firstCell+p] += count
				squares[firstCell+p] += own * (2*count - own*time)
			}
		}
	}
	sizes, times := groupSizes(hi-lo, d.groups), r.blockTimes(r.Duration)
	return d.mean(counts, sizes, times), d.mean(squares, sizes, times)
}

// groupSizes returns the sizes of the groups when neurons are dealt in turn.
func groupSizes(neurons, groups int) []float64 {
	sizes := make([]float64, groups)
	for g := range sizes {
		sizes[g] = float64((neurons - g + groups - 1) / groups)
	}
	return sizes
}

// A CountHistogram sorts the neurons by their number of spikes.
type CountHistogram struct {
	Limits []float64   // bin k holds the counts from limits[k] up to limits[k+1], whole numbers
	shares [][]float64 // of the neurons, by network and then bin
	size   float64     // neurons in a network
}

// countedTrials returns the number of trials that every network has. The
// histograms count spikes in these, so that all neurons have the same counting noise.
func (m *Moments) countedTrials() int {
	return len(slices.MinFunc(m.kept, func(a, b *networkData) int { return len(a.counts) - len(b.counts) }).counts)
}

// CountedTime returns the time over which the histograms count a neuron's spikes.
func (m *Moments) CountedTime() float64 { return float64(m.countedTrials()) * m.Duration }

// Histogram returns a histogram of at most the given number of bins.
func (m *Moments) Histogram(bins int) CountHistogram {
	var all []uint32
	for _, network := range m.kept {
		all = append(all, network.totals(m.countedTrials())...)
	}
	lowest := slices.Min(all)
	span := int(slices.Max(all)-lowest) + 1
	width := (span + bins - 1) / bins
	bins = (span + width - 1) / width

	h := CountHistogram{size: float64(m.Recorded)}
	for k := range bins + 1 {
		h.Limits = append(h.Limits, float64(lowest)+float64(k*width))
	}
	for counts := range slices.Chunk(all, m.Recorded) {
		shares := make([]float64, bins)
		for _, count := range counts {
			shares[int(count-lowest)/width] += 1 / h.size
		}
		h.shares = append(h.shares, shares)
	}
	return h
}

// Share returns the share of the neurons in the bins from lo up to hi.
func (h CountHistogram) Share(lo, hi int) Estimate {
	shares := make([]float64, len(h.shares))
	for network, all := range h.shares {
		for _, share := range all[lo:hi] {
			shares[network] += share
		}
	}
	if n := float64(len(shares)); n > 1 {
		mean, between := stat.MeanVariance(shares, nil)
		return newEstimate(mean, variance{between / n, n - 1})
	}
	// Two more neurons on either side keep an error for an empty bin (Agresti and Coull 1998).
	p := (shares[0]*h.size + 2) / (h.size + 4)
	return newEstimate(shares[0], known(math.Sqrt(p*(1-p)/(h.size+4))))
}

// RateHistogram has more bins for more neurons, by Rice's rule.
func (m *Moments) RateHistogram() CountHistogram {
	return m.Histogram(min(80, int(math.Ceil(2*math.Cbrt(float64(len(m.kept)*m.Recorded))))))
}

// RateDensity returns the histogram of the measured rates. A count stands for
// the rates within half a spike of it, so the first edge may be negative.
func (m *Moments) RateDensity() Curve {
	h := m.RateHistogram()
	var curve Curve
	for _, limit := range h.Limits {
		curve.Edges = append(curve.Edges, (limit-0.5)/m.CountedTime())
	}
	for k := range len(h.Limits) - 1 {
		e, width := h.Share(k, k+1).nonNegative(), curve.Edges[k+1]-curve.Edges[k]
		curve.append(curve.Edges[k]+width/2, e.times(1/width))
	}
	return curve
}

// NetworkRate returns the mean rate of this one network, and not that of the
// ensemble: only the neurons that were not recorded add a sampling error.
func (m *Moments) NetworkRate(size int) Estimate {
	if m.Networks > 1 {
		return m.Rate()
	}
	neurons, time, residual := m.analyze(m.rate)
	unrecorded := neurons.beyond(residual)
	unrecorded.value *= 1 - float64(m.Recorded)/float64(size)
	v := m.atLeastOneSpike(time.plus(unrecorded))
	e := newEstimate(m.rate.value, v).nonNegative()
	e.NoiseShare = 1 - unrecorded.value/v.value
	return e
}
