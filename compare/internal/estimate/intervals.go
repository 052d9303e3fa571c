package estimate

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// FewestIntervals is how many intervals a neuron needs to count in MeanCV.
const FewestIntervals = 10

// intervalBin returns the histogram bin of an interval of the given number of
// clock bins: one clock bin wide up to 32, and then 16 to each doubling.
func intervalBin(clockBins uint32) int {
	shift := max(0, bits.Len32(clockBins)-5)
	return 16*shift + int(clockBins>>shift)
}

// IntervalEdges returns the edges of the bins that end within half the window.
// On a grid they lie between the lengths that an interval can have.
func (c clock) IntervalEdges() []float64 {
	edges := []float64{0}
	for k := 1; 2*k <= c.bins; k += 1 << max(0, bits.Len(uint(k))-5) {
		edges = append(edges, float64(k)*c.width-c.step/2)
	}
	return edges
}

// A variation is the squared CV of one neuron's intervals.
type variation struct{ intervals, squaredCV float64 }

// intervalSums holds the sums over the intervals of a population. An interval
// belongs to the block in which it starts, and never spans two trials.
type intervalSums struct {
	histogram []float64        // by cell, then bin
	short     []shortIntervals // by group
	// For each neuron, the variation in each trial, and that of all its trials together.
	byTrial, overall [][]variation
	// By cell, how the blocks move the sum of the CVs that count in MeanCV, and
	// the sum of all squared CVs weighted by their intervals.
	cvShift, squaredShift []float64
}

func newIntervalSums(c clock, d design, neurons int) *intervalSums {
	return &intervalSums{
		histogram: make([]float64, d.cells()*(len(c.IntervalEdges())-1)), short: make([]shortIntervals, d.groups),
		byTrial: make([][]variation, neurons), overall: make([][]variation, neurons),
		cvShift: make([]float64, d.cells()), squaredShift: make([]float64, d.cells()),
	}
}

// intervalMoments are, for each block, the number of a neuron's intervals, and
// the sum and the sum of squares of their differences from a mean.
type intervalMoments struct {
	mean                  float64
	counts, sums, squares [maxBlocks]float64
}

// variation returns the squared CV, and how each block moves it times the intervals.
func (m *intervalMoments) variation() (v variation, shifts [maxBlocks]float64) {
	if !(m.mean > 0) {
		return v, shifts
	}
	v.intervals = floats.Sum(m.counts[:])
	v.squaredCV = max(0, floats.Sum(m.squares[:])/(v.intervals*m.mean*m.mean))
	for b := range shifts {
		shifts[b] = m.squares[b]/(m.mean*m.mean) - v.squaredCV*(m.counts[b]+2*m.sums[b]/m.mean)
	}
	return v, shifts
}

// add takes a neuron of the recording, which has the given place in its population.
func (s *intervalSums) add(r *recording, neuron, place int) {
	group := place % len(s.short)
	firstCell := group * r.blocks
	var all intervalMoments
	span, intervals := 0.0, 0
	for _, t := range r.trials {
		if train := t.train(neuron); len(train) > 1 {
			span, intervals = span+train[len(train)-1]-train[0], intervals+len(train)-1
		}
	}
	all.mean = span / float64(intervals)

	for _, t := range r.trials {
		if len(t.train(neuron)) < 2 {
			continue
		}
		one := s.addTrial(r, t, neuron, group)
		v, shifts := one.variation()
		s.byTrial[place] = append(s.byTrial[place], v)
		offset := one.mean - all.mean
		for b := t.firstBlock; b < t.firstBlock+r.pieces; b++ {
			s.squaredShift[firstCell+b] += shifts[b]
			all.counts[b] += one.counts[b]
			all.sums[b] += one.sums[b] + offset*one.counts[b]
			all.squares[b] += one.squares[b] + offset*(2*one.sums[b]+offset*one.counts[b])
		}
	}
	if v, shifts := all.variation(); v.intervals >= FewestIntervals {
		s.overall[place] = []variation{v}
		if v.squaredCV > 0 {
			slope := 1 / (2 * v.intervals * math.Sqrt(v.squaredCV))
			floats.AddScaled(s.cvShift[firstCell:][:r.blocks], slope, shifts[:r.blocks])
		}
	}
}

