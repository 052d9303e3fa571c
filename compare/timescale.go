package compare

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"
)

// Thresholds, in standard deviations of the noise.
const (
	fitMismatch = 2.7 // between two extrapolations to lag 0, of like length
	clearPeak   = 3.5 // for Ĉ(0), below which τ_c is undefined
	clearLobe   = 3.0 // for a change of sign
)

// fewestTimescales is how far integrals reach at least, in units of the time in
// which Ĉ decays. A weak correlation sinks into the noise before it has ended.
const fewestTimescales = 6

// widenWindow makes the window reach that far. It reports false if Ĉ(0) is too
// weak to tell.
func (c *correlation) widenWindow() bool {
	for {
		loss := c.loss(c.window)
		peak, isClear := c.peak(loss)
		if !isClear {
			return false
		}
		decay := c.band(0, c.window, loss).value / peak.value
		window := c.index(fewestTimescales * decay)
		if window <= c.window {
			c.truncated = c.truncated || 4*decay > c.length[len(c.lags)]
			return true
		}
		c.window = window
	}
}

// tauC returns ∫|Ĉ| / |Ĉ(0)|, which is undefined unless Ĉ(0) stands out.
func (c *correlation) tauC() Estimate {
	if c.reach == 0 {
		return undefined()
	}
	loss := c.loss(c.window)
	peak, isClear := c.peak(loss)
	area, bias := c.absoluteArea(peak.value, loss)
	if !isClear || !(area.value > 0) {
		return undefined()
	}
	tau := area.over(peak.times(math.Copysign(1, peak.value)))
	// The bias widens the interval as a normal error would, and lends it no degrees of freedom.
	v := c.variance(tau)
	v.value += square(bias / peak.value * 1.96 / studentT(0.975, v.dof))
	// A ratio scatters by factors, so its interval is even in the logarithm.
	e := c.estimateWith(tau, v)
	factor := math.Exp(min(10, (e.High-e.Value)/e.Value))
	e.Low, e.High = e.Value/factor, e.Value*factor
	return e
}

// peak returns Ĉ(0), and whether it stands out from the noise.
func (c *correlation) peak(loss quantity) (quantity, bool) {
	peak := c.atZero.plus(1, loss)
	return peak, math.Abs(c.score(peak, 3/c.atZero.length)) >= clearPeak
}

// A fit is the covariance at lag 0, extrapolated from lags of the given length.
type fit struct {
	quantity
	length float64
}

// extrapolate fits a parabola to the first lags. The fit grows until it
// contradicts a shorter one (Lepski's method), and then shrinks again, so that
// its bias stays well below its noise.
func (c *correlation) extrapolate() fit {
	var fits []fit
grow:
	for n := 3; n <= len(c.lags) && (n == 3 || c.lags[n-1] <= c.reach); n = max(n+1, c.index(1.3*c.lags[n-1])) {
		next := fit{c.intercept(n), c.length[n]}
		for _, shorter := range fits {
			// Following the outlier of a much shorter fit costs more, so that must stand out more.
			limit := fitMismatch + math.Log(next.length/shorter.length)/2
			if math.Abs(c.score(next.plus(-1, shorter.quantity), 3/shorter.length)) > limit {
				break grow
			}
		}
		fits = append(fits, next)
	}
	if len(fits) == 0 {
		return fit{c.covariance[0], c.length[1]}
	}
	// The choice of the length adds noise, for which a still shorter fit stands in.
	best := fits[max(0, len(fits)-3)]
	best.deviations = fits[max(0, len(fits)-5)].deviations
	return best
}

