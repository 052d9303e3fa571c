package fit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/theory"
)

// A point is a set of parameters with its prediction.
type point struct {
	u      []float64
	p      *theory.Prediction
	misses []float64 // of each goal; nil without a solution
}

// undefinedMiss stands for a statistic that does not exist at a point, such as the timescale of a silent population.
const undefinedMiss = 10

// allSteps asks for a whole prediction, of the values as they are written.
const allSteps theory.Steps = 0

// predict solves the theory at a point. A model that is not valid there has no solution.
func (j *job) predict(ctx context.Context, u []float64, c theory.Closure, steps theory.Steps, effort float64) point {
	resolution := searched
	if steps == allSteps {
		u, resolution = j.space.rounded(u), written
	}
	at := point{u: u}
	m, err := j.model(u, resolution)
	if err == nil {
		at.p, err = montecarlo.PredictWith(ctx, m, c, montecarlo.Options{
			Seed: j.Seed, Threads: j.Threads, Memory: j.Memory, Effort: effort * cmp.Or(j.Effort, 1), Steps: steps,
		})
	}
	if err != nil {
		at.p = &theory.Prediction{Status: theory.NotApplicable, Closure: c, Reason: err.Error()}
	}
	for i := 0; at.p.Status == theory.Converged && i < len(j.goals); i++ {
		miss := j.goals[i].miss(j.goals[i].predicted(at.p))
		if math.IsNaN(miss - miss) {
			miss = undefinedMiss
		}
		at.misses = append(at.misses, miss)
	}
	return at
}

// weigh returns the problem of making some misses small, with the errors that the goals have under a prediction.
func (j *job) weigh(p *theory.Prediction, misses func(u []float64) []float64) (_ *problem, weights []float64) {
	q := &problem{space: j.space, threads: j.Threads}
	for _, g := range j.goals {
		weights = append(weights, 1/g.scale(p))
		q.allowed = append(q.allowed, g.miss(g.Wanted+g.allowed(p))/g.scale(p))
	}
	q.residuals = func(u []float64) []float64 { return weighted(weights, misses(u)) }
	return q, weights
}

func weighted(weights, misses []float64) []float64 {
	if misses == nil {
		return nil
	}
	return floats.MulTo(make([]float64, len(misses)), weights, misses)
}

// fit returns the best solution. Diffusion guides the search, since it takes a millisecond and holds above threshold.
// For GLM neurons it is their exact formula.
func (j *job) fit(ctx context.Context) (*solution, error) {
	minima, own := j.search(ctx)
	guided, exact := own.p.Status != theory.NotApplicable || minima != nil, own.p.Closure == theory.ClosedForm
	candidates := minima
	if !guided {
		candidates = j.screen(ctx, j.samples(2+len(j.space)), theory.Mesoscopic)
	} else if !exact && !j.onlyRates() && len(minima) > 1 {
		var places [][]float64
		for _, m := range minima {
			places = append(places, m.u)
		}
		if screened := j.screen(ctx, places, theory.MonteCarlo); screened != nil {
			candidates = screened
		}
	}
	var found []*solution
	for len(candidates) > 0 && len(found) < mostCorrected {
		s := j.correct(ctx, candidates[0], guided, j.best(found))
		found = append(found, s)
		candidates = j.worthCorrecting(candidates, found)
	}
	best := j.best(found)
	if best == nil && found != nil {
		own = found[0].point
	} else if !guided && found == nil {
		own = j.predict(ctx, own.u, j.named(theory.Mesoscopic), theory.StepSolve, probeEffort)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case best == nil && own.p.Status == theory.NotApplicable:
		return nil, study.Inputf("the theory does not cover this model, so it cannot be fitted: %s", own.p.Reason)
	case best == nil:
		return &solution{point: own}, nil
	}
	if !exact {
		minima = nil
	}
	for _, s := range found {
		minima = append(minima, s.point)
	}
	best.equals = slices.DeleteFunc(minima, func(other point) bool {
		return other.misses == nil || j.unmet(other.p) > 0 || apart(other.u, best.u) < distinct ||
			j.cost(other) > j.cost(best.point)+z95*z95
	})
	return best, nil
}

const mostCorrected = 3 // candidates

// worthCorrecting returns the candidates that might improve on what the first of them, and those before it, led to.
func (j *job) worthCorrecting(candidates []point, found []*solution) []point {
	best, first := j.best(found), candidates[0]
	return slices.DeleteFunc(candidates[1:], func(c point) bool {
		isNew := !slices.ContainsFunc(found, func(s *solution) bool { return apart(s.u, c.u) < 2*probeStep })
		switch {
		case best == nil:
			return false
		case best.exact || j.onlyRates(): // then the guide has told how near each comes
			if j.unmet(best.p) > 0 {
				return !isNew || j.cost(c) > 2*j.cost(first)+1
			}
			return j.cost(c) > j.cost(first)+1 || j.flaws(c.p, lasting) >= j.flaws(best.p, lasting)
		case j.unmet(best.p) > 0:
			return !isNew
		}
		// Intervals must hold a second solution too, and a flaw is worth one more try.
		return !isNew || len(found) > 1 || j.Like == nil && j.flaws(best.p, nil) == 0
	})
}

// named returns the closure that the user has named, or else the given one.
func (j *job) named(otherwise theory.Closure) theory.Closure {
	if j.Closure == theory.Auto {
		return otherwise
	}
	return j.Closure
}

// best returns the first among the best solutions, or nil if none has numbers.
func (j *job) best(found []*solution) (best *solution) {
	for _, s := range found {
		if s.misses != nil && (best == nil || j.order(s.point, best.point, nil) < 0) {
			best = s
		}
	}
	return best
}

