package montecarlo

import (
	"cmp"
	"context"
	"errors"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// autoEffort is the effort with which auto simulates unless it is given one. The standard error
// of a rate is then still far below the error of mean-field theory itself.
const autoEffort = 0.2

// PredictWith solves the mean-field theory of m with any closure, or with the model's default if
// the closure is empty. Unlike [theory.Predict], it lets [theory.Auto] turn to simulated neurons
// where no analytic closure can be trusted. The options matter only then, and for [theory.MonteCarlo].
func PredictWith(ctx context.Context, m *models.Model, closure theory.Closure, o Options) (*theory.Prediction, error) {
	if m == nil {
		return nil, errors.New("there is no model to predict")
	}
	closure, err := closure.Resolve(m)
	if err != nil {
		return nil, err
	}
	if closure == theory.MonteCarlo {
		return Predict(ctx, m, o)
	}
	analytic, err := theory.Predict(ctx, m, theory.Options{Closure: closure})
	if err != nil || closure != theory.Auto || !analytic.NeedsSimulation() {
		return analytic, err
	}
	o.Effort = cmp.Or(o.Effort, autoEffort)
	simulated, err := Predict(ctx, m, o)
	if err != nil {
		return nil, err
	}
	if simulated.Status != theory.Converged && analytic.Status == theory.Converged {
		analytic.Choice += "; simulated neurons gave no answer, since " + simulated.Reason
		return analytic, nil
	}
	simulated.Choice = analytic.Choice
	return simulated, nil
}
