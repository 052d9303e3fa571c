package ensemble

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// lifeTable counts the interspike intervals of similar neurons. The interval
// that the end of a recording cuts off counts as far as it goes, so that short
// recordings do not lose the long intervals (Kaplan and Meier's estimator).
type lifeTable struct {
	weight, score, spikes float64 // sums over neurons; the last two are weighted

	pairs, variation float64 // of successive intervals, weighted: their number, and the sum of their LV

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

func (l *lifeTable) count(w window, n field.Node, train []int32) {
	last := min(w.lags(), maxIntervalBins)
	l.allocate(last + 1)
	l.weight += n.Weight
	l.score += n.Weight * n.Score
	l.spikes += n.Weight * float64(len(train))
	perStep := 1 / float64(w.binSteps)
	for i, start := range train {
		end, counts := int32(w.steps()-1), l.cut
		if i+1 < len(train) {
			end, counts = train[i+1], l.ended
		}
		if i+2 < len(train) && train[i+2] > start {
			ratio := float64(train[i+2]-2*end+start) / float64(train[i+2]-start)
			l.pairs, l.variation = l.pairs+n.Weight, l.variation+3*n.Weight*ratio*ratio
		}
		bins := float64(end-start)*perStep + 0.5
		if counts[min(int(bins), last)] += n.Weight; bins > float64(last) {
			l.overtime += n.Weight * (bins - float64(last)) * w.bin()
		}
	}
}

// add adds another table, or takes it away if the sign is −1.
func (l *lifeTable) add(sign float64, other *lifeTable) {
	if other.ended == nil {
		return
	}
	l.allocate(len(other.ended))
	l.weight, l.score, l.spikes = l.weight+sign*other.weight, l.score+sign*other.score, l.spikes+sign*other.spikes
	floats.AddScaled(l.ended, sign, other.ended)
	floats.AddScaled(l.cut, sign, other.cut)
	l.overtime += sign * other.overtime
	l.pairs, l.variation = l.pairs+sign*other.pairs, l.variation+sign*other.variation
}

// nothing is a weight so small that only rounding can have left it in a table.
const nothing = 1e-12

// class describes the table's neurons, of which all tables together have the
// weight total.
func (l *lifeTable) class(w window, total float64) closure.Class {
	rate, last := 0.0, len(l.ended)-1
	if l.spikes > nothing {
		rate = l.spikes / l.weight / w.duration()
	}
	hazards, tail := make([]float64, last), rate
	if l.ended[last] > nothing && l.overtime > nothing {
		tail = l.ended[last] / l.overtime
	}
	// The intervals at risk in a bin are summed from the long end, which is exact.
	longer := l.ended[last] + l.cut[last]
	for j := last - 1; j >= 0; j-- {
		if atRisk := longer + l.ended[j]; atRisk <= nothing {
			hazards[j] = rate * w.bin()
		} else if l.ended[j] > nothing {
			hazards[j] = min(-math.Log1p(-min(1, l.ended[j]/atRisk)), 50)
		}
		longer += l.ended[j] + l.cut[j]
	}
	class := closure.MeasuredClass(l.weight/total, rate, w.bin(), floats.CumSum(hazards, hazards), tail)
	class.MeasuredLV = l.variation / l.pairs
	return class
}

// classes describes the neurons in the tables of so many rounds, and returns their mean CV.
func classes(w window, tables []lifeTable, rounds int) (classes []closure.Class, scores []float64, meanCV float64) {
	firing := 0.0
	for i := range tables {
		if tables[i].weight <= nothing {
			continue
		}
		class := tables[i].class(w, float64(rounds))
		classes, scores = append(classes, class), append(scores, tables[i].score/tables[i].weight)
		if class.Rate > 0 {
			meanCV, firing = meanCV+class.Weight*class.CV, firing+class.Weight
		}
	}
	return classes, scores, meanCV / firing
}
