package field

import (
	"math"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// histogram is a density with zero mean that is constant within each of several bins.
type histogram struct {
	edges  []float64
	masses []float64
	moment float64 // the variance
}

// newHistogram returns the shape of a drawn value, with exactly its variance.
func newHistogram(v models.Value) *histogram {
	bins := 96
	if v.Kind == models.Uniform {
		bins = 1
	}
	h := &histogram{edges: valueEdges(v, bins), masses: make([]float64, bins)}
	var mean, variance float64
	for i := range h.masses {
		h.masses[i] = shareBelow(v, h.edges[i+1]) - shareBelow(v, h.edges[i])
		mean += h.masses[i] * (h.edges[i] + h.edges[i+1]) / 2
	}
	for i, mass := range h.masses {
		centre, width := (h.edges[i]+h.edges[i+1])/2-mean, h.edges[i+1]-h.edges[i]
		variance += mass * (centre*centre + width*width/12)
	}
	_, h.moment = v.Moments()
	for i, edge := range h.edges {
		h.edges[i] = (edge - mean) * math.Sqrt(h.moment/variance)
	}
	return h
}

func (h *histogram) variance() float64 { return h.moment }

// offset inverts the distribution function by Newton's method within a
// bracket. It works from the nearer tail, where the function keeps its digits.
func (h *histogram) offset(z, gaussianSD float64) float64 {
	first, last := h.edges[0], h.edges[len(h.masses)]
	length := last - first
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
		return last - depth
	}
	return first + depth
}

// tail returns the mass within depth of one end of the histogram, and the
// density there, after smoothing with a Gaussian.
func (h *histogram) tail(depth, sd float64, upper bool) (mass, density float64) {
	ramp, step := special.NormalRamp(depth/sd), special.NormalCDF(depth/sd)
	for i := range h.masses {
		if upper {
			i = len(h.masses) - 1 - i
		}
		width := h.edges[i+1] - h.edges[i]
		depth -= width
		nextRamp, nextStep := special.NormalRamp(depth/sd), special.NormalCDF(depth/sd)
		mass += h.masses[i] * (ramp - nextRamp) * sd / width
		density += h.masses[i] * (step - nextStep) / width
		ramp, step = nextRamp, nextStep
	}
	return mass, density
}
