package theory

import (
	"context"
	"fmt"
	"math"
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
func refine(ctx context.Context, sol *solution, closure Closure) *solution {
	for sol.status == Converged {
		res, before := sol.resolution, sol.allStatistics()
		if sol.leftover() > maxLeftover && res.span < maxSpan {
			res.span++
		} else {
			res.level++
		}
		finer := newSystem(sol.net, closure, res)
		next := settle(ctx, finer, finer.adopt(sol.system, sol.x))
		next.notes, next.draft = sol.notes, sol.solver
		if sol = next; sol.status != Converged || res.level == sol.draft.resolution.level {
			continue
		}
		change := largestChange(before, sol.allStatistics())
		if change < accuracy && (sol.leftover() <= maxLeftover || res.span == maxSpan) || res.level == maxLevel {
			sol.judgeAccuracy(change)
			break
		}
	}
	return sol
}

// judgeAccuracy reports what refinement could not remove.
func (sol *solution) judgeAccuracy(change float64) {
	switch leftover, reason := sol.leftover(), sol.tooRegular(); {
	case reason != "":
		sol.status, sol.reason = NotApplicable, reason
	case change > 0.05:
		sol.status, sol.reason = NotConverged, fmt.Sprintf("the statistics still change by %.2g%% on the finest grid", 100*change)
	case leftover > 0.01:
		sol.status, sol.reason = NotConverged, "the autocorrelation does not decay within the longest lags that the solver covers"
	case change > 3*accuracy:
		sol.notes = append(sol.notes, fmt.Sprintf("The statistics still change by %.2g%% on the finest grid.", 100*change))
	case leftover > maxLeftover:
		sol.notes = append(sol.notes, "The autocorrelation has a tail beyond the longest lags that the solver covers, so the timescales are too short.")
	}
}

// negligibleRate, in Hz, is too low for a population to steer the refinement:
// a neuron would fire less than once a week.
const negligibleRate = 1e-6

func (s *system) leftover() float64 {
	largest := 0.0
	for i := range s.outputs {
		if s.outputs[i].rate > negligibleRate {
			largest = max(largest, s.outputs[i].leftover)
		}
	}
	return largest
}

func (s *system) allStatistics() []Statistics {
	all := make([]Statistics, len(s.outputs))
	for i := range all {
		all[i] = s.outputs[i].statistics(s.lags, math.Inf(1))
	}
	return all
}

// largestChange returns the largest relative difference in the main statistics.
func largestChange(before, after []Statistics) float64 {
	largest := 0.0
	for i, b := range after {
		if a := before[i]; b.Rate > negligibleRate {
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
