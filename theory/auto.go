package theory

import (
	"context"
	"fmt"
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
	case paper.Closure == ClosedForm && paper.NeedsSimulation():
		paper.Choice = paper.objection()
		return paper
	case paper.Closure == ClosedForm:
		paper.Choice = "the model has no LIF neurons"
		return paper
	case !paper.NeedsSimulation():
		paper.Choice = "it is the cheapest that keeps the spectrum of the input, and no other would do better"
		return paper
	}
	because := paper.objection()
	if refusal(m, &closure.RescaledHertz) != "" {
		because = "the paper's closures do not exist for instantaneous synapses"
	}
	classical := predictWith(ctx, m, &closure.Diffusion)
	switch {
	case !classical.NeedsSimulation() && (classical.Status == Converged || paper.Status != Converged):
		classical.Choice = because + ", and simulated neurons would do no better"
	case classical.oscillates() && field.Reduce(m, field.Options{Merge: true}).IsUniform():
		// With a spread of inputs, which this closure lacks, the oscillation might not be real.
		classical.Choice = because + ", and simulated neurons could not describe this oscillating network any better"
		classical.finalChoice = true
	case paper.Status == Converged:
		paper.Choice = because + ", and " + classical.objection()
		return paper
	default:
		classical.Choice = because + ", and " + classical.objection()
	}
	return classical
}

// objection says in a clause why p is not to be trusted.
func (p *Prediction) objection() string {
	if i := slices.IndexFunc(p.Warnings, Warning.aboutTheNeuron); i >= 0 {
		return fmt.Sprintf("%s has a warning of the kind %q", p.Closure, p.Warnings[i].Kind)
	}
	return fmt.Sprintf("%s has no solution", p.Closure)
}

// oscillates reports whether p warns of synchrony, in a state that is not stable.
func (p *Prediction) oscillates() bool {
	return p.Stability != nil && p.Stability.State != Stable &&
		slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Kind == WarnSynchrony })
}
