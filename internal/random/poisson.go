package random

import "sort"

// Poisson draws counts by inverting a table of the distribution function.
type Poisson struct {
	least      int
	cumulative []float64
}

// NewPoisson returns the Poisson distribution with the given mean. The table
// reaches out from the mode until the terms are too small for a 53-bit draw.
func NewPoisson(mean float64) Poisson {
	const negligible = 1e-18
	p, term := Poisson{least: int(mean)}, 1.0
	for ; p.least > 0 && term > negligible; p.least-- {
		term = term * float64(p.least) / mean
	}
	sum := 0.0
	for k := p.least; k <= int(mean) || term > negligible; k++ {
		sum += term
		p.cumulative = append(p.cumulative, sum)
		term = term * mean / float64(k+1)
	}
	return p
}

// Draw returns one count.
func (p *Poisson) Draw(s *Stream) int {
	return p.least + sort.SearchFloat64s(p.cumulative, s.Uniform()*p.cumulative[len(p.cumulative)-1])
}
