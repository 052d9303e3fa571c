package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// The trusted closure takes seconds and is noisy, so it is not searched directly. Near its latest point it is taken
// as the guide plus an offset that is linear in the parameters (space mapping). Each round minimizes that stand-in
// within a trust region, and asks the closure once. The offset's slopes are measured where the guide cannot be
// relied on, and otherwise learnt from the steps (Broyden's update).

const (
	probeEffort = 0.5 // the share of the effort with which slopes are measured
	probeStep   = 0.12
	// priorSD is the standard deviation of a coordinate of which nothing is known: 95% then span its range.
	priorSD = 1 / z95
)

// A solution is a point under the trusted closure, with the stand-in for that closure around it.
type solution struct {
	point
	hasGuide bool      // diffusion covers these neurons
	guided   []bool    // by goal: the stand-in follows the guide
	exact    bool      // the guide is a formula for these neurons
	offset   []float64 // the misses less the guide's

	slopes   *mat.Dense // of the offset
	measured *mat.Dense // the same without what the steps have taught
	probedAt []float64  // nil if they were not measured

	aim     []float64 // the minimum of the stand-in, too near to be worth a further round
	blocked string    // why the last step had no solution, if so
	equals  []point   // the other solutions that meet the goals about as well
}

func simulates(c theory.Closure) bool { return c == theory.MonteCarlo || c == theory.Mesoscopic }

// guideMisses returns the guide's part of the stand-in, or nil if it has no solution.
func (j *job) guideMisses(ctx context.Context, s *solution, u []float64) []float64 {
	if !slices.Contains(s.guided, true) {
		return make([]float64, len(j.goals))
	}
	misses := j.predict(ctx, u, theory.Diffusion, j.steps, 1).misses
	for i := range misses {
		if !s.guided[i] {
			misses[i] = 0
		}
	}
	return misses
}

// offsetAt returns the misses of a point less the guide's, or nil if either has no solution.
func (j *job) offsetAt(ctx context.Context, s *solution, at point) []float64 {
	if at.misses == nil {
		return nil
	}
	guide := j.guideMisses(ctx, s, at.u)
	if guide == nil {
		return nil
	}
	return floats.SubTo(guide, at.misses, guide)
}

// standIn returns the problem of the stand-in, with the given slopes of its offset.
func (j *job) standIn(ctx context.Context, s *solution, slopes *mat.Dense) (_ *problem, weights []float64) {
	return j.weigh(s.p, func(u []float64) []float64 {
		misses, step := j.guideMisses(ctx, s, u), floats.SubTo(make([]float64, len(u)), u, s.u)
		for i := range misses {
			misses[i] += s.offset[i] + floats.Dot(slopes.RawRowView(i), step)
		}
		return misses
	})
}

// correct takes a candidate of the guide to a minimum of the trusted closure. Unless that is named, it is the first
// that has no warning on a goal which the next would mend. Its misses are nil if the closure has no solution there,
// or if it leads back to a known solution.
func (j *job) correct(ctx context.Context, c point, hasGuide bool, known *solution) *solution {
	s := &solution{point: point{u: c.u}, hasGuide: hasGuide, exact: c.p.Closure == theory.ClosedForm}
	for i, g := range j.goals {
		reliable := g.Statistic == compare.Rate || s.exact && c.misses[i] != undefinedMiss
		s.guided = append(s.guided, hasGuide && reliable)
	}
	if j.guideMisses(ctx, s, c.u) == nil {
		clear(s.guided)
	}
	s.slopes = mat.NewDense(len(j.goals), len(j.space), nil)
	s.measured = mat.DenseCopyOf(s.slopes)
	ladder := []theory.Closure{j.Closure}
	switch {
	case j.Closure != theory.Auto:
	case s.exact:
		ladder = []theory.Closure{theory.ClosedForm, theory.MonteCarlo, theory.Mesoscopic}
	case !hasGuide:
		ladder = []theory.Closure{theory.Mesoscopic}
	default:
		ladder = []theory.Closure{theory.MonteCarlo, theory.Mesoscopic}
	}
	for _, closure := range ladder {
		if s.misses == nil || j.mends(closure, s) {
			j.settle(ctx, s, closure, known)
		}
		if s.isNear(known) {
			s.misses = nil
			break
		}
	}
	return s
}

func (s *solution) isNear(other *solution) bool {
	return other != nil && apart(s.u, other.u) < probeStep
}

// mends reports whether a closure that simulates drops an assumption which puts a goal in doubt.
func (j *job) mends(c theory.Closure, s *solution) bool {
	return slices.ContainsFunc(j.goals, func(g goal) bool {
		if c == theory.Mesoscopic {
			return s.p.Stability != nil && g.isDoubted(s.p, theory.WarnSynchrony)
		}
		return g.isDoubted(s.p, theory.WarnClosure, theory.WarnGaussian, theory.WarnStep) ||
			g.row.Key == statistic.MeanCV
	})
}

