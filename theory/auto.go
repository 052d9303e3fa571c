package theory

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// autoEffort is the effort with which Auto simulates unless it is given one. The standard error
// of a rate is then still far below the error of mean-field theory itself.
const autoEffort = 0.2

// chooseClosure is [Auto]. It takes the best analytic closure, unless simulated neurons might do
// better and there is a simulator.
func chooseClosure(ctx context.Context, m *models.Model, o Options) (*job, error) {
	analytic, err := chooseAnalytic(ctx, m, o)
	if err != nil || o.Simulator == nil || !analytic.p.NeedsSimulation() {
		return analytic, err
	}
	settings := o.simulation()
	settings.Effort = cmp.Or(settings.Effort, autoEffort)
	o.Simulation = &settings
	simulated, err := attempt(ctx, m, MonteCarlo.recipe(), o)
	if err != nil {
		return nil, err
	}
	if simulated.p.Status != Converged && analytic.p.Status == Converged {
		analytic.p.Choice += "; simulated neurons gave no answer, since " + simulated.p.Reason
		return analytic, nil
	}
	simulated.p.Choice = analytic.p.Choice
	return simulated, nil
}

// chooseAnalytic returns the first analytic closure that can be trusted, or else the best that there
// is. The paper's comes first, since it alone has the spread and the spectrum of the input.
func chooseAnalytic(ctx context.Context, m *models.Model, o Options) (*job, error) {
	o.Steps = o.Steps.with(StepDiagnostics)
	first, err := attempt(ctx, m, RescaledHertz.recipe(), o)
	if err != nil {
		return nil, err
	}
	paper := first.p
	switch {
	case paper.Closure == ClosedForm && paper.NeedsSimulation():
		return first.chosen(paper.objection())
	case paper.Closure == ClosedForm:
		return first.chosen("the model has no LIF neurons")
	case closure.Diffusion.Obstacle(m) != "":
		return first.chosen("no analytic closure covers every kind of neuron in the model")
	case !paper.NeedsSimulation():
		return first.chosen("it is the cheapest that keeps the spectrum of the input, and no other would do better")
	}
	because := paper.objection()
	if first.Obstacle(m) != "" {
		because = "the paper's closures do not exist for instantaneous synapses"
	}
	second, err := attempt(ctx, m, Diffusion.recipe(), o)
	if err != nil {
		return nil, err
	}
	switch classical := second.p; {
	case !classical.NeedsSimulation() && (classical.Status == Converged || paper.Status != Converged):
		return second.chosen(because + ", and simulated neurons would do no better")
	case classical.oscillates() && field.Reduce(m, field.Options{Merge: true}).IsUniform():
		// With a spread of inputs, which this closure lacks, the oscillation might not be real.
		classical.outlook = simulationIsNoBetter
		return second.chosen(because + ", and simulated neurons could not describe this oscillating network any better")
	case paper.Status == Converged:
		return first.chosen(because + ", and " + classical.objection())
	}
	return second.chosen(because + ", and " + second.p.objection())
}

func (j *job) chosen(because string) (*job, error) {
	j.p.Choice = because
	return j, nil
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

// outlook tells what simulated neurons could do for a prediction.
type outlook int

const (
	warningsTell   outlook = iota
	closureAtFault         // there are no numbers, for a reason that lies in the closure
	simulationIsNoBetter
)

// blameClosure notes that the closure is why there are no numbers, if simulated neurons could stand in for it.
func (j *job) blameClosure() {
	if !j.Simulated && closure.MonteCarlo.Obstacle(j.model) == "" {
		j.p.outlook = closureAtFault
	}
}

// NeedsSimulation reports whether simulated neurons might do better than the closure of p: it has
// no numbers for a reason of its own, or it carries a warning about the single neuron.
func (p *Prediction) NeedsSimulation() bool {
	return p.outlook == closureAtFault ||
		p.outlook == warningsTell && slices.ContainsFunc(p.Warnings, Warning.aboutTheNeuron)
}

func (w Warning) aboutTheNeuron() bool {
	return w.Kind == WarnClosure || w.Kind == WarnGaussian || w.Kind == WarnStep
}

// recommendAuto ends a refusal, and each warning about the theory itself, with what Auto can do about it.
func (p *Prediction) recommendAuto() {
	if p.outlook == closureAtFault {
		p.Reason += "; the monte-carlo closure may cover this case, so try --closure auto"
	}
	for i, w := range p.Warnings {
		if w.aboutTheNeuron() {
			p.Warnings[i].Text += " Try --closure auto."
		} else if w.Kind == WarnSynchrony || w.Kind == WarnMultistable {
			p.Warnings[i].Text += " No closure mends that, not even --closure auto."
		}
	}
}
