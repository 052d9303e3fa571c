package estimate

import (
	"fmt"
	"math"
	"sort"

	"github.com/spikefield/spikefield/internal/special"
)

// Thresholds, in standard deviations of the noise.
const (
	clearPeak = 3.5 // for Ĉ(0), below which τ_c is undefined
	clearLobe = 3.0 // for a change of sign
	clearSign = 4.5 // for a sign that is beyond doubt, among thousands of lags
)

// fewestTimescales is how far integrals reach at least, in units of the time in
// which Ĉ decays. A weak correlation sinks into the noise before it has ended.
const fewestTimescales = 6

// widenWindow makes the window reach that far. It reports false if Ĉ(0) is too
// weak to tell.
func (c *Correlation) widenWindow() bool {
	c.window = max(c.window, c.index(fewestTimescales*c.tailDecay()))
	for {
		loss := c.loss(c.window)
		peak, isClear := c.peak(loss)
		if !isClear {
			return false
		}
		decay := c.band(0, c.window, loss).value / peak.value
		if c.dip.kind == refractory { // Ĉ(0) is then no measure of a positive Ĉ beyond the dip
			decay = min(decay, c.reach/2)
		}
		window := c.index(fewestTimescales * decay)
		if window <= c.window {
			c.Truncated = c.Truncated || 4*decay > c.length[len(c.lags)]
			return true
		}
		c.window = window
	}
}

// tailDecay returns the time in which Ĉ decays where it sinks into the noise,
// which is longer than area over height if a fast part lies on top of a slow one.
// It is 0 if the tail is unclear.
func (c *Correlation) tailDecay() float64 {
	loss := c.loss(c.window)
	first, middle := c.index(c.reach/4), c.index(c.reach*3/4)
	early, late := c.band(first, middle, loss), c.band(middle, c.window, loss)
	if !(early.value*late.value > 0) || math.Abs(c.score(early, 1)) < clearLobe {
		return 0
	}
	return min(c.reach, (c.length[middle]-c.length[first])/math.Log1p(early.value/late.value))
}

// TauC returns ∫₀^∞ |Ĉ(τ)/Ĉ(0)| dτ, the paper's intrinsic timescale (section
// "Timescale"), and what the user must know of it. It is undefined unless Ĉ(0)
// stands out.
func (c *Correlation) TauC() (e Estimate, caveat string) {
	const flat = "τc is undefined: the autocorrelation at lag 0 cannot be told from its plateau"
	if c.reach == 0 {
		return Undefined(), flat
	}
	loss := c.loss(c.window)
	peak, isClear := c.peak(loss)
	area, bias := c.absoluteArea(peak.value, loss)
	if !isClear || !(area.value > 0) {
		return Undefined(), flat
	}
	tau := c.jackknifeRatio(area, peak.times(math.Copysign(1, peak.value)))
	// The cut-off was chosen from the same data. For the noise of that choice stands that of a quarter more lags.
	beyond := c.band(c.window, max(c.window, c.index(1.25*c.length[c.window])), loss)
	bias = math.Sqrt(special.Square(bias)+special.Square(tau.value*c.atZero.bias)+c.noise(beyond).value) / peak.value
	e = c.estimateWith(tau, c.variance(tau).withBias(bias)).logarithmic()

	// If Ĉ(0) has two possible values, the interval holds the results of both.
	factor := min(100, math.Abs(peak.value/(c.atZero.alternative+loss.value)))
	if math.Abs(math.Log(factor)) > 0.02 {
		e.Low, e.High = e.Low*min(1, factor), e.High*max(1, factor)
		e.StdErr = max(e.Value-e.Low, e.High-e.Value) / StudentT(0.975, e.DOF)
		caveat = fmt.Sprintf("τc hangs on the autocorrelation at lags under %s, too short to measure, "+
			"so its error is widened", milliseconds(c.width))
	}
	return e, caveat
}

