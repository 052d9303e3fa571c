package theory

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Options are the settings of a prediction. The zero value is the default.
type Options struct {
	// Closure may be empty for the model's default; see [Closure.Resolve]. This package has no
	// simulator, so Auto chooses among the closures that need none, and a model whose own default
	// is MonteCarlo gets Auto. Package compare/montecarlo has no such limit.
	Closure Closure
}

// Predict solves the mean-field theory of m. A model without a solution is no
// error: the prediction's Status and Reason tell of it. The error is that of
// ctx, or says that the model or the closure is not valid.
func Predict(ctx context.Context, m *models.Model, o Options) (*Prediction, error) {
	name, err := o.resolve(m)
	if err != nil {
		return nil, err
	}
	var p *Prediction
	if name == Auto {
		p = predictAuto(ctx, m)
	} else {
		p = predictWith(ctx, m, name.method())
		p.recommendAuto()
	}
	return finish(ctx, p)
}

// resolve checks the model, and returns a closure that needs no simulator.
func (o Options) resolve(m *models.Model) (Closure, error) {
	if err := validate(m); err != nil {
		return "", err
	}
	name, err := o.Closure.Resolve(m)
	switch {
	case err != nil || name == Auto || !name.method().Simulated:
		return name, err
	case o.Closure == "":
		return Auto, nil
	}
	return "", fmt.Errorf("the %s closure needs a simulator: use package compare/montecarlo", name)
}

func validate(m *models.Model) error {
	if m == nil {
		return errors.New("there is no model to predict")
	}
	return m.Validate()
}

// predictWith solves a valid model with an analytic closure.
func predictWith(ctx context.Context, m *models.Model, method *closure.Method) *Prediction {
	net, p := prepare(m, method, true)
	if net == nil {
		return p
	}
	sol := solve.Solve(ctx, net, method)
	if !p.adopt(sol) {
		return p
	}
	groups := describeGroups(sol.System)
	p.setPopulations(sol.System, groups)
	p.assess(ctx, sol, groups)
	if method.Classical && hasLIF(m) || net.Symmetric {
		p.scaleWiringSD(ctx, roughSolution(ctx, m), hasLIF(m))
	} else {
		p.setWiringSD(ctx, sol.Coarser)
	}
	return p
}

// finish returns p unless the work was cut short.
func finish(ctx context.Context, p *Prediction) (*Prediction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.Notes = nil
	for _, w := range p.Warnings {
		p.Notes = append(p.Notes, w.Text)
	}
	return p, nil
}

// The limits of the solver.
const (
	maxGroups     = 256 // for its dense linear algebra
	maxRefractory = 100 // in units of the slowest time constant
)

// prepare reduces a valid model and starts its prediction. It returns no network if
// there is nothing to solve.
func prepare(m *models.Model, method *closure.Method, merge bool) (*field.Network, *Prediction) {
	p := &Prediction{
		Status: NotApplicable, Closure: Closure(method.Name), Reason: field.Obstacle(m),
		MeanRate: math.NaN(), MeanRateWiringSD: math.NaN(),
	}
	if !method.Simulated && !hasLIF(m) {
		p.Closure = ClosedForm
	}
	if p.Reason != "" {
		return nil, p
	}
	net := field.Reduce(m, field.Options{Merge: merge, Classical: method.Classical})
	if len(net.Groups) > maxGroups {
		p.Reason = fmt.Sprintf("the model has %d populations that differ, and the solver takes at most %d",
			len(net.Groups), maxGroups)
		return nil, p
	}
	for _, g := range net.Groups {
		if g.Neuron.Kind == models.LIF && g.Neuron.Refractory > maxRefractory*g.SlowestTime() {
			p.Reason = fmt.Sprintf("the refractory period of %s is over %d times its time constants, "+
				"which the solver cannot resolve", net.Name(g), maxRefractory)
			return nil, p
		}
	}
	if p.Reason = refusal(m, method); p.Reason != "" {
		p.otherClosureMayHelp = true
		return nil, p
	}
	p.addWarnings(net.Warnings)
	return net, p
}

// adopt takes over the status and the warnings of a solution, and returns whether it has numbers.
func (p *Prediction) adopt(sol *solve.Solution) bool {
	if p.Status, p.Reason = Status(sol.Status), sol.Reason; p.Status != Converged {
		p.otherClosureMayHelp = p.Status != Diverged && p.Closure != ClosedForm
		return false
	}
	p.addWarnings(sol.Warnings)
	return true
}
