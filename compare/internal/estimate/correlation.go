package estimate

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// Thresholds, in standard deviations of the noise.
const (
	nearBand = 2.5 // for correlation just beyond a trial cut-off
	farBand  = 4.0 // for correlation anywhere else, where many bands are tried
)

// blindWindow is the lag, in seconds, up to which S(0) integrates if the
// correlations are too weak to show their timescale.
const blindWindow = 0.1

// A Correlation derives the spectrum and the timescale from the covariances.
//
// Taking each train's own mean out of it lowers the covariance at all lags by
// S(0)/T. Once a cut-off is chosen beyond which the true covariance vanishes,
// S(0) is linear in the measured ones, and the loss can be put back.
type Correlation struct {
	*Moments
	lagGrid
	covariance []quantity // those of the moments, with the pairs put back that binned data lose at lag 0
	area       []quantity // Σ weight·covariance over the lags before each index
	length     []float64  // Σ weight, likewise

	reach     float64 // the lag beyond which no slow correlation is seen; 0 if none is seen at all
	Truncated bool    // the correlation outlasts the lags
	window    int     // the number of lags that integrals take
	rings     []ring  // oscillations, which may last beyond the window
	dip       dip
	atZero    zeroLag // if reach is positive
	mixer     *mixer  // of the moments' covariances; made when it is first needed
	deadTime  float64
}

// fewestPairs is how many pairs of spikes, each within one neuron, a statistic
// of second order needs before its error means anything.
const fewestPairs = 100

// Correlation returns nil if the recording is too short, or has too few spikes.
func (m *Moments) Correlation() *Correlation {
	if len(m.covariance) == 0 || m.pairs < fewestPairs {
		return nil
	}
	return newCorrelation(m)
}

func newCorrelation(m *Moments) *Correlation {
	c := &Correlation{
		Moments: m, lagGrid: newLagGrid(m.tiers(m.depth)), covariance: m.covariance, dip: m.findDip(),
		area: []quantity{m.constant(0)}, length: []float64{0}, deadTime: m.DeadTime(),
	}
	if c.dip.kind == oneSpikeAStep && len(c.lags) > 1 {
		c.covariance = slices.Clone(c.covariance)
		c.covariance[0] = c.covariance[0].plus(c.step/c.width, c.covariance[1].plus(1, c.squaredRate))
	}
	for k, weight := range c.weights {
		c.area = append(c.area, c.area[k].plus(weight, c.covariance[k]))
		c.length = append(c.length, c.length[k]+weight)
	}
	if len(c.lags) == 0 || !(m.rate.value > 0) {
		return c
	}
	c.findReach()
	c.findRings()
	if c.dip.kind == refractory || c.dip.kind == withinAStep {
		c.reach = max(c.reach, c.DeadTime()+c.width)
	}
	if len(c.rings) > 0 {
		c.reach = max(c.reach, c.width)
	}
	if c.reach > 0 {
		c.atZero = c.findZeroLag()
	}
	c.window = c.index(2 * c.reach)
	if c.reach == 0 || !c.widenWindow() {
		c.window = max(c.window, c.index(blindWindow))
	}
	return c
}

// index returns the number of lags below the given one.
func (g *lagGrid) index(lag float64) int { return sort.SearchFloat64s(g.lags, lag) }

// loss returns S(0)/T, by which taking out each train's mean has lowered the covariances, for
// correlations that end with the given lag index.
func (c *Correlation) loss(window int) quantity {
	return c.rate.plus(2, c.area[window]).times(1 / (c.Duration - 2*c.length[window]))
}

// band returns the integral of Ĉ over the lags from index lo up to hi.
func (c *Correlation) band(lo, hi int, loss quantity) quantity {
	return c.bandInto(make([]float64, len(loss.deviations)), lo, hi, loss)
}

// bandInto is band with the room for the deviations given, for loops over many bands.
func (c *Correlation) bandInto(room []float64, lo, hi int, loss quantity) quantity {
	q := c.area[hi].plusInto(room, -1, c.area[lo])
	q.add(c.length[hi]-c.length[lo], loss)
	return q
}

// score returns q in units of its noise, on the scale of a normal variable.
// One pair of spikes adds perPair/(N T) to q. The scatter of a handful of pairs
// says little about their noise, so that of nine is added.
func (c *Correlation) score(q quantity, perPair float64) float64 {
	return c.noise(q).plus(known(3 * perPair / c.Exposure())).normalScore(q.value)
}

// findReach finds the shortest lag beyond which no band of lags, wide or
// narrow, holds a correlation that stands out from the noise.
func (c *Correlation) findReach() {
	starts := []int{0}
	for k := 1; 5*c.length[k] <= 4*c.length[len(c.lags)]; k = max(k+1, c.index(1.19*c.lags[k])) {
		starts = append(starts, k)
	}
	room := c.constant(0).deviations
	quiet := func(i int) bool {
		reach := c.lags[starts[i]]
		loss := c.loss(c.index(2 * reach))
		for _, lo := range starts[i:] {
			limit := farBand
			if c.lags[lo] < 1.5*reach {
				limit = nearBand
			}
			for _, ratio := range []float64{2, 1.3} {
				if math.Abs(c.score(c.bandInto(room, lo, max(lo+1, c.index(ratio*c.lags[lo])), loss), 1)) > limit {
					return false
				}
			}
		}
		// A weak correlation shows best in one band from the cut-off on.
		for _, hi := range starts[i+1:] {
			if math.Abs(c.score(c.bandInto(room, starts[i], hi, loss), 1)) > farBand {
				return false
			}
		}
		return true
	}
	for i, k := range starts {
		if quiet(i) {
			c.reach = c.lags[k]
			return
		}
	}
	c.reach, c.Truncated = c.lags[len(c.lags)-1], true
}

// Autocorrelation returns Ĉ in Hz², without the delta peak and the plateau.
func (c *Correlation) Autocorrelation() Curve {
	var curve Curve
	loss := c.loss(c.window)
	room := c.constant(0).deviations
	for k, lag := range c.lags {
		curve.append(lag, c.estimate(c.covariance[k].plusInto(room, 1, loss)))
	}
	return curve
}

// Notes tell the user what limits the timescales and the spectrum.
func (c *Correlation) Notes() (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	switch dead := c.DeadTime(); {
	case c.dip.kind == oneSpikeAStep:
		note("no neuron has two spikes in one step of %s, as in binned data; τc takes that for no refractory period",
			milliseconds(c.step))
	case dead > 0 && c.rounded: // in our own simulations the cause is known
		note("no interval is shorter than %s, which may be a refractory period or a spike sorter's dead time; "+
			"τc depends on it", milliseconds(dead))
	}
	if r, ok := c.unresolvedRhythm(); ok {
		note("a rhythm of %.3g Hz outlasts the lags that resolve it, "+
			"so τc and its peak in the spectrum may be too low", r.frequency)
	}
	if c.Truncated {
		note("the autocorrelation has not died out by %.3g s, the longest lag measured, "+
			"so τc, S(0)/ν and the rate spread may be off; "+
			"the window is too short, or the activity is periodic or not stationary", c.lags[len(c.lags)-1])
	}
	return notes
}
