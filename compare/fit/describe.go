package fit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// describe returns all of the result but the simulation.
func (j *job) describe(ctx context.Context, s *solution) *Result {
	r := &Result{Reached: j.unmet(s.p) == 0, Prediction: s.p, Notes: j.notes}
	r.Model, _ = j.model(s.u, written) // the theory has taken it
	for k, a := range j.space {
		value := models.Quantity{Value: a.decimal(s.u[k], written), Unit: a.unit}
		r.Parameters = append(r.Parameters, Parameter{
			Parameter: models.Parameter{Name: a.name, Quantity: value}, Low: math.NaN(), High: math.NaN(),
		})
	}
	for _, g := range j.goals {
		g.Predicted, g.Reached, g.Doubted = g.predicted(s.p), g.isMet(s.p), g.isDoubted(s.p)
		r.Targets = append(r.Targets, g.Target)
	}
	if s.misses == nil {
		r.Limits = []string{"The theory has no solution wherever the fit looked: " + s.p.Reason + "."}
		return r
	}
	q, weights := j.standIn(ctx, s, s.measured)
	residuals := weighted(weights, s.misses)
	slopes := q.slopes(s.u, residuals, func(int) float64 { return 0.01 })
	if !r.Reached {
		r.Limits = j.limits(ctx, s, slopes, residuals)
		return r
	}
	j.nameOpen(r, s.u, slopes)
	if j.Like != nil {
		j.setIntervals(r, s, slopes, weights)
	}
	j.tellOfRivals(r, s)
	switch j.flaws(s.p, nil) {
	case 2:
		r.Notes = append(r.Notes, "The fit found no stable asynchronous state that meets the targets.")
	case 1:
		r.Notes = append(r.Notes, "The fit found no state that meets the targets without a warning on one of them.")
	}
	return r
}

// limits says what keeps the goals out of reach: the ends of ranges, the end of the theory's solutions, or nothing.
func (j *job) limits(ctx context.Context, s *solution, slopes *mat.Dense, residuals []float64) (limits []string) {
	for i, g := range j.goals {
		if s.misses[i] == undefinedMiss {
			return []string{fmt.Sprintf("The theory leaves %s undefined for this model.", g.Name())}
		}
	}
	downhill := make([]float64, len(s.u))
	for k, a := range j.space {
		downhill[k] = -mat.Dot(slopes.ColView(k), mat.NewVecDense(len(residuals), residuals))
		end, side := 0.0, "lower"
		if downhill[k] > 0 {
			end, side = 1, "upper"
		}
		// It counts if a further range of the same width would bring the goals nearer by a tenth of their errors.
		if math.Abs(s.u[k]-end) < 10*written && math.Abs(downhill[k]) > 0.1*math.Sqrt(cost(residuals)) {
			limits = append(limits, fmt.Sprintf("%s is at its %s limit, %s.", a.name, side, a.text(a.decimal(end, 1))))
			downhill[k] = 0
		}
	}
	reason := s.blocked
	if steepest := floats.Norm(downhill, math.Inf(1)); s.exact && steepest > 0 {
		beyond := floats.AddScaledTo(downhill, s.u, 0.01/steepest, downhill)
		reason = j.predict(ctx, beyond, theory.ClosedForm, theory.StepSolve, 1).p.Reason
	}
	if reason != "" {
		limits = append(limits, "A little further on, the theory has no solution: "+reason+".")
	}
	if limits == nil {
		return []string{"No limit of a range holds the fit back: it found no better values on either side. " +
			"Free a further parameter, or drop a target."}
	}
	return limits
}

