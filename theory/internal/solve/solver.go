package solve

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

// Solver finds a fixed point of a system. After it succeeds, x is the fixed
// point, and the system's inputs, outputs and neurons are those of x.
type Solver struct {
	*System
	x        []float64
	jacobian *jacobian
	mixer    *anderson

	r, step, trial, trialResidual []float64
}

// tolerance bounds both the residual and the estimated error of a fixed point.
const tolerance = 1e-8

func newSolver(s *System, x []float64) *Solver {
	return &Solver{
		System: s, x: x, jacobian: newJacobian(s), mixer: newAnderson(len(x), 20),
		r: s.newState(), step: s.newState(), trial: s.newState(), trialResidual: s.newState(),
	}
}

// relax follows x′ = G(x) − x to a stable fixed point. It takes linearly
// implicit Euler steps (pseudo-transient continuation) whose length is set by
// their error, so there is no damping to choose and an unstable fixed point
// repels. Close to the end it hands over to polish.
func (s *Solver) relax(ctx context.Context) Status {
	const maxSteps = 400
	if !s.residual(s.r, s.x) {
		return NotConverged
	}
	dt, near := 1.0, 0.05
	for i := 0; i < maxSteps && ctx.Err() == nil; i++ {
		s.jacobian.update(s.x)
		if s.jacobian.factorize(1) {
			s.jacobian.solve(s.step, s.r)
			if distance := s.size(s.step, s.x); distance < near {
				if s.polish(ctx, tolerance) {
					s.settleQuietGroups()
					return Converged
				}
				near = distance / 5
			}
		}
		if dt = s.advance(dt); dt == 0 {
			break
		}
		if s.runaway() >= 0 {
			return Diverged
		}
	}
	return NotConverged
}

// advance takes one step no longer than dt. It returns the length to try next,
// or 0 if no step succeeds.
func (s *Solver) advance(dt float64) float64 {
	const maxChange, maxError = 2, 0.3
	for range 60 {
		// The second test keeps a growing mode well resolved.
		if !s.jacobian.factorize(1+0.5/dt) || !s.jacobian.factorize(1+1/dt) {
			dt /= 3
			continue
		}
		s.jacobian.solve(s.step, s.r)
		change := s.size(s.step, s.x)
		if !(change <= maxChange) {
			dt = min(dt, 1) * min(0.5, maxChange/change)
			continue
		}
		floats.AddTo(s.trial, s.x, s.step)
		if !s.residual(s.trialResidual, s.trial) {
			dt = min(dt, 2) / 4
			continue
		}
		// A fully implicit step would leave the residual step/dt.
		s.jacobian.solve(s.step, floats.AddScaledTo(s.step, s.trialResidual, -1/dt, s.step))
		rates, correlations := s.sizes(s.step, s.x)
		excess := max(rates, correlations/2) / min(maxError, 0.7*change)
		if excess > 1 {
			dt = min(dt, 2) / 3
			continue
		}
		copy(s.x, s.trial)
		copy(s.r, s.trialResidual)
		return min(100, dt*min(4, 0.9/math.Sqrt(excess+1e-3)))
	}
	return 0
}

// polish converges on a nearby fixed point by Newton steps with the Jacobian
// as it is factorized, accelerated by Anderson mixing. If it fails, x stays.
func (s *Solver) polish(ctx context.Context, goal float64) bool {
	copy(s.trial, s.x)
	s.mixer.restart()
	best, stalled := math.Inf(1), 0
	for stalled < 25 && ctx.Err() == nil && s.residual(s.trialResidual, s.trial) {
		s.jacobian.solve(s.step, s.trialResidual)
		distance := s.size(s.step, s.x)
		if max(distance, s.size(s.trialResidual, s.x)) < goal {
			copy(s.x, s.trial)
			return true
		}
		if !(distance < 0.5) {
			break
		}
		if stalled++; distance < best/2 {
			best, stalled = distance, 0
		}
		s.mixer.step(s.trial, s.step)
	}
	return false
}

// settleQuietGroups sets rates and spreads that are zero or tiny to their true values, which
// lie below the solver's tolerance. They have no effect on the rest.
func (s *Solver) settleQuietGroups() {
	for range 2 {
		changed := false
		for i := range s.Net.Groups {
			block := s.block(s.x, i)
			if block[atRate] < 1e-4 && s.defect == nil {
				s.encode(block, i, &s.Outputs[i])
				changed = true
			} else if block[atSpread] < 10*tolerance && block[atSpread] != 0 {
				block[atSpread], changed = 0, true
			}
		}
		if !changed {
			return
		}
		s.residual(s.r, s.x)
	}
}

// RunawayRate is, in Hz, far beyond any rate that a neuron could be meant to have.
const RunawayRate = 1e6

// runaway returns a group whose activity grows beyond all bounds, or −1. Only
// an exponential nonlinearity allows that. Its fluctuations explode in finite
// time while the rate is still moderate, which shows as a huge loop gain.
func (s *Solver) runaway() int {
	for i, g := range s.Net.Groups {
		if !g.Neuron.Has(models.CanRunAway) {
			continue
		}
		x, r := s.block(s.x, i), s.block(s.r, i)
		if x[atRate] > math.Log(RunawayRate/rateFloor) || x[atSpread] > 30 || x[atCorrelation] > 1e12 ||
			r[atCorrelation] > 30*(1+x[atCorrelation]) && s.jacobian.noiseGain(i) > 30 {
			return i
		}
	}
	return -1
}
