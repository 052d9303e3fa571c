package theory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Simulator is the engine behind the monte-carlo closure. Package
// compare/montecarlo has one.
type Simulator interface {
	// Simulate runs m, whose populations are not connected, and returns each
	// neuron's spike times after the warm-up, ascending and counted from the
	// start of the run. Different rounds must draw independent noise.
	Simulate(ctx context.Context, m *models.Model, round int) ([][]float64, error)
}

// MonteCarloOptions are the settings of [PredictMonteCarlo].
type MonteCarloOptions struct {
	Effort   float64                   // scales the number of simulated neurons; 0 means 1
	Progress func(done, total float64) // may be nil
}

const maxEffort = 100

// PredictMonteCarlo solves the mean-field theory of m with no approximation of
// the neuron: its response to its input is simulated, with the step and the
// timing of m. The prediction has standard errors. Errors are those of
// [Predict] and of the simulator.
func PredictMonteCarlo(
	ctx context.Context, m *models.Model, simulator Simulator, o MonteCarloOptions,
) (*Prediction, error) {
	o.Effort = cmp.Or(o.Effort, 1)
	if !(o.Effort > 0 && o.Effort <= maxEffort) {
		return nil, fmt.Errorf("the effort must lie above 0 and at most at %d, not at %g", maxEffort, o.Effort)
	}
	if simulator == nil {
		return nil, errors.New("the monte-carlo closure needs a simulator: use package compare/montecarlo")
	}
	if err := validate(m); err != nil {
		return nil, err
	}
	net, p := prepare(m, &closure.MonteCarlo, true)
	if net == nil {
		return finish(ctx, p)
	}
	shotNoise := false
	sol, measured, err := solve.Simulate(ctx, net, &closure.MonteCarlo, solve.Simulation{
		Run: simulator.Simulate, Effort: o.Effort, Progress: progress.FromAmounts(o.Progress),
		ShotNoise: func(rough *solve.Solution) bool {
			shotNoise = slices.ContainsFunc(response.Diagnose(rough.Solver, nil, nil), needsShotNoise)
			return shotNoise
		},
	})
	if err != nil {
		return nil, err
	}
	if !p.adopt(sol) {
		p.otherClosureMayHelp = false
		return finish(ctx, p)
	}
	groups := describeGroups(sol.System)
	for i, g := range measured {
		if g.Ensemble != nil {
			groups[i] = Population{
				Statistics: Statistics(g.Statistics), StdErr: Statistics(g.StdErr),
				TauInf: math.NaN(), Gain: math.NaN(), LoopGain: math.NaN(),
				curves: newCurves(sol.Lags, g.Activity, func() *closure.Ensemble { return g.Ensemble }),
			}
		}
	}
	p.ShotNoise = shotNoise
	p.setPopulations(sol.System, groups)
	p.assess(ctx, sol, groups)
	p.estimateWiringSD(ctx, m)
	return finish(ctx, p)
}

// estimateWiringSD takes the spreads between wirings from the paper's closure if that has about the
// same rate, and else from the rough neuron.
func (p *Prediction) estimateWiringSD(ctx context.Context, m *models.Model) {
	if net, _ := prepare(m, &closure.RescaledHertz, true); net != nil && !net.IsUniform() && !net.Symmetric {
		paper := solve.Solve(ctx, net, &closure.RescaledHertz)
		if paper.Status == solve.Converged && math.Abs(paper.MeanRate()-p.MeanRate) <= 0.2*p.MeanRate {
			p.scaleWiringSD(ctx, paper, false)
			return
		}
	}
	p.scaleWiringSD(ctx, roughSolution(ctx, m), true)
}
