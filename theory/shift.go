package theory

import (
	"fmt"
	"math"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// shift estimates by how much one cause makes the true statistics exceed the predicted ones, in their units.
// A timescale that is undefined on either side has a shift of NaN, which puts nothing in doubt.
type shift struct{ rate, spread, tauC, slowPower float64 }

func shiftBetween(from, to field.Statistics) shift {
	return shift{to.Rate - from.Rate, to.RateSD - from.RateSD, to.TauC - from.TauC, to.S0OverRate - from.S0OverRate}
}

// A statistic is wrong if it misses by more than a share of its true value. A spread or an S(0)/ν that is
// nearly zero is measured against a floor instead. The record in docs/theory.md has the same definition.
const (
	wrongRate   = 0.1
	wrongOther  = 0.2
	spreadFloor = 0.25 // of the rate
	powerFloor  = 0.1

	// caution is the part of that share from which on a shift gives a warning. The estimates have errors of
	// their own, so it lies midway to half the share, within which a statistic counts as good.
	caution = 0.75
	// The estimates of τ_c are the roughest, and mostly err by being too large.
	cautionTauC = 0.85
)

// doubts returns the statistics of q that the shift puts in doubt, and says in words how it changes them.
func (d shift) doubts(q *Statistics) (doubted statisticSet, changes string) {
	var words []string
	smallSpread := spreadFloor * max(q.Rate, quietRate)
	for _, s := range []struct {
		set                        statisticSet
		format                     string
		unit                       float64
		value, shift, floor, limit float64
	}{
		{meanRate, "the rate by %s Hz", 1, q.Rate, d.rate, quietRate, caution * wrongRate},
		{rateSpread, "the spread by %s Hz", 1, q.RateSD, d.spread, smallSpread, caution * wrongOther},
		{timescales, "τ_c by %s ms", 1e-3, q.TauC, d.tauC, 0, cautionTauC * wrongOther},
		{slowPower | intervalCV, "S(0)/ν by %s", 1, q.S0OverRate, d.slowPower, powerFloor, caution * wrongOther},
	} {
		if math.Abs(s.shift) > s.limit*max(s.value+s.shift, s.floor) {
			amount := digits.Significant(s.shift/s.unit, 2)
			if s.shift > 0 {
				amount = "+" + amount
			}
			doubted, words = doubted|s.set, append(words, fmt.Sprintf(s.format, amount))
		}
	}
	if doubted&meanRate != 0 && q.Rate <= quietRate { // nothing that was said of silent neurons holds if they fire
		doubted = allStatistics
	}
	if math.IsNaN(q.MeanCV) {
		doubted &^= intervalCV
	}
	return doubted, inProse(words)
}

// fromRate returns the shift of a group whose rate is off by a factor, which is given as its logarithm.
// The spread goes with the rate. So does the trough that a reset leaves in the correlation: it grows
// shorter, and takes more from S(0)/ν.
func (s *subject) fromRate(logFactor float64) shift {
	q, more := s.q, math.Expm1(logFactor)
	d := shift{rate: q.Rate * more, spread: q.RateSD * more}
	if s.group.Neuron.Has(models.Resets) {
		d.tauC = q.TauC * math.Expm1(-logFactor/2)
	}
	d.slowPower = math.Copysign(min(q.S0OverRate, math.Abs(q.S0OverRate-1)), q.S0OverRate-1) * more
	return d
}
