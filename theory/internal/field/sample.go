package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

// sample is the shape of the static inputs of one given population.
type sample struct {
	values []float64 // by neuron, less their mean
	sorted []float64
	rule   []Node  // a quadrature that stands for them
	moment float64 // the variance
}

// NewSample returns the mean of the values and their shape around it.
func NewSample(values []float64) (mean float64, shape Shape) {
	s := &sample{values: slices.Clone(values)}
	mean, s.moment = stat.PopMeanVariance(values, nil)
	s.moment = max(0, s.moment)
	for i := range s.values {
		s.values[i] -= mean
	}
	s.sorted = slices.Clone(s.values)
	slices.Sort(s.sorted)

	// Each stretch of half a standard deviation gets its own Gauss rule.
	width, n := math.Sqrt(s.variance())/2, float64(len(values))
	for from, to := 0, 0; from < len(values); from = to {
		stretch := math.Floor(s.sorted[from] / width)
		for to++; to < len(values) && (width == 0 || math.Floor(s.sorted[to]/width) == stretch); {
			to++
		}
		score := distuv.UnitNormal.Quantile(float64(from+to) / (2 * n))
		for _, point := range twoPointRule(s.sorted[from:to]) {
			s.rule = append(s.rule, Node{point.Weight * float64(to-from) / n, score, point.Mean})
		}
	}
	return mean, s
}

// Values returns the static input of each neuron, or nil unless the spread is that of one given population.
func (s Spread) Values() []float64 {
	if known, ok := s.Shape.(*sample); ok {
		return known.values
	}
	return nil
}

// twoPointRule returns two nodes with the first three moments of the values.
func twoPointRule(values []float64) []Node {
	mean, sd := stat.PopMeanStdDev(values, nil)
	if !(sd > 1e-9) {
		return []Node{{Weight: 1, Mean: mean}}
	}
	halfSkew := stat.MomentAbout(3, values, mean, nil) / (2 * sd * sd * sd)
	root := math.Hypot(1, halfSkew)
	return []Node{
		{Weight: (root + halfSkew) / (2 * root), Mean: mean + sd*(halfSkew-root)},
		{Weight: (root - halfSkew) / (2 * root), Mean: mean + sd*(halfSkew+root)},
	}
}

func (s *sample) variance() float64 { return s.moment }

// offset interpolates between the values. A sample is the whole static input,
// so there is no Gaussian to add.
func (s *sample) offset(z, _ float64) float64 {
	last := len(s.sorted) - 1
	rank := min(max(special.NormalCDF(z)*float64(len(s.sorted))-0.5, 0), float64(last))
	i := int(rank)
	return s.sorted[i] + (rank-float64(i))*(s.sorted[min(i+1, last)]-s.sorted[i])
}

func (s *sample) nodes(mean float64) []Node {
	nodes := slices.Clone(s.rule)
	for i := range nodes {
		nodes[i].Mean += mean
	}
	return nodes
}
