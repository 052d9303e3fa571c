package theory

import (
	"cmp"
	"context"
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

// MonteCarloOptions are the settings of the closures that simulate.
type MonteCarloOptions struct {
	Effort   float64                   // scales the number of simulated neurons; 0 means 1
	Progress func(done, total float64) // may be nil
}

// PredictMonteCarlo is [Predict] with the closure [MonteCarlo], which makes no approximation of
// the neuron: its response to its input is simulated, with the step and the timing of m. The
// prediction has standard errors.
func PredictMonteCarlo(
	ctx context.Context, m *models.Model, simulator Simulator, o MonteCarloOptions,
) (*Prediction, error) {
	return Predict(ctx, m, Options{Closure: MonteCarlo, Simulator: simulator, Simulation: &o})
}

// simulation returns the settings of the closures that simulate.
func (o Options) simulation() MonteCarloOptions { return *cmp.Or(o.Simulation, &MonteCarloOptions{}) }

// solveByMonteCarlo is the solving step of [MonteCarlo].
func solveByMonteCarlo(ctx context.Context, j *job) error {
	o, shotNoise := j.options.simulation(), false
	sol, measured, err := solve.Simulate(ctx, j.net, j.Method, solve.Simulation{
		Run: j.options.Simulator.Simulate, Effort: cmp.Or(o.Effort, 1), Progress: progress.FromAmounts(o.Progress),
		Search: j.search(),
		ShotNoise: func(rough *solve.Solution) bool {
			shotNoise = slices.ContainsFunc(response.Diagnose(rough.Solver, nil, nil), needsShotNoise)
			return shotNoise
		},
	})
	if err != nil || !j.adopt(sol) {
		return err
	}
	j.p.ShotNoise = shotNoise
	for i, g := range measured {
		if g.Ensemble != nil {
			j.groups[i] = Population{
				Statistics: Statistics(g.Statistics), StdErr: Statistics(g.StdErr),
				curves: newCurves(sol.Lags, g.Activity, func() *closure.Ensemble { return g.Ensemble }),
			}
		}
	}
	return nil
}