// peak returns Ĉ(0), and whether it stands out from the noise.
func (c *Correlation) peak(loss quantity) (quantity, bool) {
	peak := c.atZero.plus(1, loss)
	if math.IsInf(c.atZero.length, 0) {
		return peak, peak.value < 0
	}
	return peak, math.Abs(c.score(peak, 3/c.atZero.length)) >= clearPeak
}

// absoluteArea returns ∫|Ĉ|, and the size of the bias that may remain in it.
//
// The absolute value of a noisy curve adds the noise up. So Ĉ enters with the
// sign of a smoothed copy, which lets the noise cancel wherever that sign is
// clear. Where it is not, noise of SD s still adds up to 0.8 s; the term in
// exp(−2z²) takes that off to within ±0.25 s, whatever the true value.
func (c *Correlation) absoluteArea(peak float64, loss quantity) (area quantity, bias float64) {
	// The lags that reach into the dead time are taken apart: Ĉ is known within it,
	// and may have the other sign just beyond.
	dead, first := c.DeadTime(), 0
	if !c.rounded {
		dead -= c.step / 2
	}
	for dead > 0 && first < c.window-1 && c.lags[first]-c.widths[first] < dead {
		first++
	}
	means, noise, damped := c.smoothed(peak, first, loss)

	area = c.constant(0)
	var excess, signed, ofPeak float64
	for k, mean := range means {
		weight := math.Copysign(c.weights[k], mean)
		area.add(weight, c.covariance[k])
		signed += weight
		if k < first {
			ofPeak -= (c.weights[k] + weight) * shareBelow(dead, c.lags[k], c.widths[k])
		} else if s := noise[k]; s > 0 {
			z := mean / s
			excess += c.weights[k] * 1.3 * s * math.Exp(-2*z*z)
			bias += c.weights[k] * 0.25 * s * math.Exp(-z*z/8)
		}
	}
	area.add(ofPeak, c.atZero.quantity)
	area.add(signed+ofPeak, loss)
	area.value += damped - excess
	return area, math.Hypot(bias, damped/2)
}

// shareBelow returns the share of the pairs of spikes in a lag's bins that would
// lie closer together than a limit. Binning spreads them over a triangle.
func shareBelow(limit, lag, width float64) float64 {
	cumulative := func(t float64) float64 {
		x := max(-1, min(1, (t-lag)/width))
		return 0.5 + x - x*math.Abs(x)/2
	}
	return cumulative(limit) - cumulative(-limit)
}

// smoothed returns the copy of Ĉ that gives it its sign, the SD of that copy's
// noise, and the area that binning has taken from an oscillation. Lags before
// the index first do not enter it.
func (c *Correlation) smoothed(peak float64, first int, loss quantity) (means, noise []float64, damped float64) {
	end := c.window
	for _, r := range c.rings {
		end = max(end, c.index(min(ringFull*r.lag, c.resolvedLag(r.frequency))))
	}
	// The average is shorter than the peak is wide, so that it follows an oscillation.
	width := c.length[1]
	for k := 1; k <= c.window; k++ {
		if (c.area[k].value/c.length[k]+loss.value)/peak >= 0.75 {
			width = 0.6 * c.length[k]
		}
	}
	means, noise = c.movingAverage(first, end, width, 0, loss)
	oscillates := len(signChanges(means, noise, clearSign)) >= 2
	if !oscillates {
		means, noise = c.movingAverage(first, end, width, 0.5, loss)
	}
	c.followRings(means, noise, first, oscillates, loss)
	if oscillates {
		damped = c.dampedArea(means, noise, signChanges(means, noise, clearLobe), loss.value)
	}
	// Beside a steep peak the average takes the peak's sign too early. A shorter one overrules it where it is clear.
	for _, shorter := range []float64{width / 3, 0} {
		near, sds := c.movingAverage(first, end, shorter, 0, loss)
		for k := first; k < end; k++ {
			if near[k]*means[k] < 0 && math.Abs(near[k]) > clearSign*sds[k] {
				means[k], noise[k] = near[k], sds[k]
			}
		}
	}
	return means, noise, damped
}

