package fit

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A problem is a sum of squares to minimize in a box. Gonum's optimizers take neither bounds nor residuals, and would
// need ten times the evaluations, so this is the method of Levenberg and Marquardt with an active set.
type problem struct {
	space
	// residuals is nil at a point where the theory has no solution. It is called from several threads.
	residuals func(u []float64) []float64
	// allowed has for each of the first residuals the size up to which its goal is met.
	allowed  []float64
	threads  int
	oneSided bool // slopes take a step towards the middle only, unless there is no solution

	centre []float64 // if set, no coordinate goes further from it than reach
	reach  float64
	// precision is the share by which a step must lower the cost for the descent to go on. Zero is very small.
	precision float64
}

// heldNear returns the problem with a bound on the distance from a point, and with a price on that distance.
// The price keeps errors from driving the solution along a direction that the goals leave open.
func (p *problem) heldNear(centre []float64, reach float64) *problem {
	held := *p
	held.centre, held.reach = centre, reach
	held.residuals = func(u []float64) []float64 {
		r := p.residuals(u)
		for k := 0; r != nil && k < len(u); k++ {
			r = append(r, (u[k]-centre[k])/priorSD)
		}
		return r
	}
	return &held
}

func cost(residuals []float64) float64 {
	if residuals == nil {
		return math.Inf(1)
	}
	return floats.Dot(residuals, residuals)
}

// atAll returns the residuals at several points. It leaves out one that is known.
func (p *problem) atAll(points [][]float64, known []float64) [][]float64 {
	var group sync.WaitGroup
	all, workers := make([][]float64, len(points)), min(p.threads, len(points))
	for first := range workers {
		group.Go(func() {
			for i := first; i < len(points); i += workers {
				if !slices.Equal(points[i], known) {
					all[i] = p.residuals(points[i])
				}
			}
		})
	}
	group.Wait()
	return all
}

// slopes returns the Jacobian at u, where the residuals are r, from a step to either side. A side that has no
// solution, or lies beyond a limit, is left out.
func (p *problem) slopes(u, r []float64, step func(axis int) float64) *mat.Dense {
	var points [][]float64
	for k := range u {
		points = append(points, p.moved(u, k, -step(k)), p.moved(u, k, step(k)))
	}
	all, slopes := make([][]float64, len(points)), mat.NewDense(len(r), len(u), nil)
	if !p.oneSided {
		all = p.atAll(points, u)
	}
	for k := 0; p.oneSided && k < len(u); k++ {
		inward := 2*k + 1 - int(math.Round(u[k]))
		if all[inward] = p.residuals(points[inward]); all[inward] == nil {
			all[inward^1] = p.atAll(points[inward^1:][:1], u)[0]
		}
	}
	for i := range all {
		if all[i] == nil {
			points[i], all[i] = u, r
		}
	}
	for k := range u {
		if width := points[2*k+1][k] - points[2*k][k]; width > 0 {
			column := floats.SubTo(make([]float64, len(r)), all[2*k+1], all[2*k])
			slopes.SetCol(k, floats.ScaleTo(column, 1/width, column))
		}
	}
	return slopes
}

// fineStep is small enough for a slope, and large enough to step over the solver's changes of resolution.
func fineStep(int) float64 { return 2e-3 }

func (p *problem) bounds(k int) (low, high float64) {
	if p.centre == nil {
		return 0, 1
	}
	return max(0, p.centre[k]-p.reach), min(1, p.centre[k]+p.reach)
}

// minimum descends from u. If that leaves a goal unmet although the sum is small enough to meet all, it goes
// on with a higher power of the residuals, which evens them out.
func (p *problem) minimum(u []float64) (_, residuals []float64) {
	u, r := p.descend(u)
	if r == nil || p.meets(r) || cost(r[:len(p.allowed)]) > cost(p.allowed) {
		return u, r
	}
	steep := *p
	steep.residuals = func(u []float64) []float64 {
		r := p.residuals(u)
		for i := 0; r != nil && i < len(p.allowed); i++ {
			r[i] *= math.Pow(r[i]/p.allowed[i], 6)
		}
		return r
	}
	even, _ := steep.descend(u)
	if evenR := p.residuals(even); evenR != nil && p.meets(evenR) {
		return even, evenR
	}
	return u, r
}

func (p *problem) meets(residuals []float64) bool {
	for i, allowed := range p.allowed {
		if !(math.Abs(residuals[i]) <= allowed) {
			return false
		}
	}
	return true
}

func (p *problem) descend(u []float64) (_, residuals []float64) {
	const mostSteps, mostTries = 60, 12
	r, damping := p.residuals(u), 0.0
	for step := 0; step < mostSteps && r != nil && cost(r) > 1e-8; step++ {
		slopes, before := p.slopes(u, r, fineStep), cost(r)
		if step == 0 {
			damping = 1e-3*math.Pow(mat.Norm(slopes, 2), 2) + 1e-9
		}
		for range mostTries {
			next := p.step(u, r, slopes, damping)
			if nextR := p.residuals(next); cost(nextR) < before {
				u, r, damping = next, nextR, damping/8
				break
			}
			damping = max(5*damping, 1e-3)
		}
		if before-cost(r) < max(p.precision, 1e-5)*before {
			break
		}
	}
	return u, r
}

// step returns the damped Gauss–Newton step from u. A coordinate that would cross a bound is held there, and the
// others are found again.
func (p *problem) step(u, r []float64, slopes *mat.Dense, damping float64) []float64 {
	free, rest := mat.DenseCopyOf(slopes), mat.NewVecDense(len(r), slices.Clone(r))
	next, held := slices.Clone(u), make([]bool, len(u))
	for {
		var move mat.VecDense
		move.MulVec(ridgeInverse(free, damping), rest)
		first, earliest := -1, 1.0 // the share of the move at which a bound is met
		for k := range u {
			if held[k] {
				continue
			}
			low, high := p.bounds(k)
			to := u[k] - move.AtVec(k)
			if next[k] = min(max(to, low), high); next[k] != to && (next[k]-u[k])/(to-u[k]) < earliest {
				first, earliest = k, (next[k]-u[k])/(to-u[k])
			}
		}
		if first < 0 {
			for k := range next {
				next[k] = p.space[k].coordinate(p.space[k].value(next[k]))
			}
			return next
		}
		rest.AddScaledVec(rest, next[first]-u[first], free.ColView(first))
		free.SetCol(first, make([]float64, len(r)))
		held[first] = true
	}
}

// ridgeInverse returns (JᵀJ + damping)⁻¹Jᵀ, which turns residuals into the change that would have made them.
func ridgeInverse(slopes *mat.Dense, damping float64) *mat.Dense {
	var svd mat.SVD
	var left, right, inverse mat.Dense
	rows, columns := slopes.Dims()
	if !svd.Factorize(slopes, mat.SVDThin) {
		return mat.NewDense(columns, rows, nil)
	}
	svd.UTo(&left)
	svd.VTo(&right)
	values := svd.Values(nil)
	right.Apply(func(_, k int, x float64) float64 { return x * values[k] / (values[k]*values[k] + damping) }, &right)
	inverse.Mul(&right, left.T())
	return &inverse
}