// addTrial puts the intervals of one train into the histograms.
func (s *intervalSums) addTrial(r *recording, t *trial, neuron, group int) (m intervalMoments) {
	train, short := t.train(neuron), &s.short[group]
	bins, perSecond := len(s.histogram)/len(s.cvShift), 1/r.width
	mean := (train[len(train)-1] - train[0]) / float64(len(train)-1)
	from := 0
	for p, counts := range t.counts {
		b := t.firstBlock + p
		histogram := s.histogram[(group*r.blocks+b)*bins:][:bins]
		to := min(from+int(counts[neuron]), len(train)-1)
		var sum, square float64
		for i := from; i < to; i++ {
			interval := train[i+1] - train[i]
			sum += interval - mean
			square += (interval - mean) * (interval - mean)
			short.add(interval)
			bin := intervalBin(uint32((interval + r.step/2) * perSecond))
			if bin < len(histogram) {
				// The window holds an interval only if it starts early enough.
				histogram[bin] += r.Duration / (r.Duration - interval)
			}
		}
		m.counts[b], m.sums[b], m.squares[b] = float64(to-from), sum, square
		from = to
	}
	m.mean = mean
	return m
}

// rates returns the rate of intervals in each bin, in Hz. Over the rate of
// spikes it is the share of intervals in the bin.
func (s *intervalSums) rates(r *recording, d design, ofGroup []float64) []quantity {
	edges := r.IntervalEdges()
	rates := make([]quantity, len(edges)-1)
	sums := make([]float64, d.cells())
	for bin := range rates {
		for cell := range sums {
			sums[cell] = s.histogram[cell*len(rates)+bin]
		}
		room := r.Duration - (edges[bin]+edges[bin+1])/2
		rates[bin] = d.mean(sums, ofGroup, r.blockTimes(room)).times(room / r.Duration)
	}
	return rates
}

// sumOverVariations returns Σ term(v) over the variations of all neurons.
func sumOverVariations(d design, byNeuron [][]variation, shifts []float64, term func(variation) float64) quantity {
	terms := make([]float64, len(byNeuron))
	for i, variations := range byNeuron {
		for _, v := range variations {
			terms[i] += term(v)
		}
	}
	return d.sumOverNeurons(terms, shifts)
}

func (s *intervalSums) meanCV(d design) fraction {
	return fraction{
		sum:    sumOverVariations(d, s.overall, s.cvShift, func(v variation) float64 { return math.Sqrt(v.squaredCV) }),
		weight: sumOverVariations(d, s.overall, nil, func(variation) float64 { return 1 }),
	}
}

// squaredCV returns the CV² v at which the measured ones, weighted by their
// intervals, add up to what is expected. Over their sum, n intervals of a gamma
// process follow a Dirichlet distribution in a window of any length, and their
// squared CV has the mean v (n−1)/(n+v).
func (s *intervalSums) squaredCV(d design) fraction {
	measured := sumOverVariations(d, s.byTrial, s.squaredShift, func(v variation) float64 {
		return v.intervals * v.squaredCV
	})
	trains := slices.Concat(s.byTrial...)
	// Newton's method rises to the root of this concave function from below.
	var v, slope float64
	for range 50 {
		var expected float64
		slope = 0
		for _, train := range trains {
			if n := train.intervals; n > 1 {
				expected += n * (n - 1) * v / (n + v)
				slope += n * n * (n - 1) / ((n + v) * (n + v))
			}
		}
		if slope == 0 {
			return fraction{d.constant(0), d.constant(0)}
		}
		step := (measured.value - expected) / slope
		if v += step; step <= 1e-10*v {
			break
		}
	}
	expected := sumOverVariations(d, s.byTrial, nil, func(train variation) float64 {
		n := max(train.intervals, 1)
		return n * (n - 1) * v / (n + v)
	})
	return fraction{measured.plus(-1, expected).through(v*slope, 1), d.constant(slope)}
}

// MeanCV returns the mean of the CVs of the neurons with [FewestIntervals] or more.
func (m *Moments) MeanCV() Estimate { return m.estimate(m.meanCV.ratio()) }

// CV returns the root of the mean CV² of all neurons, which a short window does not lower.
func (m *Moments) CV() Estimate { return m.estimate(m.squaredCV.ratio()).root() }

// ISI returns the density of the intervals and, at the upper edge of each bin,
// their cumulative distribution.
func (m *Moments) ISI() (density Curve, cumulative []Estimate) {
	used := len(m.intervals)
	for used > 0 && m.intervals[used-1].value == 0 {
		used--
	}
	edges := m.IntervalEdges()
	sum := m.constant(0)
	for bin, rate := range m.intervals {
		share := rate.over(m.rate)
		sum.add(1, share)
		cumulative = append(cumulative, m.estimate(sum))
		if bin < used {
			density.Edges = edges[:bin+2]
			width := edges[bin+1] - edges[bin]
			density.append(edges[bin]+width/2, m.estimate(share.times(1/width)).nonNegative())
		}
	}
	return density, cumulative
}
