package closure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// lifeTable counts the interspike intervals of similar neurons. The interval
// that the end of a recording cuts off counts as far as it goes, so that short
// recordings do not lose the long intervals (Kaplan and Meier's estimator).
type lifeTable struct {
	weight, score, spikes float64 // sums over neurons; the last two are weighted

	// By length in whole bins. The last entry holds all longer intervals.
	ended, cut []float64
	overtime   float64 // that intervals spent in the last entry
}

// maxIntervalBins bounds a table; the hazard is taken as constant beyond it.
const maxIntervalBins = 2000

func (l *lifeTable) allocate(entries int) {
	if l.ended == nil {
		l.ended, l.cut = make([]float64, entries), make([]float64, entries)
	}
}

func (l *lifeTable) add(w Window, n field.Node, train []float64) {
	last := min(w.lags, maxIntervalBins)
	l.allocate(last + 1)
	l.weight += n.Weight
	l.score += n.Weight * n.Score
	l.spikes += n.Weight * float64(len(train))
	for i, start := range train {
		end, counts := w.warmup+w.duration(), l.cut
		if i+1 < len(train) {
			end, counts = train[i+1], l.ended
		}
		counts[min(max(int((end-start)/w.bin+0.5), 0), last)] += n.Weight
		l.overtime += n.Weight * max(0, end-start-(float64(last)-0.5)*w.bin)
	}
}

func (l *lifeTable) merge(other *lifeTable) {
	if other.ended == nil {
		return
	}
	l.allocate(len(other.ended))
	l.weight, l.score, l.spikes = l.weight+other.weight, l.score+other.score, l.spikes+other.spikes
	floats.Add(l.ended, other.ended)
	floats.Add(l.cut, other.cut)
	l.overtime += other.overtime
}

// class describes the table's neurons, of which all tables together have the
// weight total.
func (l *lifeTable) class(w Window, total float64) Class {
	rate, last := l.spikes/l.weight/w.duration(), len(l.ended)-1
	h := &Hazard{step: w.bin, cumulative: make([]float64, last), tail: rate}
	if l.ended[last] > 0 && l.overtime > 0 {
		h.tail = l.ended[last] / l.overtime
	}
	// The intervals at risk in a bin are summed from the long end, which is exact.
	longer := l.ended[last] + l.cut[last]
	for j := last - 1; j >= 0; j-- {
		h.cumulative[j] = rate * w.bin
		if atRisk := longer + l.ended[j]; atRisk > 0 {
			h.cumulative[j] = min(-math.Log1p(-l.ended[j]/atRisk), 50)
		}
		longer += l.ended[j] + l.cut[j]
	}
	floats.CumSum(h.cumulative, h.cumulative)
	c := renewalClass(l.weight/total, h)
	c.Rate = rate
	return c
}
