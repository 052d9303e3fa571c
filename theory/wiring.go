package theory

import (
	"context"
	"errors"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Wiring is the connectivity of one network. A *sim.Network is a Wiring. If neurons draw their own mean
// input, it also needs that type's method DrawnInputs.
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
	if o.Simulator != nil {
		return nil, errors.New("the prediction for one wiring cannot use simulated neurons: leave out the Simulator")
	}
	if o.State != 0 && o.State != 1 {
		return nil, errors.New("the prediction for one wiring describes the first state only")
	}
	name, err := o.resolve(m)
	if err != nil {
		return nil, err
	}
	if w == nil {
		return nil, errors.New("there is no wiring to predict")
	}
	if name == Auto {
		choice, err := chooseAnalytic(ctx, m, o)
		if err != nil {
			return nil, err
		}
		name = Closure(choice.Name)
	}
	result, r := &WiringPrediction{}, recipe{Method: name.recipe().Method, wiringSD: zeroWiringSD, unmerged: true}
	r.solve = func(ctx context.Context, j *job) error {
		sumInputs, obstacle := withDrawnInputs(j.net, w)
		if j.p.Reason = obstacle; obstacle == "" {
			if sol, rates := solve.ForWiring(ctx, j.net, j.Method, j.search(), sumInputs); j.adopt(sol) {
				result.Rates = rates
			}
		}
		return nil
	}
	j, err := attempt(ctx, m, r, o)
	if err != nil {
		return nil, err
	}
	p, err := j.complete(ctx)
	if err != nil {
		return nil, err
	}
	result.Prediction = *p
	return result, nil
}

func zeroWiringSD(_ context.Context, j *job) {
	j.p.MeanRateWiringSD = 0
	for i := range j.p.Populations {
		j.p.Populations[i].WiringSD = Statistics{}
	}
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