// movingAverage returns the mean of Ĉ about each lag up to the index end, and the
// SD of its noise. It spans the given width or share of the lag, whichever is more.
func (c *Correlation) movingAverage(first, end int, width, share float64, loss quantity) (means, noise []float64) {
	room := c.constant(0).deviations
	for k := range end {
		k = max(k, first)
		half := max(width, share*c.lags[k]) / 2
		lo := max(first, min(k, c.index(c.lags[k]-half)))
		hi := max(k+1, sort.Search(len(c.lags), func(i int) bool { return c.lags[i] > c.lags[k]+half }))
		q, length := c.bandInto(room, lo, hi, loss), c.length[hi]-c.length[lo]
		means, noise = append(means, q.value/length), append(noise, c.noise(q).sd()/length)
	}
	return means, noise
}

// followRings replaces the moving average, from the first ring on, by the local
// mean and the local waves at the rings' frequencies. They are fitted over many
// periods, and so keep their sign long after single lobes have sunk into the
// noise. If keepClear is set, an average whose sign is beyond doubt stays.
func (c *Correlation) followRings(means, noise []float64, first int, keepClear bool, loss quantity) {
	if len(c.rings) == 0 {
		return
	}
	for from := max(first, c.index(c.rings[0].lag)); from < len(means); {
		to := min(len(means), max(from+1, c.index(1.1*c.lags[from])))
		center, rings := c.lags[(from+to)/2], c.ringsAt(c.lags[from])
		period := 1 / rings[0].frequency
		half := period / 2 * max(1, math.Round(center/period*2/3))
		lo, hi := max(first, min(from, c.index(center-half))), max(to, c.index(center+half))
		length := c.length[hi] - c.length[lo]

		kernel, level := make([]float64, hi-lo), 0.0
		cosines, sines := make([]float64, len(rings)), make([]float64, len(rings))
		for k := lo; k < hi; k++ {
			weight, value := c.weights[k]/length, c.covariance[k].value+loss.value
			kernel[k-lo], level = weight, level+weight*value
			for i, r := range rings {
				sin, cos := math.Sincos(2 * math.Pi * r.frequency * (c.lags[k] - center))
				kernel[k-lo] += 2 * weight * cos
				cosines[i], sines[i] = cosines[i]+2*weight*value*cos, sines[i]+2*weight*value*sin
			}
		}
		sd := c.noise(c.combine(kernel, c.covariance[lo:]).plus(1, loss)).sd()
		for k := from; k < to; k++ {
			if keepClear && math.Abs(means[k]) > clearSign*noise[k] {
				continue
			}
			means[k], noise[k] = level, sd
			for i, r := range rings {
				sin, cos := math.Sincos(2 * math.Pi * r.frequency * (c.lags[k] - center))
				means[k] += cosines[i]*cos + sines[i]*sin
			}
		}
		from = to
	}
}

// dampedArea returns the area that binning takes from the clear lobes of an
// oscillation. Bins of width Δ damp a lobe of width w by sinc²(πΔ/2w).
func (c *Correlation) dampedArea(means, noise []float64, changes []int, loss float64) float64 {
	area, lobe := 0.0, 0
	for k := changes[0]; k < len(means); k++ {
		if lobe+2 < len(changes) && k >= changes[lobe+1] {
			lobe++
		}
		if math.Abs(means[k]) > clearLobe*noise[k] {
			x := math.Pi / 2 * min(1, c.widths[k]/(c.lags[changes[lobe+1]]-c.lags[changes[lobe]]))
			area += c.weights[k] * math.Abs(c.covariance[k].value+loss) * (1/special.Square(special.Sinc(x)) - 1)
		}
	}
	return area
}

// signChanges returns where the sign turns, among the values that lie more than
// the given number of standard deviations from 0.
func signChanges(values, noise []float64, sds float64) (changes []int) {
	last := 0.0
	for k, value := range values {
		if math.Abs(value) > sds*noise[k] {
			if value*last < 0 {
				changes = append(changes, k)
			}
			last = value
		}
	}
	return changes
}
