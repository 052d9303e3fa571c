package theory

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// predictAuto returns the prediction of the first analytic closure that can be trusted, or else the
// best that there is. The paper's comes first, since it alone has the spread and the spectrum of the input.
func predictAuto(ctx context.Context, m *models.Model) *Prediction {
	paper := predictWith(ctx, m, &closure.RescaledHertz)
	switch {
	case paper.Closure == ClosedForm:
		paper.Choice = "the model has no LIF neurons"
		return paper
	case !paper.NeedsSimulation():
		paper.Choice = "nothing speaks against it, and it is the cheapest that keeps the spectrum of the input"
		return paper
	}
	classical := predictWith(ctx, m, &closure.Diffusion)
	because := "the paper's closure has no solution"
	if paper.Status == Converged {
		because = "the paper's closure has a warning"
	} else if refusal(m, &closure.RescaledHertz) != "" {
		because = "the paper's closures do not exist for instantaneous synapses"
	}
	switch {
	case !classical.NeedsSimulation():
		classical.Choice = because + ", and nothing speaks against this one"
	case classical.oscillates() && field.Reduce(m, field.Options{Merge: true}).IsUniform():
		// With a spread of inputs, which this closure lacks, the oscillation might not be real.
		classical.Choice = because + ", and simulated neurons could not describe this oscillating network any better"
		classical.finalChoice = true
	case paper.Status == Converged:
		paper.Choice = "each analytic closure has a warning, and this one is the paper's"
		return paper
	default:
		classical.Choice = because
	}
	return classical
}

// oscillates reports whether p warns of synchrony, in a state that is not stable.
func (p *Prediction) oscillates() bool {
	return p.Stability != nil && p.Stability.State != Stable &&
		slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Kind == WarnSynchrony })
}