// settle moves a solution to a minimum of a closure. It stays as it is if the closure has no solution there.
func (j *job) settle(ctx context.Context, s *solution, closure theory.Closure, known *solution) {
	mostRounds, mostProbes := 12, 3
	if closure == theory.Mesoscopic && s.misses != nil { // it costs ten times as much, and starts near
		mostRounds, mostProbes = 4, 1
	}
	ask := func(u []float64) (point, []float64) {
		j.advance("correcting with "+string(closure), 0.1)
		at := j.predict(ctx, u, closure, allSteps, 1)
		return at, j.offsetAt(ctx, s, at)
	}
	first, offset := ask(s.u)
	if offset == nil {
		if s.misses == nil {
			s.point = point{u: first.u, p: first.p}
		}
		return
	}
	s.point, s.offset = first, offset
	reach, probes, needsSlopes := 0.3, 0, slices.Contains(s.guided, false) && first.p.Closure != theory.ClosedForm
	for round := 0; ctx.Err() == nil && !s.isNear(known); round++ {
		stale := probes < mostProbes && (s.probedAt == nil || apart(s.probedAt, s.u) > 1.5*probeStep)
		if needsSlopes && s.probedAt == nil {
			j.probe(ctx, s, closure, j.Like != nil && known == nil)
			stale = false
		}
		weights, gain, urgent := j.takeAim(ctx, s, reach)
		if !urgent && gain < worthwhile(closure)+j.noise(s.point, weights) || round >= mostRounds {
			unsure := needsSlopes && known == nil && (probes == 0 || j.Like != nil) ||
				j.unmet(s.p) > 0 && s.p.Closure != theory.ClosedForm
			if !unsure || !stale {
				return
			}
			j.probe(ctx, s, closure, j.Like != nil && known == nil)
			probes, reach = probes+1, max(reach, probeStep)
			continue
		}
		next, offset := ask(s.aim)
		length := apart(next.u, s.u)
		if s.blocked = next.p.Reason; offset == nil || length == 0 {
			reach = length / 3
			continue
		}
		s.learn(next.u, offset)
		before := cost(weighted(weights, s.misses))
		actual := before - cost(weighted(weights, next.misses))
		if actual > 0 || j.unmet(next.p) == 0 && j.unmet(s.p) > 0 {
			s.point, s.offset = next, offset
		}
		if actual < gain/4 {
			reach = length / 2
		} else if actual > gain*0.7 {
			reach = max(reach, min(2*length, 0.5))
		}
	}
}

// worthwhile returns the least gain in cost for which to ask a closure again. A gain of 1 is half a tolerance.
func worthwhile(c theory.Closure) float64 {
	if simulates(c) {
		return 0.5
	}
	return 1e-3
}

// takeAim sets the minimum of the stand-in within a reach, and returns by how much it lowers the cost. The step
// is urgent, whatever its gain, if it promises to meet the last goals.
func (j *job) takeAim(ctx context.Context, s *solution, reach float64) (weights []float64, gain float64, urgent bool) {
	q, weights := j.standIn(ctx, s, s.slopes)
	q = q.heldNear(s.u, reach)
	q.precision = 1e-3
	aim, r := q.minimum(s.u)
	if s.aim = aim; r == nil {
		return weights, 0, false
	}
	now := weighted(weights, s.misses)
	return weights, cost(now) - cost(r), q.meets(r) && j.unmet(s.p) > 0
}

// noise returns by how much the errors of a simulated closure alone may change the cost.
func (j *job) noise(at point, weights []float64) float64 {
	var own, across float64
	for i, g := range j.goals {
		e := weights[i] * g.stdErr(at.p)
		own, across = own+e*e, math.Hypot(across, 2*e*weights[i]*at.misses[i])
	}
	return own + across
}

// learn corrects the slopes by the offset at another point. A short step teaches little, since its noise looms large.
func (s *solution) learn(u, offset []float64) {
	const short = 0.03
	step := floats.SubTo(make([]float64, len(u)), u, s.u)
	for i := range offset {
		row := s.slopes.RawRowView(i)
		if surprise := offset[i] - s.offset[i] - floats.Dot(row, step); math.Abs(surprise) < undefinedMiss/2 {
			floats.AddScaled(row, surprise/(floats.Dot(step, step)+short*short), step)
		}
	}
}

// probe measures the slopes of the offset. Independent neurons tell those well enough, at a fraction of the cost.
// One side of the solution is enough to steer by, and intervals need both.
func (j *job) probe(ctx context.Context, s *solution, closure theory.Closure, bothSides bool) {
	if closure == theory.Mesoscopic && s.hasGuide && s.p.Oscillation == nil {
		closure = theory.MonteCarlo
	}
	offset := func(u []float64) []float64 {
		j.advance("measuring slopes with "+string(closure), 0.2/float64(2*len(u)))
		at := j.predict(ctx, u, closure, j.steps, probeEffort)
		for i, miss := range at.misses {
			if (miss == undefinedMiss) != (s.misses[i] == undefinedMiss) {
				return nil
			}
		}
		return j.offsetAt(ctx, s, at)
	}
	centre := s.offset
	if closure != s.p.Closure {
		if centre = offset(s.u); centre == nil {
			s.probedAt = s.u
			return
		}
	}
	// A step is shortened until the guide stays in the same regime.
	const largestChange = 0.5
	here := j.guideMisses(ctx, s, s.u)
	step := func(k int) float64 {
		h := probeStep
		for ; h > probeStep/8; h /= 2 {
			below := j.guideMisses(ctx, s, j.space.moved(s.u, k, -h))
			above := j.guideMisses(ctx, s, j.space.moved(s.u, k, h))
			if below != nil && above != nil && max(apart(below, here), apart(above, here)) < largestChange {
				break
			}
		}
		return h
	}
	q := problem{space: j.space, residuals: offset, threads: 1, oneSided: !bothSides} // the closure has its own threads
	s.measured, s.probedAt = q.slopes(s.u, centre, step), s.u
	s.slopes = mat.DenseCopyOf(s.measured)
}
