package theory

import (
	"context"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
)

// predictAuto returns the prediction of the first analytic closure that can be trusted, or else the
// best that there is.
func predictAuto(ctx context.Context, m *models.Model) *Prediction {
	paper := predictWith(ctx, m, &closure.RescaledHertz)
	switch {
	case paper.Closure == ClosedForm:
		paper.Choice = "the model has no LIF neurons, so the theory is in closed form"
		return paper
	case !paper.NeedsSimulation():
		paper.Choice = "the paper's closure gives no warning about the single neuron"
		return paper
	}
	classical := predictWith(ctx, m, &closure.Diffusion)
	if paper.Status == Converged && classical.NeedsSimulation() {
		paper.Choice = "no analytic closure is free of warnings, and this one is the paper's"
		return paper
	}
	classical.Choice = "the paper's closure does not hold here"
	return classical
}
