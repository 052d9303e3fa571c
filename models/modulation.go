package models

import (
	"math"
	"sort"

	"github.com/spikefield/spikefield/internal/samebits"
)

// ModulationKind names the course of a modulation.
type ModulationKind string

// The kinds of modulation.
const (
	Sine   ModulationKind = "sine"  // 1 + Depth·sin(2π·Frequency·t + Phase)
	Table  ModulationKind = "table" // linear between its rows, and constant beyond them
	Random ModulationKind = "ou"    // 1 + Depth·x(t), with x an Ornstein–Uhlenbeck signal of variance 1
)

// Modulation is a factor in time on the mean or the rate of an input, or on the rate of a Poisson source. On a
// Gaussian input it multiplies both the mean and the variance. A rate, a variance and a conductance stop at zero.
// Time counts from the start of the simulation. A nil Modulation is the factor 1.
type Modulation struct {
	Kind ModulationKind

	Frequency, Phase float64 // Sine; the phase is in radians
	Depth            float64 // Sine and Random
	Tau              float64 // Random: the correlation time

	// Table. The times ascend. One that stands twice makes a jump, and the later factor holds at that instant.
	Times, Factors []float64

	// Signal numbers the x(t) of a Random modulation. Those with the same number share one x(t), so they
	// need the same Tau. It is drawn anew in each trial.
	Signal int
}

// Mean returns the mean factor from one time up to another, or the factor at that time if they are equal.
// It may be negative. It is 1 for a Random modulation.
func (m *Modulation) Mean(from, to float64) float64 { return m.mean(from, to, false) }

// ClippedMean is like Mean, for a factor that stops at zero. For a Random modulation it is the mean over all trials.
func (m *Modulation) ClippedMean(from, to float64) float64 { return m.mean(from, to, true) }

func (m *Modulation) mean(from, to float64, clipped bool) float64 {
	switch {
	case m == nil:
		return 1
	case m.Kind == Sine:
		return m.sineMean(from, to, clipped)
	case m.Kind == Table:
		return m.tableMean(from, to, clipped)
	case clipped && m.Depth > 0:
		z := 1 / m.Depth
		return math.Erfc(-z/math.Sqrt2)/2 + m.Depth*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
	}
	return 1
}

func (m *Modulation) sineMean(from, to float64, clipped bool) float64 {
	// Angles are in turns.
	first, width := float64(m.Frequency*from)+m.Phase/(2*math.Pi), float64(m.Frequency*(to-from))
	first -= math.Floor(first)
	over := func(start, width float64) float64 {
		swing := float64(m.Depth * samebits.SinTurns(start+width/2))
		if width > 0 {
			swing = float64(swing*samebits.SinTurns(width/2)) / float64(math.Pi*width)
		}
		return 1 + swing
	}
	if !clipped || m.Depth <= 1 {
		return over(first, width)
	} else if width == 0 {
		return max(over(first, 0), 0)
	}
	// The factor is positive from −edge to ½ + edge, and again in each turn.
	edge, turns := math.Asin(1/m.Depth)/(2*math.Pi), math.Floor(width)
	sum := float64(turns * float64((0.5+2*edge)*over(-edge, 0.5+2*edge)))
	for turn := range 3 {
		low := max(float64(turn)-edge-first, 0)
		if high := min(float64(turn)+0.5+edge-first, width-turns); high > low {
			sum += float64((high - low) * over(first+low, high-low))
		}
	}
	return max(sum/width, 0)
}

// rowAfter returns the first row of a table that is later than a time, or the number of rows.
func (m *Modulation) rowAfter(time float64) int {
	return sort.Search(len(m.Times), func(i int) bool { return m.Times[i] > time })
}

// between returns the factor at a time that lies between a row and the one before it.
func (m *Modulation) between(row int, time float64) float64 {
	if row == 0 || row == len(m.Times) {
		return m.Factors[max(row-1, 0)]
	}
	share := (time - m.Times[row-1]) / (m.Times[row] - m.Times[row-1])
	return m.Factors[row-1] + float64(share*(m.Factors[row]-m.Factors[row-1]))
}

// pieces calls use for each straight piece of a table within a window, with the factors at its two ends.
func (m *Modulation) pieces(from, to float64, use func(length, first, last float64)) {
	for row := m.rowAfter(from); from < to; row++ {
		end := to
		if row < len(m.Times) {
			end = min(to, m.Times[row])
		}
		if end > from {
			use(end-from, m.between(row, from), m.between(row, end))
		}
		from = end
	}
}

func (m *Modulation) tableMean(from, to float64, clipped bool) (mean float64) {
	line := func(first, last float64) float64 {
		switch low, high := min(first, last), max(first, last); {
		case !clipped || low >= 0:
			return (first + last) / 2
		case high > 0:
			return float64(high*high) / (high - low) / 2
		}
		return 0
	}
	if from == to {
		factor := m.between(m.rowAfter(from), from)
		return line(factor, factor)
	}
	m.pieces(from, to, func(length, first, last float64) { mean += float64(length / (to - from) * line(first, last)) })
	return mean
}

// Range returns the least and the greatest factor within a window, before any clipping. Both are 1 for
// a Random modulation.
func (m *Modulation) Range(from, to float64) (low, high float64) {
	low = m.Mean(from, from)
	high = low
	switch {
	case m == nil:
	case m.Kind == Table:
		m.pieces(from, to, func(_, first, last float64) { low, high = min(low, first, last), max(high, first, last) })
	case m.Kind == Sine:
		reaches := func(turn float64) bool {
			turn -= m.Phase / (2 * math.Pi)
			return math.Ceil(float64(m.Frequency*from)-turn) <= float64(m.Frequency*to)-turn
		}
		if last := m.Mean(to, to); last < low {
			low = last
		} else {
			high = last
		}
		if reaches(0.25) {
			high = 1 + m.Depth
		}
		if reaches(0.75) {
			low = 1 - m.Depth
		}
	}
	return low, high
}
