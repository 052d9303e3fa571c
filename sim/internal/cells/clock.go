package cells

import (
	"math"

	"github.com/spikefield/spikefield/models"
)

// Steps rounds a time to the nearest number of steps; halves go up.
func Steps(time, stepsPerSecond float64) int {
	return int(float64(time*stepsPerSecond) + (0.5 + RoundingError))
}

// RoundingError is by how much a time may fall short of half a step, and still be rounded up.
const RoundingError = 1e-6

// OffGrid reports whether a time is no multiple of the step.
func OffGrid(time, step float64) bool { return math.Abs(time/step-math.Round(time/step)) > 1e-6 }

// StepTime returns the end of the n-th step. Dividing by a whole number of
// steps in a second gives the float nearest to the decimal time, which
// multiplying by the step does not.
func StepTime(n int, step float64) float64 {
	if perSecond := math.Round(1 / step); math.Abs(perSecond*step-1) < 1e-12 {
		return float64(n) / perSecond
	}
	return float64(float64(n) * step)
}

// Interval is the time during which an input or a source acts. End may be +Inf.
type Interval struct{ Start, End float64 }

// Always is the whole simulation.
var Always = Interval{End: math.Inf(1)}

// IntervalOf returns a span as a run keeps it: on the grid, rounded to the step.
func IntervalOf(s models.Span, run *models.Run) Interval {
	if run.Timing == models.Grid {
		return RoundedInterval(s, run.Step)
	}
	return Interval{s.Start, s.End()}
}

// RoundedInterval returns a span with both ends rounded to the step.
func RoundedInterval(s models.Span, step float64) Interval {
	round := func(time float64) float64 {
		if time/step > 1<<52 { // more steps than any run has, or than an int may hold
			return time
		}
		return StepTime(Steps(time, 1/step), step)
	}
	return Interval{round(s.Start), round(s.End())}
}

// Holds reports whether a time lies in the interval. Its end does not.
func (i Interval) Holds(time float64) bool { return time >= i.Start && time < i.End }
