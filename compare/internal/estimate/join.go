package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// These bound the memory of pooled statistics.
const (
	mostKept   = 64     // networks whose spike counts and periodogram are kept
	mostListed = 20_000 // neurons of a population that are listed one by one, unless one network has more
)

// Joinable reports whether two populations have as many recorded neurons, and the same bins. Either may be nil.
func Joinable(a, b *Moments) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.Recorded == b.Recorded && a.bins == b.bins &&
		math.Abs(a.width-b.width) <= 1e-6*a.width && math.Abs(a.Duration-b.Duration) <= 1e-6*a.Duration
}

// Join averages the moments of independent networks, each with the same weight. They must be [Joinable].
func Join(a, b *Moments) *Moments {
	m := &Moments{
		clock: a.clock, depth: max(a.depth, b.depth), Recorded: a.Recorded,
		design: design{groups: a.groups, blocks: max(a.blocks, b.blocks), Networks: a.Networks + b.Networks, merge: 1},
		Trials: a.Trials + b.Trials, Silent: a.Silent + b.Silent, Spikes: a.Spikes + b.Spikes, pairs: a.pairs + b.pairs,
		short: a.short, course: a.course.plus(b.course),
		kept: slices.Concat(a.kept, b.kept[:min(len(b.kept), mostKept-len(a.kept))]),
	}
	for k := max(1, mostListed/m.Recorded); k < len(m.kept); k++ {
		m.kept[k] = &networkData{counts: m.kept[k].counts, periodogram: m.kept[k].periodogram}
	}
	m.step = max(a.step, b.step)
	m.short.merge(&b.short)

	share := float64(b.Networks) / float64(m.Networks)
	mean := func(q, r quantity) quantity {
		sum := m.constant(q.value + share*(r.value-q.value))
		for g := range m.groups {
			cells := sum.deviations[g*m.blocks:]
			floats.AddScaled(cells[:a.blocks], 1-share, q.deviations[g*a.blocks:][:a.blocks])
			floats.AddScaled(cells[:b.blocks], share, r.deviations[g*b.blocks:][:b.blocks])
		}
		between := sum.deviations[m.cells():]
		copy(between[copy(between, q.deviations[a.cells():]):], r.deviations[b.cells():])
		floats.AddConst(q.value-sum.value, between[:a.Networks])
		floats.AddConst(r.value-sum.value, between[a.Networks:])
		return sum
	}
	fractions := func(f, g fraction) fraction { return fraction{mean(f.sum, g.sum), mean(f.weight, g.weight)} }
	m.rate, m.squaredRate = mean(a.rate, b.rate), mean(a.squaredRate, b.squaredRate)
	m.rateVariance, m.fano = mean(a.rateVariance, b.rateVariance), fractions(a.fano, b.fano)
	m.meanCV, m.squaredCV = fractions(a.meanCV, b.meanCV), fractions(a.squaredCV, b.squaredCV)
	m.meanLV, m.pairCounts.plain = fractions(a.meanLV, b.meanLV), fractions(a.pairCounts.plain, b.pairCounts.plain)
	m.pairCounts.scaled = fractions(a.pairCounts.scaled, b.pairCounts.scaled)
	first, second := a.covarianceAt(m.depth), b.covarianceAt(m.depth)
	for k := range first {
		m.covariance = append(m.covariance, mean(first[k], second[k]))
	}
	for k := range a.intervals {
		m.intervals = append(m.intervals, mean(a.intervals[k], b.intervals[k]))
	}
	return m
}

// covarianceAt returns the covariances at the lags of a greater depth. This
// network showed no rhythm that needs them, so they are interpolated.
func (m *Moments) covarianceAt(depth int) []quantity {
	if depth == m.depth {
		return m.covariance
	}
	own := newLagGrid(m.tiers(m.depth))
	var covariance []quantity
	for _, lag := range newLagGrid(m.tiers(depth)).lags {
		k := max(1, min(own.index(lag), len(own.lags)-1))
		share := min(1, (lag-own.lags[k-1])/(own.lags[k]-own.lags[k-1]))
		covariance = append(covariance, m.combine([]float64{1 - share, share}, m.covariance[k-1:]))
	}
	return covariance
}
