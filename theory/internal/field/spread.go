package field

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
)

// Spread is the distribution of the static input across neurons, less its mean: the
// paper's ζ (eq:DMFT_static). It is a Gaussian, plus an optional independent part of
// another shape.
//
// Neurons are labelled by their score z, the standard normal variable that has the
// same rank as their static input.
type Spread struct {
	Gaussian float64 // variance
	Shape    Shape   // may be nil
}

// Shape is a distribution with zero mean that is not Gaussian.
type Shape interface {
	variance() float64
	// offset returns the value with score z when a Gaussian is added.
	offset(z, gaussianSD float64) float64
}

// Node is one point of a quadrature over the neurons of a population.
type Node struct {
	Weight float64
	Score  float64
	Mean   float64 // of the free voltage
}

// MaxScore bounds the scores of all quadratures, which leaves out two neurons in a billion.
const MaxScore = 6

// Variance returns the variance of both parts together.
func (s Spread) Variance() float64 {
	if s.Shape == nil {
		return s.Gaussian
	}
	return s.Gaussian + s.Shape.variance()
}

// Offset returns the static input of the neurons with score z.
func (s Spread) Offset(z float64) float64 {
	if s.Shape == nil {
		return z * math.Sqrt(s.Gaussian)
	}
	return s.Shape.offset(z, math.Sqrt(s.Gaussian))
}

// Nodes returns the trapezoidal rule in the score, which converges
// exponentially for smooth functions under a Gaussian weight. The weights go
// to zero at the ends, so that the rule is continuous in the spacing.
func (s Spread) Nodes(mean, spacing float64) []Node {
	if s.Variance() == 0 {
		return []Node{{Weight: 1, Mean: mean}}
	}
	if known, ok := s.Shape.(*sample); ok {
		return known.nodes(mean)
	}
	last := int(math.Ceil(MaxScore/spacing)) - 1
	nodes, total := make([]Node, 0, 2*last+1), 0.0
	for i := -last; i <= last; i++ {
		z := float64(i) * spacing
		weight := max(0, special.NormalPDF(z)-special.NormalPDF(MaxScore))
		nodes = append(nodes, Node{weight, z, mean + s.Offset(z)})
		total += weight
	}
	for i := range nodes {
		nodes[i].Weight /= total
	}
	return nodes
}

// NodeSpacing returns a spacing in score that follows a neuron whose response
// changes over the voltage range width.
func (s Spread) NodeSpacing(width float64, level int) float64 {
	steepness := min(s.Variance()/(width*width), 400)
	if s.Shape != nil {
		steepness += 4 // a bounded input is itself a steep function of the score
	}
	return 0.9 / math.Sqrt(1+steepness/2) / (1 + float64(level)/2)
}

// ShareAbove returns the share of neurons whose static input exceeds offset.
func (s Spread) ShareAbove(offset float64) float64 {
	if s.Shape == nil && s.Gaussian > 0 {
		return special.NormalCDF(-offset / math.Sqrt(s.Gaussian))
	}
	low, high := -float64(MaxScore), float64(MaxScore)
	if s.Offset(low) > offset {
		return 1
	}
	if s.Offset(high) <= offset {
		return 0
	}
	for high-low > 1e-9 {
		if middle := (low + high) / 2; s.Offset(middle) > offset {
			high = middle
		} else {
			low = middle
		}
	}
	return special.NormalCDF(-high)
}
