package random

import (
	"math"
	"math/bits"
	"sort"
	"sync"
)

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

// powersOfTwo holds the Poisson distributions with the means 1, 2, 4 and so on. Each is made when it is first needed.
var powersOfTwo = func() (tables [32]func() Poisson) {
	for k := range tables {
		tables[k] = sync.OnceValue(func() Poisson { return NewPoisson(math.Ldexp(1, k)) })
	}
	return tables
}()

// Poisson returns a count with a mean under 2³² that may change from call to call. It adds one
// count for each binary digit of the mean's whole part, and one for its fraction.
func (s *Stream) Poisson(mean float64) (count int) {
	whole, fraction := math.Modf(mean)
	for digits := uint32(whole); digits != 0; digits &= digits - 1 {
		table := powersOfTwo[bits.TrailingZeros32(digits)]()
		count += table.Draw(s)
	}
	for time := s.Exponential(); time < fraction; time += s.Exponential() {
		count++
	}
	return count
}
