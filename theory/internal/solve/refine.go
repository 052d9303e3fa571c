package solve

import (
	"context"
	"fmt"
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// The limits of refinement.
const (
	maxLevel = 5
	maxSpan  = 5
	// accuracy bounds the relative change of the statistics from one level to
	// the next. The error of the finer level is at most a third of it.
	accuracy = 1e-3
	// maxLeftover bounds the correlation at the last lags, relative to lag 0.
	maxLeftover = 1e-4
)

// refine raises the resolution until the statistics stop changing and the
// correlations have decayed within the lags covered.
func refine(ctx context.Context, sol *Solution) *Solution {
	for sol.Status == Converged {
		res, before := sol.Resolution, sol.Statistics()
		if sol.leftover() > maxLeftover && res.Span < maxSpan {
			res.Span++
		} else {
			res.Level++
		}
		finer := newSystem(sol.Net, sol.Method, res)
		finer.evaluations = sol.evaluations
		next := settle(ctx, finer, finer.adopt(sol.System, sol.x))
		next.Warnings, next.Coarser = sol.Warnings, sol.Solver
		if sol = next; sol.Status != Converged || res.Level == sol.Coarser.Resolution.Level {
			continue
		}
		change := largestChange(before, sol.Statistics())
		if change < accuracy && (sol.leftover() <= maxLeftover || res.Span == maxSpan) || res.Level == maxLevel {
			sol.judgeAccuracy(change)
			break
		}
	}
	return sol
}

// judgeAccuracy reports what refinement could not remove.
func (sol *Solution) judgeAccuracy(change float64) {
	switch leftover, reason := sol.leftover(), sol.finalObjection(); {
	case reason != "":
		sol.Status, sol.Reason = NotApplicable, reason
	case change > 0.05:
		sol.Status = NotConverged
		sol.Reason = fmt.Sprintf("the statistics still change by %.2g%% on the finest grid", 100*change)
	case leftover > 0.01:
		sol.Status = NotConverged
		sol.Reason = "the autocorrelation does not decay within the longest lags that the solver covers"
	case change > 3*accuracy:
		sol.Warn(field.Resolution, "", "The statistics still change by %.2g%% on the finest grid, "+
			"so trust them no further than that.", 100*change)
	case leftover > maxLeftover:
		sol.Warn(field.Resolution, "", "The autocorrelation has a tail beyond the longest lags that the solver "+
			"covers, so take the timescales as lower bounds.")
	}
}

// largestChange returns the largest relative difference in the main statistics.
func largestChange(before, after []field.Statistics) float64 {
	largest := 0.0
	for i, b := range after {
		if a := before[i]; b.Rate > field.NegligibleRate {
			for _, change := range [...]float64{
				a.Rate/b.Rate - 1, (a.RateSD - b.RateSD) / (b.RateSD + 1e-3*b.Rate),
				a.TauC/b.TauC - 1, (a.S0OverRate - b.S0OverRate) / max(b.S0OverRate, 0.1),
			} {
				if math.Abs(change) > largest { // false for an undefined timescale
					largest = math.Abs(change)
				}
			}
		}
	}
	return largest
}
