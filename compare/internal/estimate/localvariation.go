package estimate

import "github.com/spikefield/spikefield/internal/special"

// localVariation returns the sum of the neurons' LV, and the number of those that count. LV is the mean of
// 3 ((a − b)/(a + b))² over successive intervals a and b of one trial: Shinomoto, Shima and Tanji (2003), Neural
// Computation 15, 2823. It is 1 for a Poisson train, whatever its rate does on longer times.
func (r *recording) localVariation(d design, lo, hi int) fraction {
	values, counted, shifts := make([]float64, hi-lo), make([]float64, hi-lo), make([]float64, d.cells())
	for i := range values {
		var sums, pairs [maxBlocks]float64
		var sum, all float64
		for _, t := range r.trials {
			train, from := t.train(lo+i), 0
			for p, counts := range t.counts {
				b, to := t.firstBlock+p, min(from+int(counts[lo+i]), len(train)-2)
				for ; from < to; from++ {
					if both := train[from+2] - train[from]; both > 0 {
						sums[b] += 3 * special.Square((train[from+2]-2*train[from+1]+train[from])/both)
						pairs[b]++
					}
				}
			}
		}
		for b := range d.blocks {
			sum, all = sum+sums[b], all+pairs[b]
		}
		if all < FewestIntervals-1 {
			continue
		}
		values[i], counted[i] = sum/all, 1
		for b := range d.blocks {
			shifts[i%d.groups*d.blocks+b] += (sums[b] - values[i]*pairs[b]) / all
		}
	}
	return fraction{d.sumOverNeurons(values, shifts), d.sumOverNeurons(counted, nil)}
}

// MeanLV returns the mean local variation of the neurons with [FewestIntervals] or more.
func (m *Moments) MeanLV() Estimate { return m.estimate(m.meanLV.ratio()).nonNegative() }
