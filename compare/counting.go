package compare

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/theory"
)

// A countModel is the predicted distribution of the neurons' spike counts in a
// window: the distribution of the rates, blurred by counting noise.
type countModel struct {
	means, fanos []float64 // of equally likely neurons
	// scale is how far the mean rate moves, in Hz, when the distribution of the
	// measured rates shifts by one of its own normal scores.
	scale float64
}

// newCountModel gives each neuron a Fano factor that is 1 at rate 0 and linear
// in the rate, with the predicted S(0)/ν as the mean over all spikes.
func newCountModel(p *theory.Population, duration float64, measured int) countModel {
	// Enough quantiles for their steps to vanish in the noise of the measured neurons.
	neurons := math.Round(min(1000, max(200, 16*math.Sqrt(float64(measured)))))
	var c countModel
	fano, perRate := 1.0, 0.0
	if p.Rate > 0 && p.S0OverRate > 0 {
		fano = p.S0OverRate
		perRate = (fano - 1) * p.Rate / (p.Rate*p.Rate + p.RateSD*p.RateSD)
	}
	for i := range int(neurons) {
		share := (float64(i) + 0.5) / neurons
		rate := max(0, p.RateQuantile(share))
		c.means = append(c.means, rate*duration)
		c.fanos = append(c.fanos, max(1+perRate*rate, min(fano, 1)/2))
		c.scale += rate * distuv.UnitNormal.Quantile(share) / neurons
	}
	c.scale = math.Sqrt(c.scale*c.scale + fano*p.Rate/duration)
	return c
}

// below returns the share of neurons with fewer spikes than each of some ascending whole numbers. From one limit to
// a near one it steps by the ratio of successive probabilities (Panjer 1981), which is far quicker than countBelow.
func (c countModel) below(limits []float64) []float64 {
	const near, negligible = 64, 1e-9
	shares := make([]float64, len(limits))
	for i, mean := range c.means {
		var count, below, at float64 // the probabilities of fewer spikes than count, and of just so many if known
		for k, limit := range limits {
			switch fano := c.fanos[i]; {
			case below > 1-negligible:
				below = 1
			case at > 0 && limit-count <= near:
				for ; count < limit && at > 0; count++ {
					below, at = min(1, below+at), at*((mean+(fano-1)*count)/(fano*(count+1)))
				}
			default:
				count, below, at = limit, countBelow(limit, mean, fano), 0
				if below > negligible && mean <= manySpikes*fano {
					at = countBelow(limit+1, mean, fano) - below
				}
			}
			shares[k] += below
		}
	}
	for k := range shares {
		shares[k] /= float64(len(c.means))
	}
	return shares
}

// manySpikes is the mean count, over the Fano factor, from which on a count is taken as normal.
const manySpikes = 500

// countBelow is the probability that a count stays below limit. The count is
// binomial, Poisson or negative binomial, as its Fano factor demands.
func countBelow(limit, mean, fano float64) float64 {
	z := (limit - 0.5 - mean) / math.Sqrt(fano*mean)
	switch {
	case limit <= 0:
		return 0
	case mean < 1e-9:
		return 1
	case mean > manySpikes*fano || z < -6 || z > 12 && limit > 30*fano:
		return distuv.UnitNormal.CDF(z)
	case math.Abs(fano-1) < 1e-3:
		return mathext.GammaIncRegComp(limit, mean)
	case fano > 1:
		return mathext.RegIncBeta(mean/(fano-1), limit, 1/fano)
	}
	if rest := mean/(1-fano) - limit + 1; rest > 0 {
		return mathext.RegIncBeta(rest, limit, fano)
	}
	return 1
}
