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
// If that leads nowhere, the paper's closure does, which knows more of the spread and the timescales.
func (j *job) fit(ctx context.Context) (best *solution, _ error) {
	const mostCorrected = 2 // of each guide's candidates
	var failure point
	try := func(guide theory.Closure, candidates []point) (done bool) {
		for i, c := range candidates[:min(len(candidates), mostCorrected)] {
			if i > 0 && best != nil && !j.isPromising(c, candidates[0], best) {
				break
			}
			s := j.correct(ctx, guide, c)
			if s.misses == nil {
				failure = s.point
			} else if s.rivals = candidates; best == nil || j.order(s.point, best.point, nil) < 0 {
				best = s
			}
		}
		return best != nil && (j.unmet(best.p) == 0 || best.exact)
	}
	var tried []theory.Status
	for _, guide := range []theory.Closure{theory.Diffusion, theory.RescaledHertz} {
		var candidates []point
		if candidates, failure = j.search(ctx, guide); try(guide, candidates) || best != nil && j.onlyRates() {
			break
		}
		tried = append(tried, failure.p.Status)
	}
	if best == nil && tried[0] == theory.NotApplicable {
		try("", j.scout(ctx))
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case best != nil:
		return best, nil
	case failure.p.Status == theory.NotApplicable:
		return nil, study.Inputf("the theory does not cover this model, so it cannot be fitted: %s", failure.p.Reason)
	}
	return &solution{point: failure}, nil
}

// isPromising reports whether a further candidate might do better than the best solution, which came from the first.
func (j *job) isPromising(c, first point, best *solution) bool {
	if j.unmet(best.p) > 0 {
		return j.cost(c) < 2*j.cost(first)+1
	}
	return j.flaws(best.p, nil) > j.flaws(c.p, lasting) && j.cost(c) < j.cost(first)+1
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
			weights = append(weights, 1/math.Hypot(scale, 0.3))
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
func (j *job) search(ctx context.Context, guide theory.Closure) (minima []point, own point) {
	samples, fewest, most := j.samples(16+16*len(j.space)), 4, 12
	if guide != theory.Diffusion { // it costs thirty times as much
		samples, fewest, most = j.samples(8*len(j.space)), 2, 2
	}
	j.advance("searching", 0.01)
	q, weights := j.weigh(nil, func(u []float64) []float64 { return j.predict(ctx, u, guide, j.steps, 1).misses })
	own = j.predict(ctx, samples[0], guide, j.steps, 1)
	if copy(weights, j.guideWeights(own.p.Closure)); own.p.Closure == theory.Diffusion {
		q.allowed = nil // its numbers are too rough to tell what is met
	}
	residuals, starts := q.atAll(samples), make([]int, len(samples))
	for i := range starts {
		starts[i] = i
	}
	slices.SortStableFunc(starts[1:], func(a, b int) int { return cmp.Compare(cost(residuals[a]), cost(residuals[b])) })
	starts = slices.DeleteFunc(starts, func(i int) bool { return residuals[i] == nil })
	for n, i := range starts[:min(len(starts), most)] {
		u, _ := q.minimum(samples[i])
		j.advance("searching", 0.02)
		if !slices.ContainsFunc(minima, func(m point) bool { return apart(m.u, u) < distinct }) {
			if at := j.predict(ctx, u, guide, j.steps|theory.StepDiagnostics, 1); at.misses != nil {
				minima = append(minima, at)
			}
		}
		slices.SortStableFunc(minima, func(a, b point) int { return j.order(a, b, lasting) })
		if n+1 >= fewest && minima != nil && j.flaws(minima[0].p, lasting) == 0 && j.cost(minima[0]) < float64(len(weights)) {
			break
		}
	}
	return minima, own
}

// distinct is the distance at which two points count as different solutions.
const distinct = 0.05

func apart(u, v []float64) float64 { return floats.Distance(u, v, math.Inf(1)) }

// scout serves neurons that no analytic closure covers. It returns a few samples, the best first.
func (j *job) scout(ctx context.Context) (points []point) {
	closure := j.Closure
	if closure == theory.Auto {
		closure = theory.Mesoscopic
	}
	for _, u := range j.samples(2 + len(j.space)) {
		j.advance("searching with "+string(closure), 0.04)
		if at := j.predict(ctx, u, closure, j.steps, probeEffort); at.misses != nil {
			points = append(points, at)
		}
	}
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(j.cost(a), j.cost(b)) })
	return points
}
