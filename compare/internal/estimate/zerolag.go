package estimate

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// fitMismatch is how far two extrapolations to lag 0, of like length, may lie
// apart, in standard deviations of the noise.
const fitMismatch = 2.7

// A zeroLag is an estimate of the covariance at lag 0.
type zeroLag struct {
	quantity
	length float64 // of the lags from which it is extrapolated; infinite if it is not
	bias   float64 // the size of an error that the quantity does not hold
	// alternative is the other value that it may have, if it hangs on lags too
	// short to measure, and otherwise NaN.
	alternative float64
}

// findZeroLag returns the covariance at lag 0. A neuron with a refractory period
// has no pairs of spikes there, so it is minus the mean squared rate, however
// short the period is. For other trains it is extrapolated.
func (c *Correlation) findZeroLag() zeroLag {
	z := zeroLag{quantity: c.squaredRate.times(-1), length: math.Inf(1), bias: c.dip.sd, alternative: math.NaN()}
	z.value += c.dip.density
	switch c.dip.kind {
	case refractory:
	case withinAStep:
		z.alternative = c.covariance[0].value
		if len(c.lags) > 2 {
			z.alternative = 2*c.covariance[1].value - c.covariance[2].value
		}
	case noDip, oneSpikeAStep:
		z = c.extrapolate()
	}
	return z
}

// extrapolate fits a parabola to the first lags. If they oscillate, it also tries
// to add a wave whose amplitude is a parabola, which allows a far longer fit.
func (c *Correlation) extrapolate() zeroLag {
	fits, contradicted := c.growFit(nil, 3, c.reach, 0)
	if len(fits) == 0 {
		return zeroLag{quantity: c.covariance[0], length: c.length[1], alternative: math.NaN()}
	}
	best := shortened(fits)
	if len(c.rings) > 0 {
		f, last := c.rings[0].frequency, c.rings[len(c.rings)-1].lag
		// A parabola follows a wave for a third of its period. Longer ones overshoot, and are no test of other fits.
		trusted := 1
		for trusted < len(fits)-2 && fits[trusted].length*f < 1.0/3 {
			trusted++
		}
		waves, _ := c.growFit(fits[:trusted], max(12, c.index(1.5/f)), 2*last, f)
		if len(waves) > 2 && c.noise(shortened(waves).quantity).value < c.noise(best.quantity).value {
			return shortened(waves)
		}
	}
	// Not even the shortest fits agree, or nothing is left after the first bins:
	// Ĉ changes within a bin, and may go on changing as fast toward lag 0.
	if contradicted && len(fits) <= 2 || c.reach <= 3*c.width {
		best.alternative = 2*best.value - c.covariance[0].value
	}
	return best
}

// growFit fits ever more lags, from n on and up to the longest, until a fit
// contradicts a shorter one (Lepski's method) or one of those that are trusted.
func (c *Correlation) growFit(trusted []zeroLag, n int, longest, f float64) (fits []zeroLag, contradicted bool) {
	for ; n <= len(c.lags) && (n == 3 || c.lags[n-1] <= longest); n = max(n+1, c.index(1.3*c.lags[n-1])) {
		next := zeroLag{quantity: c.intercept(n, f), length: c.length[n], alternative: math.NaN()}
		for _, earlier := range [][]zeroLag{trusted, fits} {
			for _, shorter := range earlier {
				// Following the outlier of a much shorter fit costs more, so that must stand out more.
				limit := fitMismatch + math.Log(next.length/shorter.length)/2
				if math.Abs(c.score(next.plus(-1, shorter.quantity), 3/shorter.length)) > limit {
					return fits, true
				}
			}
		}
		fits = append(fits, next)
	}
	return fits, false
}

// shortened steps back from the longest fit, so that the bias stays well below
// the noise. The choice of the length adds noise, for which that of a still
// shorter fit stands in.
func shortened(fits []zeroLag) zeroLag {
	best := fits[max(0, len(fits)-3)]
	best.deviations = fits[max(0, len(fits)-5)].deviations
	return best
}

// intercept returns the value at lag 0 of the parabola through n covariances,
// with a wave added if the frequency is positive.
func (c *Correlation) intercept(n int, f float64) quantity {
	basis := func(lag, damping float64) *mat.VecDense {
		x := lag / c.lags[n-1]
		terms := []float64{1, x, x * x}
		if f > 0 { // the sine allows for a frequency that is a little off
			sin, cos := math.Sincos(2 * math.Pi * f * lag)
			terms = append(terms, damping*cos, damping*x*cos, damping*x*x*cos, damping*x*sin)
		}
		return mat.NewVecDense(len(terms), terms)
	}
	rows := make([]*mat.VecDense, n)
	atZero := basis(0, 1)
	normal := mat.NewSymDense(atZero.Len(), nil)
	for k := range rows {
		rows[k] = basis(c.lags[k], c.damping(f, c.widths[k]))
		if k == 0 && f == 0 { // the mean distance between two times in one bin
			distance := c.width / 3
			if !c.rounded {
				distance -= c.step * c.step / c.width / 3
			}
			rows[k] = basis(distance, 1)
		}
		normal.SymRankOne(normal, c.weights[k], rows[k])
	}
	var solution mat.VecDense
	if err := solution.SolveVec(normal, atZero); err != nil {
		return c.covariance[0]
	}
	weights := make([]float64, n)
	for k, row := range rows {
		weights[k] = c.weights[k] * mat.Dot(&solution, row)
	}
	return c.combine(weights, c.covariance)
}