// nameOpen names the directions along which the parameters can move by half their ranges while the goals stay within
// their errors. Of the many ways to span those, it takes one in which each has few parameters.
func (j *job) nameOpen(r *Result, u []float64, slopes *mat.Dense) {
	const leastPart = 0.1 // of the largest move, for a parameter to be named
	var svd mat.SVD
	var directions mat.Dense
	if !svd.Factorize(slopes, mat.SVDFull) {
		return
	}
	svd.VTo(&directions)
	var open [][]float64
	for k, values := 0, svd.Values(nil); k < len(u); k++ {
		if k >= len(values) || values[k]/2 < z95 {
			open = append(open, mat.Col(nil, k, &directions))
		}
	}
	largest := func(d []float64) float64 {
		return slices.MaxFunc(d, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	}
	for i, d := range open {
		pivot := slices.Index(d, largest(d))
		for k, other := range open {
			if k != i {
				floats.AddScaled(other, -other[pivot]/d[pivot], d)
			}
		}
	}
	for _, d := range open {
		floats.Scale(1/largest(d), d)
		var names, moves []string
		for k, a := range j.space {
			if math.Abs(d[k]) >= leastPart {
				r.Parameters[k].Open = true
				move, verb := 0.1*d[k]*a.slope(u[k]), "raising"
				if move < 0 {
					verb = "lowering"
				}
				names = append(names, a.name)
				moves = append(moves, strings.TrimSpace(
					fmt.Sprintf("%s %s by %s %s", verb, a.name, digits.Significant(math.Abs(move), 2), a.unit)))
			}
		}
		text := fmt.Sprintf("%s is open: the targets hardly depend on it.", names[0])
		if len(names) > 1 {
			text = fmt.Sprintf("A combination of %s is open: %s hardly changes the targets.",
				inProse(names), inProse(moves))
		}
		r.Undetermined = append(r.Undetermined, text)
	}
}

func inProse(words []string) string {
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

// setIntervals carries the goals' errors over to the parameters, in linear approximation.
//
// The errors are not independent. Populations that share their input err alike in each statistic, so of independent
// and equal errors the worse case counts. A wiring moves all statistics at once, so its effects are simply added.
func (j *job) setIntervals(r *Result, s *solution, slopes *mat.Dense, weights []float64) {
	gains := ridgeInverse(slopes, 1/(priorSD*priorSD))
	var resolved mat.Dense // which share of a change of the parameters the goals would tell
	resolved.Mul(gains, slopes)
	// A misfit beyond the errors shows that they are too small.
	excess := max(1, cost(weighted(weights, s.misses))/max(1, float64(len(weights))-mat.Trace(&resolved)))
	for k, a := range j.space {
		effect := func(key string, share func(g goal) float64) float64 {
			sum, squares := 0.0, 0.0
			for i, g := range j.goals {
				if x := gains.At(k, i) * weights[i] * share(g); g.row.Key == key {
					sum, squares = sum+x, squares+x*x
				}
			}
			return max(math.Abs(sum), math.Sqrt(squares))
		}
		variance, wiring := 0.0, 0.0
		for _, row := range statistic.All {
			wiring += effect(row.Key, func(g goal) float64 { return g.errors(s.p).wiring })
			variance += math.Pow(effect(row.Key, func(g goal) float64 {
				return math.Hypot(g.errors(s.p).noise, g.errors(s.p).theory)
			}), 2)
		}
		variance = excess * (variance + wiring*wiring)
		untold := slices.Clone(resolved.RawRowView(k))
		untold[k]--
		arm := z95 * math.Sqrt(variance+priorSD*priorSD*cost(untold))
		low, high := min(s.u[k], s.aim[k]-arm), max(s.u[k], s.aim[k]+arm)
		for _, rival := range s.equals {
			low, high = min(low, rival.u[k]-arm), max(high, rival.u[k]+arm)
		}
		p := &r.Parameters[k]
		p.Low, p.High = min(p.Value, a.decimal(low, arm/20+written)), max(p.Value, a.decimal(high, arm/20+written))
	}
}

// tellOfRivals names a second solution, unless an open combination explains it.
func (j *job) tellOfRivals(r *Result, s *solution) {
	if len(s.equals) == 0 || r.Undetermined != nil {
		return
	}
	var values []string
	for k, a := range j.space {
		values = append(values, a.name+" = "+a.text(a.decimal(s.equals[0].u[k], 0.01)))
	}
	r.Notes = append(r.Notes, "The targets are also met at "+strings.Join(values, ", ")+".")
}

// Summary gives the outcome in a few plain sentences.
func (r *Result) Summary() string {
	var unmet []string
	verdicts := make(map[compare.Verdict][]string)
	for _, t := range r.Targets {
		if verdicts[t.Verdict] = append(verdicts[t.Verdict], t.Name()); !t.Reached {
			unmet = append(unmet, fmt.Sprintf("%s comes to %s, not %s", t.Name(), digits.Significant(t.Predicted, 4),
				digits.Significant(t.Wanted, 4)))
		}
	}
	if !r.Reached {
		return "The targets are out of reach: " + strings.Join(unmet, "; ") + ". " + strings.Join(r.Limits, " ")
	}
	text := "The theory meets the targets."
	if verdicts[""] == nil {
		text += fmt.Sprintf(" The simulation agrees in %d of %d.", len(verdicts[compare.Agrees]), len(r.Targets))
	}
	if names := verdicts[compare.Differs]; names != nil {
		text += " It differs in " + strings.Join(names, ", ") + "."
	}
	if verdicts[compare.Inconclusive] != nil {
		text += fmt.Sprintf(" It is inconclusive in %d.", len(verdicts[compare.Inconclusive]))
	}
	return text
}
