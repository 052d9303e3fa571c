package figures

import (
	"fmt"
	"math"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/page"
)

// Claim is a quantitative statement of the paper, beside what this run measured.
type Claim struct {
	Statement string  `json:"statement"`
	Test      string  `json:"test"` // how the statement is read
	Measured  string  `json:"measured"`
	Outcome   Outcome `json:"outcome"`
}

// Outcome says whether a claim holds.
type Outcome string

// The outcomes. A simulated number counts with its 95% interval.
const (
	Holds        Outcome = "holds"
	Fails        Outcome = "does not hold"
	Inconclusive Outcome = "inconclusive" // the interval lies across a limit, or the number is undefined
)

// How far a measured number may lie from the paper's. They are the same for all claims.
const (
	closely = 0.10 // for a value that the paper gives in digits, such as 55 ms
	roughly = 0.25 // for a small multiple, such as 2τ_m, and for the place of a peak
)

// exact returns a number of the theory as an estimate without error.
func exact(x float64) compare.Estimate { return compare.Estimate{Value: x, Low: x, High: x} }

// limits is the range in which a claim holds.
type limits struct{ low, high float64 }

func around(x, share float64) limits { return limits{(1 - share) * x, (1 + share) * x} }
func below(x float64) limits         { return limits{math.Inf(-1), x} }
func above(x float64) limits         { return limits{x, math.Inf(1)} }

// judge says whether all the estimates lie within the limits.
func (l limits) judge(estimates ...compare.Estimate) Outcome {
	outcome := Holds
	if len(estimates) == 0 {
		outcome = Inconclusive
	}
	for _, e := range estimates {
		if e.High < l.low || e.Low > l.high {
			return Fails
		}
		if !(e.Low >= l.low && e.High <= l.high) {
			outcome = Inconclusive
		}
	}
	return outcome
}

func (l limits) text(unit string) string {
	switch {
	case math.IsInf(l.low, 0):
		return withUnit(fmt.Sprintf("below %.4g", l.high), unit)
	case math.IsInf(l.high, 0):
		return withUnit(fmt.Sprintf("above %.4g", l.low), unit)
	default:
		return withUnit(fmt.Sprintf("%.4g to %.4g", l.low, l.high), unit)
	}
}

func withUnit(number, unit string) string {
	if unit == "" || unit == "%" {
		return number + unit
	}
	return number + " " + unit
}

// claimOne tests one number.
func claimOne(statement string, l limits, unit string, e compare.Estimate) Claim {
	return Claim{statement, l.text(unit), withUnit(page.WithError(e.Value, e.StdErr), unit), l.judge(e)}
}

// claimBoth tests a number that theory and simulation both give.
func claimBoth(statement string, l limits, unit string, predicted float64, measured compare.Estimate) Claim {
	return Claim{
		statement, "both " + l.text(unit),
		"theory " + withUnit(page.Number(predicted), unit) + ", simulation " +
			withUnit(page.WithError(measured.Value, measured.StdErr), unit),
		l.judge(exact(predicted), measured),
	}
}

// claimAll tests many numbers, of the things named, and gives their range.
func claimAll(statement string, l limits, unit, things string, estimates []compare.Estimate) Claim {
	var values []float64
	outside := 0
	for _, e := range estimates {
		values = append(values, e.Value)
		if e.Value < l.low || e.Value > l.high {
			outside++
		}
	}
	measured := withUnit(page.Number(quantile(values, 0))+" to "+page.Number(quantile(values, 1)), unit)
	if math.IsInf(l.low, 0) {
		measured = withUnit("at most "+page.Number(quantile(values, 1)), unit)
	}
	if outside > 0 {
		measured += fmt.Sprintf("; %d of %d %s outside", outside, len(values), things)
	}
	return Claim{statement, "all " + things + " " + l.text(unit), measured, l.judge(estimates...)}
}

// allExact returns the defined values as estimates without error.
func allExact(values []float64) []compare.Estimate {
	var estimates []compare.Estimate
	for _, v := range defined(values) {
		estimates = append(estimates, exact(v))
	}
	return estimates
}

// peak returns where a curve is highest between two values of x. Its interval
// spans the points whose band reaches the band of the highest. It is undefined
// if the curve is highest at either end.
func peak(c compare.Curve, from, to float64) compare.Estimate {
	var inside []int
	best := -1
	for i, x := range c.X {
		if x >= from && x <= to {
			if inside = append(inside, i); best < 0 || c.Y[i] > c.Y[best] {
				best = i
			}
		}
	}
	if best < 0 || best == inside[0] || best == inside[len(inside)-1] {
		return exact(math.NaN())
	}
	e := exact(c.X[best])
	for _, i := range inside {
		if c.High != nil && c.High[i] >= c.Low[best] {
			e.Low, e.High = min(e.Low, c.X[i]), max(e.High, c.X[i])
		}
	}
	return e
}

// claimPeak tests the place of a peak in a simulated spectrum.
func claimPeak(statement string, frequency float64, e compare.Estimate) Claim {
	c := claimOne(statement, around(frequency, roughly), "Hz", e)
	if e.Low < e.High {
		c.Measured += fmt.Sprintf(" (%.3g to %.3g Hz within the noise)", e.Low, e.High)
	}
	return c
}
