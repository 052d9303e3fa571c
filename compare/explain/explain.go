// Package explain finds the approximation that parts a prediction from a
// simulated network.
//
// It sets four answers in a row, each of which drops one assumption of the one
// before: the closure, the Monte Carlo DMFT, the prediction for the network's
// own wiring, and the network.
package explain

import "github.com/spikefield/spikefield/compare"

// Explanation is the ladder for one network.
type Explanation struct {
	Seed     uint64 // of the network
	Rows     []Row  // by population, then rate, rate spread, τ_c and S(0)/ν
	Sentence string // names the largest part of the difference
	Notes    []string
	Scatter  []Scatter // by population; nil without a prediction for the wiring
}

// Row is the ladder for one statistic of one population, in the unit of the
// statistic. A rung that has no answer is NaN.
type Row struct {
	Population string
	Statistic  compare.Statistic

	Closure          float64
	MonteCarlo       float64
	MonteCarloStdErr float64
	Wiring           float64
	Network          float64
	NetworkStdErr    float64

	// The three parts add up to Network − Closure.
	NeuronPart float64 // the single-neuron approximation: MonteCarlo − Closure
	WiringPart float64 // the luck of the wiring: Wiring − Closure
	RestPart   float64 // correlations and finite size
}

// Scatter sets each recorded neuron's predicted rate against its measured one.
type Scatter struct {
	Population          string
	Neurons             []uint32
	Predicted, Measured []float64 // in Hz
	Correlation         float64
}
