package compare

import (
	"fmt"
	"math"
	"strconv"

	"github.com/spikefield/spikefield/compare/internal/estimate"
)

// A gap is a measured value less a predicted one, with the errors of both.
type gap struct {
	value     float64
	measured  Estimate
	predicted predictionError
}

func newGap(measured Estimate, predicted float64, d predictionError) gap {
	return gap{measured.Value - predicted, measured, d}
}

func (g gap) stdErr() float64 { return math.Hypot(g.measured.StdErr, g.predicted.sd()) }

// The arms of the interval add in quadrature, which keeps their t quantiles
// and their asymmetry.
func (g gap) low() float64 {
	return g.value - math.Hypot(g.measured.Value-g.measured.Low, 1.96*g.predicted.sd())
}

func (g gap) high() float64 {
	return g.value + math.Hypot(g.measured.High-g.measured.Value, 1.96*g.predicted.sd())
}

func verdict(low, high, tolerance float64) Verdict {
	switch {
	case low >= -tolerance && high <= tolerance:
		return Agrees
	case low > tolerance || high < -tolerance:
		return Differs
	default:
		return Inconclusive
	}
}

// evenChance is the share of the tolerance to which an arm of the interval must
// shrink for an exact theory to agree half of the time: 1.96/(1.96 + 0.674).
const evenChance = 0.744

// mostNetworks is the largest number that is worth advising.
const mostNetworks = 100_000

// decide sets the verdict from the check's interval. If it is inconclusive, the
// errors of g tell what would settle it.
func (c *Check) decide(g gap, networks int, duration float64) {
	if c.Verdict = verdict(c.Low, c.High, c.Tolerance); c.Verdict != Inconclusive {
		return
	}
	if math.IsNaN(c.Low) || math.IsNaN(c.High) {
		c.addNote("the spikes are too few to measure it; record more neurons, or for longer")
		return
	}
	// The error must shrink to the room between the difference and the edge of
	// the tolerance. A difference that cannot be told from 0 is taken for 0.
	room := math.Abs(math.Abs(c.Difference) - c.Tolerance)
	if c.Low <= 0 && c.High >= 0 {
		room = evenChance * c.Tolerance
	}
	allowed := room*room - square(1.96*g.predicted.monteCarlo)
	if allowed <= 0 && g.predicted.monteCarlo > 0 {
		c.addNote("the error of the Monte Carlo prediction is too large to settle it")
		return
	}

	total := square(g.measured.StdErr) + square(g.predicted.wiring)
	noise := square(g.measured.StdErr) * g.measured.noiseShare
	if left := allowed/4 - (total - noise); networks == 1 && left > noise/100 {
		c.adviseDuration(duration * max(1.5, noise/left))
		return
	}
	for n := networks + 1; n <= mostNetworks; n += 1 + n/100 {
		if t := estimate.StudentT(0.975, float64(n-1)); square(t)*total*float64(networks)/float64(n) <= allowed {
			c.NetworksNeeded = int(roundUp(float64(n)))
			c.addNote(fmt.Sprintf("about %d networks would settle it", c.NetworksNeeded))
			return
		}
	}
	c.addNote(fmt.Sprintf("not even %d networks would settle it at this tolerance", mostNetworks))
}

func (c *Check) adviseDuration(seconds float64) {
	c.DurationNeeded = roundUp(seconds)
	c.addNote("a duration of about " + strconv.FormatFloat(c.DurationNeeded, 'f', -1, 64) + " s would settle it")
}

func (c *Check) addNote(note string) {
	if c.Note != "" {
		c.Note += "; "
	}
	c.Note += note
}

// roundUp rounds a positive number up to two significant digits.
func roundUp(x float64) float64 {
	exponent := int(math.Floor(math.Log10(x))) - 1
	digits := math.Ceil(x/math.Pow10(exponent) - 1e-9)
	if exponent < 0 {
		return digits / math.Pow10(-exponent)
	}
	return digits * math.Pow10(exponent)
}

func square(x float64) float64 { return x * x }