func (j *job) onlyRates() bool {
	return !slices.ContainsFunc(j.goals, func(g goal) bool { return g.Statistic != compare.Rate })
}

// lasting are the kinds of warning that tell of the network more than of the closure that guides.
var lasting = []theory.WarningKind{theory.WarnSynchrony, theory.WarnMultistable}

func (j *job) unmet(p *theory.Prediction) (count int) {
	for _, g := range j.goals {
		if !g.isMet(p) {
			count++
		}
	}
	return count
}

// flaws is 2 for a state that is not stable, 1 for one with a warning on a goal, and else 0.
func (j *job) flaws(p *theory.Prediction, kinds []theory.WarningKind) int {
	switch {
	case p.Stability != nil && p.Stability.State != theory.Stable:
		return 2
	case slices.ContainsFunc(j.goals, func(g goal) bool { return g.isDoubted(p, kinds...) }):
		return 1
	}
	return 0
}

// guideWeights returns how much each goal counts under a closure. Diffusion has no spread, and can be off by a factor
// of two in all but the rate.
func (j *job) guideWeights(c theory.Closure) (weights []float64) {
	for _, g := range j.goals {
		switch scale := g.scale(nil); {
		case c != theory.Diffusion || g.Statistic == compare.Rate:
			weights = append(weights, 1/scale)
		case g.Statistic == compare.RateSD:
			weights = append(weights, 0)
		default:
			weights = append(weights, 1/math.Hypot(scale, math.Ln2))
		}
	}
	return weights
}

func (j *job) cost(at point) float64 { return cost(weighted(j.guideWeights(at.p.Closure), at.misses)) }

// order puts the better of two points first. Of those that come about equally near, that is the one with fewer flaws.
func (j *job) order(a, b point, kinds []theory.WarningKind) int {
	byFlaws := cmp.Compare(j.flaws(a.p, kinds), j.flaws(b.p, kinds))
	metA, metB := j.unmet(a.p) == 0, j.unmet(b.p) == 0
	switch {
	case a.p.Closure != theory.Diffusion && metA != metB:
		return cmp.Compare(j.unmet(a.p), j.unmet(b.p))
	case math.Abs(j.cost(a)-j.cost(b)) < 1, metA && metB && byFlaws != 0:
		return byFlaws
	}
	return cmp.Compare(j.cost(a), j.cost(b))
}

// samples returns the model's own values, and then a Latin hypercube of so many points.
func (j *job) samples(count int) [][]float64 {
	dice := rand.New(rand.NewPCG(j.Seed, 0))
	points := make([][]float64, 1+count)
	for _, a := range j.space {
		points[0] = append(points[0], a.coordinate(a.start))
		for i, cell := range dice.Perm(count) {
			points[1+i] = append(points[1+i], a.coordinate(a.value((float64(cell)+dice.Float64())/float64(count))))
		}
	}
	return points
}

// search descends from the model's own values and from the best of many samples. It returns the distinct minima,
// the best first, and the prediction at the model's own values.
//
// Where diffusion is only an approximation, each descent is held near its start. It then gives several places with
// about the right rates, and does not follow its own errors into a corner.
func (j *job) search(ctx context.Context) (minima []point, own point) {
	samples, fewest, most := j.samples(8+8*len(j.space)), 4, 16
	j.advance("searching", 0.01)
	q, weights := j.weigh(nil, func(u []float64) []float64 {
		return j.predict(ctx, u, theory.Diffusion, j.steps, 1).misses
	})
	own = j.predict(ctx, samples[0], theory.Diffusion, j.steps, 1)
	rough := own.p.Closure != theory.ClosedForm
	if copy(weights, j.guideWeights(own.p.Closure)); rough {
		q.allowed, fewest, most = nil, 5, 8
	}
	residuals, starts := q.atAll(samples, nil), make([]int, len(samples))
	for i := range starts {
		starts[i] = i
	}
	slices.SortStableFunc(starts[1:], func(a, b int) int { return cmp.Compare(cost(residuals[a]), cost(residuals[b])) })
	starts = slices.DeleteFunc(starts, func(i int) bool { return residuals[i] == nil })
	for n, i := range starts[:min(len(starts), most)] {
		from := q
		if rough {
			from = q.heldNear(samples[i], 1)
			from.precision = 1e-2
		}
		u, _ := from.minimum(samples[i])
		j.advance("searching", 0.02)
		if !slices.ContainsFunc(minima, func(m point) bool { return apart(m.u, u) < distinct }) {
			if at := j.predict(ctx, u, theory.Diffusion, j.steps|theory.StepDiagnostics, 1); at.misses != nil {
				minima = append(minima, at)
			}
		}
		slices.SortStableFunc(minima, func(a, b point) int { return j.order(a, b, lasting) })
		if n+1 >= fewest && minima != nil && j.flaws(minima[0].p, lasting) == 0 &&
			j.cost(minima[0]) < float64(len(weights)) {
			break
		}
	}
	return minima, own
}

// distinct is the distance at which two points count as different solutions.
const distinct = 0.05

func apart(u, v []float64) float64 { return floats.Distance(u, v, math.Inf(1)) }

// screen returns the places at which a closure has a solution, the best first.
func (j *job) screen(ctx context.Context, places [][]float64, closure theory.Closure) (points []point) {
	closure = j.named(closure)
	for _, u := range places {
		j.advance("searching with "+string(closure), 0.03)
		if at := j.predict(ctx, u, closure, j.steps, probeEffort/2); at.misses != nil {
			points = append(points, at)
		}
	}
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(j.cost(a), j.cost(b)) })
	return points
}
