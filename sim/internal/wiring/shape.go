package wiring

import (
	"math"
	"slices"
)

// rowShape sums up the packed projections of one source population.
type rowShape struct {
	projections        []*Projection
	sources, outDegree float64
	lags               [][2]int // the first and the last of each projection, ascending
	levels             []int16  // the different ones, ascending; nil if any weight is drawn
}

func (l *Layout) shapeOf(projections []*Projection) *rowShape {
	s := &rowShape{projections: projections, sources: float64(projections[0].Sources)}
	for _, p := range projections {
		s.outDegree += p.outDegree()
		s.lags = append(s.lags, [2]int{l.lag(p, p.MinDelay), l.lag(p, p.MaxDelay)})
		s.levels = append(s.levels, p.fixedLevel())
	}
	slices.SortFunc(s.lags, func(a, b [2]int) int { return a[0] - b[0] })
	slices.Sort(s.levels)
	if s.levels = slices.Compact(s.levels); slices.ContainsFunc(projections, (*Projection).drawsWeights) {
		s.levels = nil
	}
	return s
}

func (l *Layout) lag(p *Projection, delay float64) int {
	if l.Timed {
		return p.Lag(delay, l.LagsPerSecond) - p.currentLag
	}
	return p.Lag(delay, l.LagsPerSecond)
}

// bands returns the first lag of each band. Gaps between the projections' delays get none.
func (s *rowShape) bands(width int) (firsts []int) {
	next := math.MinInt
	for _, lags := range s.lags {
		for first := max(next, lags[0]); first <= lags[1]; first += width {
			firsts, next = append(firsts, first), first+width
		}
	}
	return firsts
}

func (s *rowShape) lastLag() int {
	return slices.MaxFunc(s.lags, func(a, b [2]int) int { return a[1] - b[1] })[1]
}

// listBytes returns the memory that the rows would take as lists.
func (s *rowShape) listBytes() (bytes float64) {
	for _, p := range s.projections {
		bytes += p.listBytes()
	}
	return bytes
}
