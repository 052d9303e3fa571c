// Package montecarlo solves the mean-field theory with simulated neurons.
// Start with [PredictWith], which takes any closure and gives what the command gives.
//
// The analytic closures approximate how a LIF neuron answers Gaussian input. [theory.MonteCarlo] measures it: it
// simulates unconnected neurons, feeds their spike trains back as their input, and repeats until the two agree. All
// that it keeps of the theory is that inputs are independent. So its distance to a closure is the error of that
// closure, and its distance to a network is the error of mean-field theory itself. [theory.Mesoscopic] also gives
// the neurons the activity that they share, and so describes rhythms.
//
// A prediction takes about a second, and comes with standard errors in
// [theory.Population.StdErr]. Four times the [Options.Effort] halves them.
package montecarlo

import (
	"context"

	"github.com/spikefield/spikefield/internal/unwired"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// Options are the settings of a prediction. The first five matter only where neurons are simulated.
type Options struct {
	Seed     uint64
	Threads  int                       // 0 uses all cores; the result does not depend on it
	Effort   float64                   // scales the work, up to 100; 0 means 1
	Memory   int64                     // the bytes of memory to assume; 0 finds them
	Progress func(done, total float64) // may be nil

	Steps theory.Steps       // those to run; zero runs all
	Start *theory.Prediction // see [theory.Options.Start]
	State int                // see [theory.Options.State]

	CrossSpectra bool // see [theory.Options.CrossSpectra]
}

// PredictWith gives what the command "spikefield predict" gives. It solves the mean-field theory
// of m with any closure, or with the model's default if the closure is empty. [theory.Auto] turns
// to simulated neurons where no analytic closure can be trusted. A model without a solution is no
// error: the prediction's Status and Reason tell of it.
func PredictWith(ctx context.Context, m *models.Model, closure theory.Closure, o Options) (*theory.Prediction, error) {
	return theory.Predict(ctx, m, o.ofTheory(closure))
}

// PredictResponse is [theory.PredictResponse] with the simulator. It gives what "spikefield predict -o" writes
// into response.csv.
func PredictResponse(
	ctx context.Context, m *models.Model, stationary *theory.Prediction, o Options,
) (*theory.Response, error) {
	return theory.PredictResponse(ctx, m, stationary, o.ofTheory(""))
}

func (o Options) ofTheory(closure theory.Closure) theory.Options {
	return theory.Options{
		Closure: closure, Steps: o.Steps, Start: o.Start, State: o.State, CrossSpectra: o.CrossSpectra,
		Simulator:  simulator{o.Seed, o.Threads, o.Memory},
		Simulation: &theory.MonteCarloOptions{Effort: o.Effort, Progress: o.Progress},
	}
}

// Predict is [PredictWith] with the monte-carlo closure, which simulates at the time step of m.
func Predict(ctx context.Context, m *models.Model, o Options) (*theory.Prediction, error) {
	return PredictWith(ctx, m, theory.MonteCarlo, o)
}

// simulator is package sim as a [theory.Simulator].
type simulator struct {
	seed    uint64
	threads int
	memory  int64
}

func (s simulator) Simulate(ctx context.Context, m *models.Model, round int) ([][]float64, error) {
	// A large odd multiplier keeps the rounds of neighbouring seeds apart.
	seed := s.seed + uint64(round+1)*0x9e3779b97f4a7c15
	network, err := sim.Build(ctx, m, sim.Options{Seed: seed, Threads: s.threads, Memory: s.memory})
	if err != nil {
		return nil, err
	}
	defer network.Close()
	trains := make(byNeuron, m.Neurons())
	_, err = network.Run(ctx, trains)
	return trains, err
}

// Unwired and Resources let the theory give the neurons their input step by step.
func (simulator) Unwired(ctx context.Context, m *models.Model, seed uint64, memory int64) ([]unwired.Tile, error) {
	return sim.Unwired(ctx, m, sim.Options{Seed: seed, Memory: memory})
}

func (s simulator) Resources() (seed uint64, threads int, memory int64) {
	return s.seed, s.threads, s.memory
}

// byNeuron is a sink that keeps one spike train for each neuron.
type byNeuron [][]float64

func (b byNeuron) Write(times []float64, neurons []uint32) error {
	for i, neuron := range neurons {
		b[neuron] = append(b[neuron], times[i])
	}
	return nil
}
