// Package theory predicts the stationary activity of a network by dynamic
// mean-field theory.
package theory

import (
	"context"

	"github.com/spikefield/spikefield/models"
)

// Closure names a way to get a neuron's spike statistics from its Gaussian
// input.
type Closure string

// The closures. The first three approximate the hazard of a LIF neuron; GLM
// neurons need no approximation and ignore the choice among them.
const (
	RescaledHertz Closure = "rescaled-hertz" // the default
	Hertz         Closure = "hertz"
	Stratonovich  Closure = "stratonovich"
	MonteCarlo    Closure = "monte-carlo" // simulated neurons; see package compare/montecarlo
	ClosedForm    Closure = "closed-form" // reported for models with GLM neurons only
)

// Options are the settings of a prediction. The zero value is the default.
type Options struct {
	Closure Closure
}

// Predict solves the mean-field theory of m. A model without a solution is no
// error: the prediction's Status and Reason tell of it. The error is that of
// ctx, or names an unknown closure.
func Predict(ctx context.Context, m *models.Model, o Options) (*Prediction, error) {
	return &Prediction{Status: NotApplicable, Reason: "the solver is missing"}, ctx.Err()
}

// Wiring is the connectivity of one network.
type Wiring interface {
	// SumInputs sets sums[i] to Σ_j J_ij rates[j], in mV·Hz. Neurons count
	// from 0 through the populations in order.
	SumInputs(rates, sums []float64)
}

// WiringPrediction is the stationary state of one given network.
type WiringPrediction struct {
	Prediction
	Rates []float64 // of each neuron; empty unless Status is Converged
}

// PredictWiring predicts the rate of each neuron in the network w of model m.
func PredictWiring(ctx context.Context, m *models.Model, w Wiring, o Options) (*WiringPrediction, error) {
	return &WiringPrediction{Prediction: Prediction{Status: NotApplicable, Reason: "the solver is missing"}}, ctx.Err()
}
