// Package team divides a network between threads and keeps them in step.
package team

import (
	"cmp"
	"iter"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
)

// Span is a range of neurons of one population. It starts on a block.
type Span struct {
	Population int
	Start, End int // within the population
}

// Len returns the number of neurons.
func (s Span) Len() int { return s.End - s.Start }

// Padded returns the number of neurons, rounded up to a multiple of unit.
func (s Span) Padded(unit int) int { return (s.Len() + unit - 1) / unit * unit }

// Blocks returns the number of blocks.
func (s Span) Blocks() int { return s.Padded(kernel.Block) / kernel.Block }

// Split yields the span in pieces of the given size, a multiple of a block.
func (s Span) Split(size int) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for start := s.Start; start < s.End; start += size {
			if !yield(Span{s.Population, start, min(start+size, s.End)}) {
				return
			}
		}
	}
}

// Whole returns the span of all neurons of a population.
func Whole(m *models.Model, population int) Span {
	return Span{Population: population, End: m.Populations[population].Size}
}

// Divide returns the spans of at most the given number of parts, in the order of the populations. It cuts
// them into pieces of a size, a multiple of a block. Each part gets an even share of every population,
// since populations differ in their cost and nobody knows the rates beforehand.
func Divide(m *models.Model, parts, size int) [][]Span {
	pieces := 0
	for population := range m.Populations {
		pieces += Whole(m, population).Padded(size) / size
	}
	parts = min(parts, pieces)
	spans, load, byLoad := make([][]Span, parts), make([]int, parts), make([]int, parts)
	for part := range byLoad {
		byLoad[part] = part
	}
	for population := range m.Populations {
		whole := Whole(m, population)
		pieces := whole.Padded(size) / size
		shares := slices.Repeat([]int{pieces / parts}, parts)
		slices.SortStableFunc(byLoad, func(a, b int) int { return cmp.Compare(load[a], load[b]) })
		for _, part := range byLoad[:pieces%parts] {
			shares[part]++
		}
		start := 0
		for part, share := range shares {
			if end := min(start+share*size, whole.End); end > start {
				spans[part] = append(spans[part], Span{population, start, end})
				load[part] += end - start
				start = end
			}
		}
	}
	return spans
}
