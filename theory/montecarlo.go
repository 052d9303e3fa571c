package theory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Simulator is the engine behind the closures that simulate. Package compare/montecarlo has one, whose neurons
// take their input step by step. Any other gets whole models with Gaussian input, and serves [MonteCarlo] only.
type Simulator interface {
	// Simulate runs m, whose populations are not connected, and returns each
	// neuron's spike times after the warm-up, ascending and counted from the
	// start of the run. Different rounds must draw independent noise.
	Simulate(ctx context.Context, m *models.Model, round int) ([][]float64, error)
}

// MonteCarloOptions are the settings of the closures that simulate.
type MonteCarloOptions struct {
	Effort   float64                   // scales the work; 0 means 1
	Progress func(done, total float64) // may be nil
}

// PredictMonteCarlo is [Predict] with the closure [MonteCarlo], which makes no approximation of
// the neuron: its response to its input is simulated, with the step of m. The
// prediction has standard errors.
func PredictMonteCarlo(
	ctx context.Context, m *models.Model, simulator Simulator, o MonteCarloOptions,
) (*Prediction, error) {
	return Predict(ctx, m, Options{Closure: MonteCarlo, Simulator: simulator, Simulation: &o})
}

// simulation returns the settings of the closures that simulate.
func (o Options) simulation() MonteCarloOptions { return *cmp.Or(o.Simulation, &MonteCarloOptions{}) }

func (o MonteCarloOptions) checkEffort() error {
	if !(o.Effort >= 0 && o.Effort <= maxEffort) {
		return fmt.Errorf("the effort must lie above 0 and at most at %d, not at %g", maxEffort, o.Effort)
	}
	return nil
}

// canShare reports whether the simulator can run [Mesoscopic].
func (o Options) canShare() bool {
	_, can := o.Simulator.(ensemble.Stepper)
	return can
}

// solveBySimulation is the solving step of the closures that simulate.
func solveBySimulation(ctx context.Context, j *job) error {
	if !j.guided {
		return solveUnguided(ctx, j)
	}
	o := j.options.simulation()
	sol, result, err := solve.Simulate(ctx, j.net, j.Method, solve.Simulation{
		Simulator: j.options.Simulator, Effort: cmp.Or(o.Effort, 1), Progress: progress.FromAmounts(o.Progress),
		Search: j.search(),
	})
	if err != nil || !j.adopt(sol) {
		return err
	}
	j.p.ShotNoise = result.ShotNoise
	takeMeasured(j.groups, result.Groups)
	if result.Sharing != nil {
		j.adoptSharing(result.Sharing)
	}
	return nil
}

// takeMeasured gives the groups that were simulated their measured statistics and curves.
func takeMeasured(groups []Population, measured []ensemble.Measured) {
	for i, m := range measured {
		if g := &groups[i]; m.Ensemble != nil {
			g.Statistics, g.StdErr = Statistics(m.Statistics), Statistics(m.StdErr)
			g.curves = newCurves(m.Lags, m.Activity, func() *closure.Ensemble { return m.Ensemble })
		}
	}
}

// adoptSharing replaces the asynchronous state by that of neurons which share their populations' activity. The
// stability remains that of the asynchronous state.
func (j *job) adoptSharing(loop *ensemble.ClosedLoop) {
	j.groups = slices.Clone(j.asynchronous)
	j.takeClosedLoop(loop)
	j.sol.Visit(loop.Groups, func() {
		for i := range j.groups {
			j.groups[i].Regime = regime(j.sol.System, i)
			j.groups[i].Regime.SharedSD = math.Sqrt(loop.SharedVariance[i])
		}
	})
}

// takeClosedLoop takes over the statistics, the spectra and the rhythm.
func (j *job) takeClosedLoop(loop *ensemble.ClosedLoop) {
	takeMeasured(j.groups, loop.Groups)
	j.p.spectra = loop.Spectra
	for i, r := range loop.Rhythms {
		j.groups[i].PopulationPeak = r.Frequency
		if r.Sustained && (j.p.Oscillation == nil || r.Depth > j.p.Oscillation.Depth) {
			j.p.Oscillation = &Oscillation{r.Frequency, r.Depth}
		}
	}
}