// intercept returns the value at lag 0 of the parabola through n covariances.
func (c *correlation) intercept(n int) quantity {
	powers := func(k int) *mat.VecDense {
		lag := c.lags[k]
		if k == 0 { // the mean distance between two times in one bin
			lag = (c.width - c.step*c.step/c.width) / 3
		}
		x := lag / c.lags[n-1]
		return mat.NewVecDense(3, []float64{1, x, x * x})
	}
	normal := mat.NewSymDense(3, nil)
	for k := range n {
		normal.SymRankOne(normal, c.weights[k], powers(k))
	}
	var first mat.VecDense
	if err := first.SolveVec(normal, mat.NewVecDense(3, []float64{1, 0, 0})); err != nil {
		return c.covariance[0]
	}
	q := c.constant(0)
	for k := range n {
		q.add(c.weights[k]*mat.Dot(&first, powers(k)), c.covariance[k])
	}
	return q
}

// absoluteArea returns ∫|Ĉ| over the window, and the size of the bias that
// may remain in it.
//
// The absolute value of a noisy curve adds the noise up. So Ĉ enters with the
// sign of its moving average, which lets the noise cancel wherever that sign is
// clear. Where it is not, noise of SD s still adds up to 0.8 s; the term in
// exp(−2z²) takes that off to within ±0.25 s, whatever the true value.
func (c *correlation) absoluteArea(peak float64, loss quantity) (area quantity, bias float64) {
	// The average is shorter than the peak is wide, so that it follows an oscillation.
	width := c.length[1]
	for k := 1; k <= c.window; k++ {
		if (c.area[k].value/c.length[k]+loss.value)/peak >= 0.75 {
			width = 0.6 * c.length[k]
		}
	}
	means, noise := c.movingAverage(width, 0, loss)
	changes, damped := signChanges(means, noise), 0.0
	if len(changes) < 2 {
		means, noise = c.movingAverage(width, 0.5, loss)
	} else {
		damped = c.dampedArea(means, noise, changes, loss.value)
	}

	area = c.constant(0)
	excess, signed := 0.0, 0.0
	for k, mean := range means {
		weight := math.Copysign(c.weights[k], mean)
		area.add(weight, c.covariance[k])
		signed += weight
		if s := noise[k]; s > 0 {
			z := mean / s
			excess += c.weights[k] * 1.3 * s * math.Exp(-2*z*z)
			bias += c.weights[k] * 0.25 * s * math.Exp(-z*z/8)
		}
	}
	area.add(signed, loss)
	area.value += damped - excess
	return area, math.Hypot(bias, damped/2)
}

// dampedArea returns the area that binning takes from the clear lobes of an
// oscillation. Bins of width Δ damp a lobe of width w by sinc²(πΔ/2w).
func (c *correlation) dampedArea(means, noise []float64, changes []int, loss float64) float64 {
	area, lobe := 0.0, 0
	for k := changes[0]; k < len(means); k++ {
		if lobe+2 < len(changes) && k >= changes[lobe+1] {
			lobe++
		}
		if math.Abs(means[k]) > clearLobe*noise[k] {
			x := math.Pi / 2 * min(1, (c.lags[k]-c.lags[k-1])/(c.lags[changes[lobe+1]]-c.lags[changes[lobe]]))
			area += c.weights[k] * math.Abs(c.covariance[k].value+loss) * (x*x/(math.Sin(x)*math.Sin(x)) - 1)
		}
	}
	return area
}

// movingAverage returns the mean of Ĉ about each lag of the window, and the SD
// of its noise. It spans the given width or share of the lag, whichever is more.
func (c *correlation) movingAverage(width, share float64, loss quantity) (means, noise []float64) {
	for k, lag := range c.lags[:c.window] {
		half := max(width, share*lag) / 2
		lo := min(k, c.index(lag-half))
		hi := max(k+1, sort.Search(len(c.lags), func(i int) bool { return c.lags[i] > lag+half }))
		q, length := c.band(lo, hi, loss), c.length[hi]-c.length[lo]
		means, noise = append(means, q.value/length), append(noise, c.noise(q).sd()/length)
	}
	return means, noise
}

// signChanges returns where the sign turns, among the values that clearly have one.
func signChanges(values, noise []float64) (changes []int) {
	last := 0.0
	for k, value := range values {
		if math.Abs(value) > clearLobe*noise[k] {
			if value*last < 0 {
				changes = append(changes, k)
			}
			last = value
		}
	}
	return changes
}
