package estimate

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/special"
)

const (
	clearRing  = 4.3  // standard deviations; noise alone passes in about 1% of recordings
	faintRing  = 3e-4 // what an oscillation must add to S(f)/ν to matter
	mostRings  = 48   // in one octave of lags
	ringCycles = 2    // the fewest periods in an octave that can be told from a decay

	// An oscillation that is seen from lag a to 2a is followed in full up to
	// ringFull·a, and with falling weight up to ringEnd·a.
	ringFull, ringEnd = 4, 6

	// The largest share of a period that a bin may take, where an oscillation is
	// seen and where it is only followed.
	fineBin, coarseBin = 0.125, 0.4
)

// A ring, as in the ringing of a bell, is an oscillation of the autocorrelation that
// stands out over one octave of lags, from lag to twice that.
type ring struct {
	frequency, lag float64
	size           float64 // about what it adds to S(f)/ν
}

// findRings looks through all octaves. The rings are in the order of their
// lags, and the largest of an octave comes first.
func (c *Correlation) findRings() {
	for lag := 8 * c.width; ; lag *= 2 {
		lo, hi := c.index(lag*(1-1e-9)), c.index(2*lag*(1-1e-9))
		if hi-lo < 8 {
			return
		}
		c.rings = append(c.rings, c.ringsIn(lo, hi)...)
	}
}

// ringsIn returns the peaks of the spectrum of Ĉ under a Hann window, between
// two indices of one tier.
func (c *Correlation) ringsIn(lo, hi int) (rings []ring) {
	const padding = 8
	n, width := hi-lo, c.widths[lo]
	weights, values := make([]float64, n), make([]float64, padding*n)
	for k := range weights {
		weights[k] = 2 * width / c.rate.value * special.Square(math.Sin(math.Pi*float64(k)/float64(n)))
		values[k] = weights[k] * c.covariance[lo+k].value
	}
	transform := fourier.NewFFT(len(values)).Coefficients(nil, values)
	size := func(j int) float64 { return cmplx.Abs(transform[j]) }
	// The noise of Poisson trains picks the candidates, and the measured noise decides.
	poisson := math.Sqrt(0.75*float64(n)*width*c.squaredRate.value/c.Exposure()) / c.rate.value

	var peaks []int
	for j := ringCycles * padding; j < len(transform)-1; j++ {
		cycles := float64(j) / padding
		leak := 3 * size(0) / (math.Pi * cycles * (cycles*cycles - 1)) // of a decay, through the window's side lobes
		if size(j) > max(3*poisson, faintRing, leak) && size(j) >= size(j-1) && size(j) > size(j+1) {
			peaks = append(peaks, j)
		}
	}
	slices.SortStableFunc(peaks, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	wave := make([]float64, n)
	for _, j := range peaks[:min(len(peaks), mostRings)] {
		cycles := float64(j) / padding
		r := ring{cycles / (float64(n) * width), c.lags[lo], size(j)}
		sideLobe := slices.ContainsFunc(rings, func(larger ring) bool {
			apart := math.Abs(larger.frequency-r.frequency) * float64(n) * width
			return apart < 1.5 || r.size < 3*larger.size/(math.Pi*apart*(apart*apart-1))
		})
		if sideLobe {
			continue
		}
		for k, weight := range weights {
			wave[k] = weight * math.Cos(2*math.Pi*cycles*float64(k)/float64(n)+cmplx.Phase(transform[j]))
		}
		if c.score(c.mix(lo, wave), 2/c.rate.value) > c.ringThreshold(r, n) {
			rings = append(rings, r)
		}
	}
	return rings
}

// ringThreshold returns the score that a ring in an octave of n lags needs. Unless it continues one of the
// octave before, it is the best of many frequencies, and must stand out the more, the more there are.
func (c *Correlation) ringThreshold(r ring, n int) float64 {
	continues := slices.ContainsFunc(c.rings, func(earlier ring) bool {
		return earlier.lag > 0.4*r.lag && math.Abs(earlier.frequency-r.frequency) < 1/earlier.lag
	})
	if continues {
		return clearRing
	}
	return math.Sqrt(clearRing*clearRing + 2*math.Log(max(1, float64(n)/32)))
}

// widthAt returns the width of the bins just below a lag.
func (g *lagGrid) widthAt(lag float64) float64 { return g.widths[max(0, g.index(lag*(1-1e-9))-1)] }

// resolves reports whether the bins are narrow enough for a ring.
func (g *lagGrid) resolves(r ring) bool {
	within := func(lag, share float64) bool {
		return g.widthAt(lag) == g.widths[0] || g.widthAt(lag)*r.frequency <= share
	}
	return within(2*r.lag, fineBin) && within(ringEnd*r.lag, coarseBin)
}

// depthNeeded returns the least depth whose bins resolve all rings.
func (c *Correlation) depthNeeded() int {
	depth, grid := c.depth, c.lagGrid
	for depth < maxDepth && slices.ContainsFunc(c.rings, func(r ring) bool { return !grid.resolves(r) }) {
		depth++
		grid = newLagGrid(c.tiers(depth))
	}
	return depth
}

// resolvedLag returns the lag up to which the bins can follow a frequency.
func (c *Correlation) resolvedLag(f float64) float64 {
	for _, t := range c.tiers(c.depth)[1:] {
		if t.width*f > coarseBin {
			return float64(t.first) * t.width
		}
	}
	return c.lags[len(c.lags)-1]
}

// unresolvedRhythm returns a ring that is still strong where the lags end that resolve it.
func (c *Correlation) unresolvedRhythm() (ring, bool) {
	for _, r := range c.rings {
		if 3*r.lag > c.resolvedLag(r.frequency) {
			return r, true
		}
	}
	return ring{}, false
}

// ringsAt returns the rings of the last octave that starts at or before a lag and has any.
func (c *Correlation) ringsAt(lag float64) []ring {
	first, end := 0, 0
	for i, r := range c.rings {
		if r.lag <= lag {
			if end = i + 1; r.lag != c.rings[first].lag {
				first = i
			}
		}
	}
	return c.rings[first:end]
}
