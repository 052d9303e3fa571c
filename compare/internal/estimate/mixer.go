package estimate

import "github.com/spikefield/spikefield/internal/kernel"

// A mixer forms many weighted sums of the same quantities, as a spectrum needs them. Adding up the deviations is most
// of that work, and errors need few digits, so they are held in single precision for a vector kernel. That gives the
// same bits on every processor.
type mixer struct {
	path      kernel.Path
	terms     []quantity
	rows, sum []float32 // the deviations of each term and of a sum, padded to whole vectors
	weights   []float32
}

func newMixer(terms []quantity) *mixer {
	const vector = 64
	paths, width := kernel.Supported(), (len(terms[0].deviations)+vector-1)/vector*vector
	m := &mixer{path: paths[len(paths)-1], terms: terms}
	m.rows, m.sum = make([]float32, width*len(terms)), make([]float32, width)
	for k, q := range terms {
		for i, x := range q.deviations {
			m.rows[k*width+i] = float32(x)
		}
	}
	return m
}

// mix returns the sum of the moments' covariances from an index on, each times its weight. They differ from the
// correlation's own only in the first bin, which no ring and no fading part of a window reaches.
func (c *Correlation) mix(first int, weights []float64) quantity {
	if c.mixer == nil {
		c.mixer = newMixer(c.Moments.covariance)
	}
	return c.mixer.combine(first, weights)
}

// combine returns Σ weights[k]·terms[first+k].
func (m *mixer) combine(first int, weights []float64) quantity {
	q := quantity{0, make([]float64, len(m.terms[0].deviations))}
	m.weights = m.weights[:0]
	for k, weight := range weights {
		q.value, m.weights = q.value+weight*m.terms[first+k].value, append(m.weights, float32(weight))
	}
	const atOnce = 16 // rows, which the kernel walks side by side
	clear(m.sum)
	for k := 0; k < len(weights); k += atOnce {
		m.path.Mix(m.sum, m.rows[(first+k)*len(m.sum):], m.weights[k:min(k+atOnce, len(weights))])
	}
	for i := range q.deviations {
		q.deviations[i] = float64(m.sum[i])
	}
	return q
}
