package estimate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/special"
)

// smoothPeriods is the number of periods of a frequency over which lags count in
// full, if no rhythm is seen near it. They fade out over as many more.
const smoothPeriods = 3

// clearFading is the number of standard deviations from which the lags that fade out call for a longer window.
const clearFading = 3.0

// Frequencies returns 0 and then 24 frequencies a decade, from the lowest up
// to the highest at most.
func Frequencies(lowest, highest float64) []float64 {
	list := []float64{0}
	for i := math.Ceil(24 * math.Log10(lowest)); math.Pow(10, i/24) <= highest; i++ {
		list = append(list, math.Pow(10, i/24))
	}
	return list
}

// Spectrum returns S(f)/ν at frequencies on a logarithmic scale, more closely where the window is lengthened,
// and around the largest rings as closely as their length allows to resolve.
func (c *Correlation) Spectrum() (curve Curve, estimates []Estimate) {
	const largest, eachSide = 4, 10
	highest := 0.25 / c.width
	list := Frequencies(min(0.1, 0.01/c.width), highest)
	known := map[float64]Estimate{}
	for _, f := range list[1:] {
		sum, fading, lengthened := c.resolvedTransform(f)
		if known[f] = c.spectrumFrom(sum, fading); lengthened {
			list = append(list, f/math.Pow(10, 1.0/72), min(highest, f*math.Pow(10, 1.0/72)))
		}
	}
	for i, r := range c.rings {
		spacing := math.Exp2(math.Floor(math.Log2(1 / (8 * r.lag))))
		if i >= largest && c.rings[i-largest].lag == r.lag || spacing > 0.05*r.frequency {
			continue
		}
		for k := -eachSide; k <= eachSide; k++ {
			if f := spacing * (math.Round(r.frequency/spacing) + float64(k)); f > 0 && f <= highest {
				list = append(list, f)
			}
		}
	}
	slices.Sort(list)
	list = slices.Compact(list)
	for _, f := range list {
		e, ok := known[f]
		if !ok {
			e = c.SpectrumAt(f)
		}
		curve.append(f, e)
		estimates = append(estimates, e)
	}
	return curve, estimates
}

// spectrumWindow returns the number of lags that S(0) takes. A refractory period
// alone says nothing of how long weaker correlations last.
func (c *Correlation) spectrumWindow() int {
	if c.reach <= 4*(c.deadTime+c.width) {
		return max(c.window, c.index(blindWindow))
	}
	return c.window
}

// A lagWindow takes Ĉ in full up to one lag, and with falling weight up to another.
type lagWindow struct {
	full, end float64
	lags      int // how many it takes
}

// usualWindow returns the window of a frequency: a few periods, or all lags over which a ring near it is followed.
func (c *Correlation) usualWindow(f float64) lagWindow {
	w := lagWindow{full: smoothPeriods / f, end: 2 * smoothPeriods / f}
	w.lags = min(c.spectrumWindow(), c.index(w.end))
	for _, r := range c.rings {
		if math.Abs(f-r.frequency) > 2/r.lag || f < r.frequency/2 {
			continue
		}
		last := min(ringEnd*r.lag, c.resolvedLag(f))
		if w.lags = max(w.lags, c.index(min(last, w.end))); last > w.end {
			w = lagWindow{last * ringFull / ringEnd, last, c.index(last)}
		}
	}
	return w
}

// SpectrumAt returns S(f)/ν, the cosine transform of Ĉ under a flat-topped
// window. What the lags beyond the window would add is unknown. For its size
// stands what those add over which the window fades, and the band includes that.
func (c *Correlation) SpectrumAt(f float64) Estimate {
	sum, fading, _ := c.resolvedTransform(f)
	return c.spectrumFrom(sum, fading)
}

func (c *Correlation) spectrumFrom(sum, fading quantity) Estimate {
	q := sum.plus(1, c.rate).over(c.rate)
	bias := math.Sqrt(max(0, special.Square(fading.value)-c.noise(fading).value)) / c.rate.value
	// A sparse recording may lack a few pairs of spikes by chance.
	perPair := 2 / (c.Exposure() * c.rate.value)
	return c.estimateWith(q, c.variance(q).atLeast(unseenEvents*perPair).withBias(bias)).nonNegative()
}

// resolvedTransform is transform under the usual window. If Ĉ clearly goes on where that fades, as it does for
// a rhythm too brief to count as a ring, the window is made up to twice as long.
func (c *Correlation) resolvedTransform(f float64) (sum, fading quantity, lengthened bool) {
	w := c.usualWindow(f)
	sum, fading = c.transform(f, w)
	end := min(2*w.end, c.resolvedLag(f))
	if !(end > 1.2*w.end && math.Abs(c.score(fading, 2)) > clearFading) {
		return sum, fading, false
	}
	sum, fading = c.transform(f, lagWindow{end / 2, end, c.index(end)})
	return sum, fading, true
}

// transform returns the cosine transform of Ĉ under a window, and that of the lags over which the window fades.
func (c *Correlation) transform(f float64, w lagWindow) (sum, fading quantity) {
	weights, bumps := make([]float64, w.lags), make([]float64, 0, w.lags) // the latter are for the last lags
	var width, damping, allWeights, fadingWeights float64
	for k, lag := range c.lags[:w.lags] {
		seam := 0.0
		if c.widths[k] != width {
			seam = c.seamError(f, lag, width, c.widths[k])
			width, damping = c.widths[k], c.damping(f, c.widths[k])
		}
		weight := 2 * (c.weights[k]*math.Cos(2*math.Pi*f*lag)/damping - seam)
		if lag > w.full {
			fade := special.Square(math.Cos(math.Pi / 2 * (lag - w.full) / (w.end - w.full)))
			bump := 4 * fade * (1 - fade) * weight
			bumps = append(bumps, bump)
			fadingWeights, weight = fadingWeights+bump, weight*fade
		}
		weights[k], allWeights = weight, allWeights+weight
	}
	sum, fading = c.mix(0, weights), c.mix(w.lags-len(bumps), bumps)
	loss := c.loss(c.spectrumWindow())
	sum.add(allWeights, loss)
	fading.add(fadingWeights, loss)
	return sum, fading
}

// seamError returns what the cosine transform of a constant gains at a lag where fine bins give way to coarse
// ones. The weights of the two tiers match only for a slow cosine. Each tier's sum is a geometric series.
func (c *Correlation) seamError(f, lag, fine, coarse float64) float64 {
	if f == 0 || fine == 0 {
		return 0
	}
	turn := func(t float64) complex128 { return cmplx.Rect(1, 2*math.Pi*f*t) }
	before := turn(-fine) * (1 - turn(-coarse)) / ((1 - turn(-fine)) * (1 - turn(-fine)))
	after := 1 / (1 - turn(coarse))
	return real(turn(lag)*before)*fine*fine/coarse/c.damping(f, fine) +
		real(turn(lag)*after)*coarse/c.damping(f, coarse)
}

// damping returns the factor by which bins of a width lower the power at a frequency.
func (c *Correlation) damping(f, width float64) float64 {
	if c.rounded {
		return special.Square(special.Sinc(math.Pi * f * width))
	}
	return special.Square(special.Sinc(math.Pi*f*width) / special.Sinc(math.Pi*f*c.step))
}
