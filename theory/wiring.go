package theory

import (
	"context"
	"errors"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Wiring is the connectivity of one network. A *sim.Network is a Wiring.
type Wiring interface {
	// SumInputs sets sums[i] to Σ_j J_ij rates[j], in mV·Hz. Neurons count
	// from 0 through the populations in order.
	SumInputs(rates, sums []float64)
}

// WiringPrediction is the stationary state of one given network. The WiringSD
// of its populations is zero.
type WiringPrediction struct {
	Prediction
	Rates []float64 // of each neuron; empty unless Status is Converged
}

// PredictWiring predicts the rate of each neuron in the network w, which is one
// realization of m. Each neuron gets its own static input τ_m Σ_j J_ij ν_j in
// place of a Gaussian one, while the fluctuations of its input stay those of
// its population. It calls w.SumInputs a few dozen times. Errors are as for
// [Predict].
func PredictWiring(ctx context.Context, m *models.Model, w Wiring, o Options) (*WiringPrediction, error) {
	name, err := o.resolve(m)
	if err != nil {
		return nil, err
	}
	if w == nil {
		return nil, errors.New("there is no wiring to predict")
	}
	if name == Auto {
		name, _ = predictAuto(ctx, m).Closure.Resolve(m)
	}
	net, p := prepare(m, name.method(), false)
	var rates []float64
	if net != nil {
		if p.Reason = wiringObstacle(net); p.Reason == "" {
			var sol *solve.Solution
			if sol, rates = solve.ForWiring(ctx, net, name.method(), w.SumInputs); p.adopt(sol) {
				groups := describeGroups(sol.System)
				p.setPopulations(sol.System, groups)
				p.assess(ctx, sol, groups)
			} else {
				rates = nil
			}
		}
	}
	if p, err = finish(ctx, p); err != nil {
		return nil, err
	}
	return &WiringPrediction{*p, rates}, nil
}

// wiringObstacle returns why a wiring does not fix each neuron's input, or "".
func wiringObstacle(net *field.Network) string {
	for _, g := range net.Groups {
		if g.Drive.Spread.Variance() > 0 {
			return "each neuron of " + net.Name(g) + " draws its own mean input, which the wiring does not tell"
		}
	}
	return ""
}
