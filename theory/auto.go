package theory

import (
	"context"
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// chooseClosure is [Auto]. It climbs from the best analytic closure to independent simulated neurons, and from those
// to neurons that share their input. It takes a step only if that drops an assumption which is in doubt.
func chooseClosure(ctx context.Context, m *models.Model, o Options) (*job, error) {
	o.Steps = o.Steps.with(StepDiagnostics)
	best, err := chooseAnalytic(ctx, m, o)
	if err != nil || o.Simulator == nil {
		return best, err
	}
	if !best.guided && o.canShare() {
		only, err := attempt(ctx, m, Mesoscopic.recipe(), o)
		if err != nil {
			return nil, err
		}
		return only.chosen("no other closure covers these neurons")
	}
	var reasons []string
	for _, step := range []struct {
		closure Closure
		mends   func(*Prediction) bool
	}{
		{MonteCarlo, (*Prediction).NeedsSimulation},
		{Mesoscopic, func(p *Prediction) bool { return p.doubtsIndependence() && o.canShare() }},
	} {
		if !step.mends(best.p) {
			continue
		}
		if best.isTooLargeFor(step.closure) {
			best.p.Choice += fmt.Sprintf("; with over %d populations, %s runs only if it is asked for by name",
				field.ManyPopulations, step.closure)
			continue
		}
		next, err := attempt(ctx, m, step.closure.recipe(), o)
		if err != nil {
			return nil, err
		}
		if next.p.Status != Converged && best.p.Status == Converged {
			best.p.Choice += fmt.Sprintf("; %s gave no answer, since %s", step.closure, next.p.Reason)
			continue
		}
		reasons = append(reasons, best.objection())
		best, next.p.Choice = next, inProse(reasons)
	}
	return best, nil
}

// isTooLargeFor reports whether a closure that simulates would take many minutes, which [Auto] does not spend.
func (j *job) isTooLargeFor(c Closure) bool {
	if j.net == nil || c.recipe().unmerged {
		return len(j.model.Populations) > field.ManyPopulations
	}
	return len(j.net.Groups) > field.ManyPopulations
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
	case paper.Closure == ClosedForm:
		return first.chosen("the model has no LIF neurons")
	case closure.Diffusion.Obstacle(m) != "":
		return first.chosen("no analytic closure covers every kind of neuron in the model")
	case !paper.NeedsSimulation():
		return first.chosen("it is the cheapest that keeps the spectrum of the input" + paper.clearance())
	case paper.Status == Converged && o.Simulator != nil: // a cruder closure would only hide the doubt
		return first.chosen(first.objection())
	}
	second, err := attempt(ctx, m, Diffusion.recipe(), o)
	if err != nil {
		return nil, err
	}
	classical := second.p
	if paper.Status == Converged && (classical.Status != Converged || classical.NeedsSimulation()) {
		return first.chosen(first.objection() + ", and " + second.objection())
	}
	return second.chosen(first.objection() + classical.clearance())
}

func (j *job) chosen(because string) (*job, error) {
	j.p.Choice = because
	return j, nil
}

// objection says in a clause why a closure is not to be trusted.
func (j *job) objection() string {
	p := j.p
	if i := slices.IndexFunc(p.Warnings, Warning.hasRemedy); i >= 0 {
		return fmt.Sprintf("%s has a warning of the kind %q", p.Closure, p.Warnings[i].Kind)
	}
	if obstacle := j.Obstacle(j.model); obstacle != "" {
		return obstacle
	}
	return fmt.Sprintf("%s has no solution", p.Closure)
}

// clearance returns a further clause, if the diagnostics found nothing that another closure would mend.
func (p *Prediction) clearance() string {
	if p.Status != Converged || slices.ContainsFunc(p.Warnings, func(w Warning) bool {
		return w.hasRemedy() || w.Kind == WarnUnchecked
	}) {
		return ""
	}
	return ", and the checks of this one found no fault in its approximations"
}

// blameClosure notes that the closure is why there are no numbers, if simulated neurons could stand in for it.
func (j *job) blameClosure() {
	j.p.closureAtFault = !j.Simulated && j.guided
}

// NeedsSimulation reports whether simulated neurons might do better than the closure of p: it has
// no numbers for a reason of its own, or it carries a warning about the single neuron.
func (p *Prediction) NeedsSimulation() bool {
	return p.closureAtFault || slices.ContainsFunc(p.Warnings, Warning.aboutTheNeuron)
}

// doubtsIndependence reports whether p warns of what neurons share.
func (p *Prediction) doubtsIndependence() bool {
	return p.Stability != nil &&
		slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Kind == WarnSynchrony })
}

func (w Warning) aboutTheNeuron() bool {
	return w.Kind == WarnClosure || w.Kind == WarnGaussian || w.Kind == WarnStep
}

// hasRemedy reports whether some closure drops the assumption that the warning is about.
func (w Warning) hasRemedy() bool { return w.aboutTheNeuron() || w.Kind == WarnSynchrony }

// recommend ends a refusal, and each warning that another closure mends, with the name of that closure.
func (j *job) recommend() {
	p := j.p
	switch large := j.isTooLargeFor(Closure(j.Name)); {
	case large && j.Simulated && p.Status == NotConverged:
		p.Reason += fmt.Sprintf(". Under %s, chance errors in any of so many populations can also cause that; "+
			"use the closure rescaled-hertz or diffusion, or simulate the network", j.Name)
	case large && p.closureAtFault:
		p.Reason += "; another closure may cover this case, so try --closure auto"
	case p.closureAtFault:
		p.Reason += "; the monte-carlo closure may cover this case, so try --closure auto"
	}
	for i, w := range p.Warnings {
		if w.aboutTheNeuron() && !j.Simulated && !j.isTooLargeFor(MonteCarlo) ||
			w.Kind == WarnSynchrony && p.Stability != nil && !j.isTooLargeFor(Mesoscopic) {
			p.Warnings[i].Text += " Try --closure auto."
		}
	}
}
