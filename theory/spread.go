package theory

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// spread is the distribution across neurons of the static input, less its
// mean: a Gaussian plus an optional independent part of another shape.
//
// Neurons are labelled by their score z, the standard normal variable with the
// same rank as their static input.
type spread struct {
	gaussian float64 // variance
	shape    shape   // may be nil
}

// shape is a distribution with zero mean that is not Gaussian.
type shape interface {
	variance() float64
	// offset returns the value with score z when a Gaussian is added.
	offset(z, gaussianSD float64) float64
}

// node is one point of a quadrature over the neurons of a population.
type node struct {
	weight float64
	score  float64
	mean   float64 // of the free voltage
}

// maxScore leaves out two neurons in a billion.
const maxScore = 6

func (s spread) variance() float64 {
	if s.shape == nil {
		return s.gaussian
	}
	return s.gaussian + s.shape.variance()
}

// offset returns the static input of the neurons with score z.
func (s spread) offset(z float64) float64 {
	if s.shape == nil {
		return z * math.Sqrt(s.gaussian)
	}
	return s.shape.offset(z, math.Sqrt(s.gaussian))
}

// nodes returns the trapezoidal rule in the score, which converges
// exponentially for smooth functions under a Gaussian weight. The weights go
// to zero at the ends, so that the rule is continuous in the spacing.
func (s spread) nodes(mean, spacing float64) []node {
	if s.variance() == 0 {
		return []node{{weight: 1, mean: mean}}
	}
	if known, ok := s.shape.(*sample); ok {
		return known.nodes(mean)
	}
	last := int(math.Ceil(maxScore/spacing)) - 1
	nodes, total := make([]node, 0, 2*last+1), 0.0
	for i := -last; i <= last; i++ {
		z := float64(i) * spacing
		weight := max(0, special.NormalPDF(z)-special.NormalPDF(maxScore))
		nodes = append(nodes, node{weight, z, mean + s.offset(z)})
		total += weight
	}
	for i := range nodes {
		nodes[i].weight /= total
	}
	return nodes
}

// nodeSpacing returns a spacing in score that follows a neuron whose response
// changes over the voltage range width.
func (s spread) nodeSpacing(width float64, level int) float64 {
	steepness := min(s.variance()/(width*width), 400)
	if s.shape != nil {
		steepness += 4 // a bounded input is itself a steep function of the score
	}
	return 0.9 / math.Sqrt(1+steepness/2) / (1 + float64(level)/2)
}

// isBounded reports whether v is a distribution whose limits matter.
func isBounded(v models.Value) bool {
	switch v.Kind {
	case models.Uniform:
		return v.Max > v.Min
	case models.Normal:
		return v.Min > v.Mean-maxScore*v.SD || v.Max < v.Mean+maxScore*v.SD
	default:
		return false
	}
}

// histogram is a density that is constant within each of several equal bins.
type histogram struct {
	low, width float64
	masses     []float64
	moment     float64 // the variance
}

// newHistogram returns the shape of a uniform or a truncated normal value,
// with exactly its variance.
func newHistogram(v models.Value) *histogram {
	masses := []float64{1}
	if v.Kind == models.Normal {
		low, high := (v.Min-v.Mean)/v.SD, (v.Max-v.Mean)/v.SD
		peak := min(max(0, low), high)
		reach := math.Hypot(peak, maxScore)
		low, high = max(low, -reach), min(high, reach)
		masses = make([]float64, 96)
		for i := range masses {
			z := low + (high-low)*(float64(i)+0.5)/float64(len(masses))
			masses[i] = math.Exp((peak*peak - z*z) / 2)
		}
	}
	var total, first, second float64 // moments in units of a bin
	for i, mass := range masses {
		centre := float64(i) + 0.5
		total, first, second = total+mass, first+mass*centre, second+mass*(centre*centre+1./12)
	}
	for i := range masses {
		masses[i] /= total
	}
	first, second = first/total, second/total
	_, variance := v.Moments()
	width := math.Sqrt(variance / (second - first*first))
	return &histogram{low: -first * width, width: width, masses: masses, moment: variance}
}

func (h *histogram) variance() float64 { return h.moment }

// offset inverts the distribution function by Newton's method within a
// bracket. It works from the nearer tail, where the function keeps its digits.
func (h *histogram) offset(z, gaussianSD float64) float64 {
	length := h.width * float64(len(h.masses))
	sd := max(gaussianSD, 1e-9*length)
	share := special.NormalCDF(-math.Abs(z))
	low, high := -math.Abs(z)*sd, length-math.Abs(z)*sd // depths into the histogram
	depth := (low + high) / 2
	for range 100 {
		cdf, density := h.tail(depth, sd, z > 0)
		if cdf < share {
			low = depth
		} else {
			high = depth
		}
		step := math.Log(share/cdf) * cdf / density
		if math.Abs(step) < 1e-13*(length+sd) {
			break
		}
		if depth += step; !(depth > low && depth < high) {
			depth = (low + high) / 2
		}
	}
	if z > 0 {
		return h.low + length - depth
	}
	return h.low + depth
}

// tail returns the mass within depth of one end of the histogram, and the
// density there, after smoothing with a Gaussian.
func (h *histogram) tail(depth, sd float64, upper bool) (mass, density float64) {
	ramp, step := special.NormalRamp(depth/sd), special.NormalCDF(depth/sd)
	for i, m := range h.masses {
		if upper {
			m = h.masses[len(h.masses)-1-i]
		}
		x := (depth - float64(i+1)*h.width) / sd
		nextRamp, nextStep := special.NormalRamp(x), special.NormalCDF(x)
		mass += m * (ramp - nextRamp) * sd / h.width
		density += m * (step - nextStep) / h.width
		ramp, step = nextRamp, nextStep
	}
	return mass, density
}
