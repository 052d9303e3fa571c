package compare

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"
)

// fewestIntervals is how many intervals a neuron needs to count in MeanCV.
const fewestIntervals = 10

// intervalBin returns the histogram bin of an interval of the given number of
// clock bins: one clock bin wide up to 32, and then 16 to each doubling.
func intervalBin(clockBins uint32) int {
	shift := max(0, bits.Len32(clockBins)-5)
	return 16*shift + int(clockBins>>shift)
}

// intervalEdges returns the edges of the bins that end within half the window.
// On a grid they lie between the lengths that an interval can have.
func (c clock) intervalEdges() []float64 {
	edges := []float64{0}
	for k := 1; 2*k <= c.bins; k += 1 << max(0, bits.Len(uint(k))-5) {
		edges = append(edges, float64(k)*c.width-c.step/2)
	}
	return edges
}

// A variation is the squared CV of one neuron's intervals.
type variation struct{ intervals, squaredCV float64 }

// intervalSums holds the sums over the intervals of a population. An interval
// belongs to the block in which it starts.
type intervalSums struct {
	histogram  []float64   // by cell, then bin
	variations []variation // by neuron
	// By cell, how the blocks move the sum of the CVs that count in MeanCV, and
	// the sum of all squared CVs weighted by their intervals.
	cvShift, squaredShift []float64
}

// add takes one neuron of the recording, whose group starts at firstCell.
func (s *intervalSums) add(r *recording, neuron, firstCell int) variation {
	train := r.train(neuron)
	if len(train) < 2 {
		return variation{}
	}
	bins, perSecond := len(s.histogram)/len(s.cvShift), 1/r.width
	n := float64(len(train) - 1)
	mean := (train[len(train)-1] - train[0]) / n

	var counts, sums, squares [maxBlocks]float64 // of the intervals less their mean
	from := 0
	for b := range r.blocks {
		histogram := s.histogram[(firstCell+b)*bins:][:bins]
		to := min(from+int(r.counts[b][neuron]), len(train)-1)
		var sum, square float64
		for i := from; i < to; i++ {
			interval := train[i+1] - train[i]
			sum += interval - mean
			square += (interval - mean) * (interval - mean)
			if bin := intervalBin(uint32((interval + r.step/2) * perSecond)); bin < len(histogram) {
				// The window holds an interval only if it starts early enough.
				histogram[bin] += r.duration / (r.duration - interval)
			}
		}
		counts[b], sums[b], squares[b] = float64(to-from), sum, square
		from = to
	}
	if mean == 0 {
		return variation{}
	}

	squaredCV := floats.Sum(squares[:]) / (n * mean * mean)
	for b := range r.blocks {
		shift := squares[b]/(mean*mean) - squaredCV*(counts[b]+2*sums[b]/mean)
		s.squaredShift[firstCell+b] += shift
		if n >= fewestIntervals && squaredCV > 0 {
			s.cvShift[firstCell+b] += shift / (2 * n * math.Sqrt(squaredCV))
		}
	}
	return variation{n, squaredCV}
}

// rates returns the rate of intervals in each bin, in Hz. Over the rate of
// spikes it is the share of intervals in the bin.
func (s *intervalSums) rates(c clock, d design, ofGroup []float64) []quantity {
	edges := c.intervalEdges()
	rates := make([]quantity, len(edges)-1)
	sums := make([]float64, d.cells())
	for bin := range rates {
		for cell := range sums {
			sums[cell] = s.histogram[cell*len(rates)+bin]
		}
		room := c.duration - (edges[bin]+edges[bin+1])/2
		rates[bin] = d.mean(sums, ofGroup, c.blockTimes(room)).times(room / c.duration)
	}
	return rates
}

// A fraction is a ratio whose two terms add up over networks.
type fraction struct{ sum, weight quantity }

// sumOverNeurons returns Σ term(v) over the neurons. The shifts, if any, say
// how the blocks of time move it.
func (s *intervalSums) sumOverNeurons(d design, shifts []float64, term func(variation) float64) quantity {
	q := d.constant(0)
	copy(q.deviations, shifts)
	ofGroup, neurons := make([]float64, d.groups), make([]float64, d.groups)
	for i, v := range s.variations {
		ofGroup[i%d.groups] += term(v)
		neurons[i%d.groups]++
	}
	q.value = floats.Sum(ofGroup)
	for cell := range d.cells() {
		g := cell / d.blocks
		q.deviations[cell] += (ofGroup[g] - q.value*neurons[g]/float64(len(s.variations))) / float64(d.blocks)
	}
	return q
}

func (s *intervalSums) meanCV(d design) fraction {
	counts := func(v variation) float64 {
		if v.intervals < fewestIntervals {
			return 0
		}
		return 1
	}
	return fraction{
		sum:    s.sumOverNeurons(d, s.cvShift, func(v variation) float64 { return counts(v) * math.Sqrt(v.squaredCV) }),
		weight: s.sumOverNeurons(d, nil, counts),
	}
}

// squaredCV returns the CV² v at which the measured ones, weighted by their
// intervals, add up to what is expected. Over their sum, n intervals of a gamma
// process follow a Dirichlet distribution in a window of any length, and their
// squared CV has the mean v (n−1)/(n+v).
func (s *intervalSums) squaredCV(d design) fraction {
	measured := s.sumOverNeurons(d, s.squaredShift, func(v variation) float64 { return v.intervals * v.squaredCV })
	// Newton's method rises to the root of this concave function from below.
	var v, slope float64
	for range 50 {
		var expected float64
		slope = 0
		for _, neuron := range s.variations {
			if n := neuron.intervals; n > 1 {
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
	expected := s.sumOverNeurons(d, nil, func(neuron variation) float64 {
		n := max(neuron.intervals, 1)
		return n * (n - 1) * v / (n + v)
	})
	return fraction{measured.plus(-1, expected).through(v*slope, 1), d.constant(slope)}
}

// isi returns the density of the intervals and, at the upper edge of each bin,
// their cumulative distribution.
func (m *moments) isi() (density Curve, cumulative []Estimate) {
	used := len(m.intervals)
	for used > 0 && m.intervals[used-1].value == 0 {
		used--
	}
	edges := m.intervalEdges()
	sum := m.constant(0)
	for bin, rate := range m.intervals {
		share := rate.over(m.rate)
		sum.add(1, share)
		cumulative = append(cumulative, m.estimate(sum))
		if bin < used {
			density.Edges = edges[:bin+2]
			density.append((edges[bin]+edges[bin+1])/2, m.estimate(share.times(1/(edges[bin+1]-edges[bin]))).nonNegative())
		}
	}
	return density, cumulative
}
