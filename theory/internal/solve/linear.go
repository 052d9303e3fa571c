package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// Linearization tells how a fixed point moves when it is disturbed a little. Using it
// leaves its solver in a disturbed state, until Close.
type Linearization struct {
	solver     *Solver
	fixedPoint []float64
	stable     bool
}

// Linearize prepares to disturb the fixed point that s has found.
func (s *Solver) Linearize() *Linearization {
	s.jacobian.update(s.x)
	return &Linearization{s, slices.Clone(s.x), s.jacobian.factorize(1)}
}

// Disturb solves the system again with a small extra input to each group, and returns the outputs at the new fixed
// point, or nil if it finds none. They last until the next call.
func (l *Linearization) Disturb(ctx context.Context, extra []field.Input) []field.Activity {
	l.solver.extra = extra
	copy(l.solver.x, l.fixedPoint)
	if !l.stable || !l.solver.polish(ctx, 2*tolerance) {
		return nil
	}
	return l.solver.Outputs
}

// Estimate is [Linearization.Disturb] by the Jacobian alone, which evaluates no neuron. It takes each change of the
// noise to have the spectrum that the noise has already. Do not call it after Disturb.
func (l *Linearization) Estimate(_ context.Context, extra []field.Input) []field.Activity {
	if !l.stable {
		return nil
	}
	s, j := l.solver, l.solver.jacobian
	for i, in := range extra {
		y := j.column[channels*i:]
		y[viaMean], y[viaStatic], y[viaDynamic] = in.Mean, in.Spread.Gaussian, 0
		for current, noise := range in.Noise {
			y[viaDynamic] += j.variance(i, current, noise)
		}
	}
	j.factors.Solve(j.column)
	outputs := j.changes[0]
	for i := range outputs {
		d, cv := s.block(s.step, i), 0.0
		clear(d)
		for c, y := range j.column[channels*i:][:channels] {
			floats.AddScaled(d, y, s.block(j.response[c], i))
			cv += y * j.cv[i][c]
		}
		j.toActivity(&outputs[i], i, d)
		outputs[i].MeanCV = cv
		outputs[i].Add(1, &s.Outputs[i])
	}
	return outputs
}

// RateShifts returns the relative change of each group's self-consistent rate, if at a fixed
// input each group's neurons fired faster by the given relative amounts. The result is a
// linear estimate, and NaN if the fixed point is not stable.
func (l *Linearization) RateShifts(errors []float64) []float64 {
	s := l.solver
	change, shifts := s.newState(), make([]float64, len(errors))
	share := func(group int) float64 { return -math.Expm1(-s.block(l.fixedPoint, group)[atRate]) } // ν/(ν + rateFloor)
	for i, e := range errors {
		s.block(change, i)[atRate] = e * share(i)
	}
	if l.stable {
		s.jacobian.solve(change, change)
	}
	for i := range shifts {
		if shifts[i] = s.block(change, i)[atRate] / max(share(i), 0.5); !l.stable {
			shifts[i] = math.NaN()
		}
	}
	return shifts
}

// Close returns the solver to the undisturbed fixed point.
func (l *Linearization) Close() {
	if s := l.solver; s.extra != nil {
		s.extra = nil
		copy(s.x, l.fixedPoint)
		s.residual(s.r, s.x)
	}
}

// Slopes returns the derivative of each population's rate by the mean input of each, in Hz/mV. There is a row for each
// rate. It returns nil if the state does not follow smoothly.
func (st *State) Slopes(ctx context.Context) [][]float64 {
	from, n := st.system, len(st.system.Net.GroupOf)
	res := from.Resolution
	res.Level = min(res.Level, 2) // which gives the slopes to a fraction of a percent
	s := newSystem(from.Net.Unmerged(), from.Method, res)
	solver := newSolver(s, s.adopt(from, st.x))
	if from.defect != nil {
		s.defect = s.adopt(from, from.defect)
	}
	if !s.residual(solver.r, solver.x) {
		return nil
	}
	linear, extra, slopes := solver.Linearize(), make([]field.Input, n), make([][]float64, n)
	if linear.Disturb(ctx, extra) == nil {
		return nil
	}
	rates := s.rates()
	for driven := range extra {
		clear(extra)
		if extra[driven].Mean = 1e-3 * s.Neurons[driven].Width(); linear.Disturb(ctx, extra) == nil {
			return nil
		}
		for i, rate := range s.rates() {
			slopes[i] = append(slopes[i], (rate-rates[i])/extra[driven].Mean)
		}
	}
	return slopes
}
