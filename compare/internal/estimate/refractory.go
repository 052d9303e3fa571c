package estimate

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	microsecond = 1e-6
	// shortBins is the number of bins of intervalBin that reach 65 ms, counted in microseconds.
	shortBins = 208
	// dipChance is how unlikely a lack of short intervals must be to count.
	dipChance = 1e-5
)

// shortIntervals is a histogram of the intervals, far finer than the bins of the
// autocorrelation. It shows a refractory period that those bins would hide.
type shortIntervals struct {
	counts [shortBins]float64
	// closest is 1 over the shortest interval, so that it is 0 while there is none.
	closest float64
}

func (s *shortIntervals) add(interval float64) {
	if interval*s.closest < 1 {
		s.closest = 1 / max(interval, 1e-12)
	}
	if bin := intervalBin(uint32(min(interval, 1)/microsecond + 0.5)); bin < len(s.counts) {
		s.counts[bin]++
	}
}

func (s *shortIntervals) merge(other *shortIntervals) {
	s.closest = max(s.closest, other.closest)
	for bin, count := range other.counts {
		s.counts[bin] += count
	}
}

// between returns the number of intervals from one length up to another.
func (s *shortIntervals) between(from, to float64) (sum float64) {
	bin := func(t float64) int { return min(shortBins, intervalBin(uint32(min(t, 1)/microsecond+0.5))) }
	for _, count := range s.counts[bin(from):bin(to)] {
		sum += count
	}
	return sum
}

// isThinner reports whether intervals are, beyond chance, less dense from one
// length to a second than from there to a third, and by the given ratio at least.
func (s *shortIntervals) isThinner(from, middle, to, ratio float64) bool {
	inner, outer := s.between(from, middle), s.between(middle, to)
	if inner/(middle-from) >= ratio*outer/(to-middle) {
		return false
	}
	return mathext.RegIncBeta(outer, inner+1, (to-middle)/(to-from)) < dipChance // the binomial distribution's tail
}

type dipKind int

const (
	noDip         dipKind = iota
	refractory            // the density of intervals falls toward 0 over lags that the times resolve
	withinAStep           // it falls within one step of the times, so how far is unknown
	oneSpikeAStep         // it is 0 in the same step and full in the next, as only binning makes it
)

// A dip is a lack of the shortest intervals.
type dip struct {
	kind dipKind
	// density is that of the pairs of spikes at lag 0, in Hz². It is 0 unless
	// something violates the refractory period, as the errors of a sorter do.
	density, sd float64
}

// findDip compares the intervals below each length with those up to four times as long.
func (m *Moments) findDip() dip {
	// On a grid, lengths lie between the steps.
	onGrid := func(t float64) float64 {
		if m.step == 0 {
			return t
		}
		return (math.Floor(t/m.step) + 0.5) * m.step
	}
	s, first := &m.short, max(m.step, 8*microsecond)
	for t := first; t < 0.016 && 16*t < m.Duration; t *= math.Sqrt2 {
		if !s.isThinner(0, onGrid(t), onGrid(4*t), 0.4) {
			continue
		}
		// The density is read where its upper bound is lowest. It may still fall below that length.
		found, bound := dip{kind: refractory}, math.Inf(1)
		for u := first / 2; u < 4*t; u *= math.Sqrt2 {
			count, perPair := s.between(0, onGrid(u)), 1/(m.Exposure()*onGrid(u))
			if upper := (count + 2*math.Sqrt(count) + 2) * perPair; upper < bound {
				bound, found.density, found.sd = upper, count*perPair, math.Sqrt(count+count*count/4)*perPair
			}
		}
		return found
	}
	switch step := m.step; {
	case step == 0 || step > 0.025 || !s.isThinner(0, step/2, 1.5*step, 0.85):
		return dip{}
	case s.between(0, step/2) > 0:
		return dip{kind: withinAStep}
	case s.isThinner(step/2, 1.5*step, 2.5*step, 0.8): // a dead time of one step halves the next
		return dip{kind: refractory}
	default:
		return dip{kind: oneSpikeAStep}
	}
}

// DeadTime returns the shortest interval if the density of intervals dips toward
// lag 0, and otherwise 0.
func (m *Moments) DeadTime() float64 {
	if m.findDip().kind != refractory {
		return 0
	}
	return math.Round(1e7/m.short.closest) / 1e7
}

// abruptDeadTime is DeadTime if intervals set in at once after it, and otherwise 0. Where they set in gradually, as
// after a reset, the shortest one is an accident of the recording's length, on which τ_fit must not depend.
func (m *Moments) abruptDeadTime() float64 {
	dead := m.DeadTime()
	if 2*m.short.between(dead, 1.25*dead) < m.short.between(1.25*dead, 1.5*dead) {
		return 0
	}
	return dead
}
