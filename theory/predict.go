package theory

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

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
// ctx, or says that the model or the closure is not valid.
func Predict(ctx context.Context, m *models.Model, o Options) (*Prediction, error) {
	closure, err := o.closure()
	if err != nil {
		return nil, err
	}
	net, p, err := prepare(m, closure, true)
	if net == nil {
		return p, err
	}
	sol := refine(ctx, search(ctx, newSystem(net, closure, resolution{})), closure)
	if sol.report(p) {
		sol.draft.addWiringSD(ctx, p)
	}
	return finish(ctx, p)
}

// finish returns p unless the work was cut short.
func finish(ctx context.Context, p *Prediction) (*Prediction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

func (o Options) closure() (Closure, error) {
	switch o.Closure {
	case "", ClosedForm:
		return RescaledHertz, nil
	case RescaledHertz, Hertz, Stratonovich:
		return o.Closure, nil
	case MonteCarlo:
		return "", errors.New("the monte-carlo closure needs a simulator: use package compare/montecarlo")
	default:
		return "", fmt.Errorf("unknown closure %q: choose %s, %s, %s or %s", o.Closure, RescaledHertz, Hertz, Stratonovich, MonteCarlo)
	}
}

// prepare reduces a model and starts its prediction. It returns no network if
// there is nothing to solve.
func prepare(m *models.Model, closure Closure, merge bool) (*network, *Prediction, error) {
	if err := m.Validate(); err != nil {
		return nil, nil, err
	}
	p := &Prediction{Status: NotApplicable, Closure: closure, Reason: obstacle(m), MeanRate: math.NaN(), MeanRateWiringSD: math.NaN()}
	if closure != MonteCarlo && !slices.ContainsFunc(m.Populations, func(p models.Population) bool { return p.Neuron.Kind == models.LIF }) {
		p.Closure = ClosedForm
	}
	if p.Reason != "" {
		return nil, p, nil
	}
	net := reduce(m, merge)
	if len(net.groups) > maxGroups {
		p.Reason = fmt.Sprintf("the model has %d populations that differ, and the solver takes at most %d", len(net.groups), maxGroups)
		return nil, p, nil
	}
	for _, g := range net.groups {
		if n := &g.neuron; n.Kind == models.LIF && n.Refractory > maxRefractory*max(n.TauM, n.TauS) {
			p.Reason = fmt.Sprintf("the refractory period of %s is over %d times its time constants, which the solver cannot resolve", net.name(g), maxRefractory)
			return nil, p, nil
		}
	}
	p.Notes = net.notes
	return net, p, nil
}

// report fills in p from a solution, and returns whether it has numbers.
func (sol *solution) report(p *Prediction) bool {
	if sol.status == Converged {
		steady, oscillating := sol.jacobian.growingModes()
		if steady {
			sol.status, sol.reason = NotConverged, "the only stationary state that was found is unstable"
		} else if oscillating {
			sol.notes = append(sol.notes, "The population rates may oscillate around this state, which the theory does not describe.")
		}
	}
	if p.Status, p.Reason = sol.status, sol.reason; p.Status != Converged {
		return false
	}
	p.Populations, p.MeanRate, p.MeanRateWiringSD = sol.populations(), sol.meanRate(), 0
	p.Notes = append(p.Notes, sol.notes...)
	if p.Closure != MonteCarlo {
		p.Notes = append(p.Notes, closureNotes(sol.net.model, p.Populations)...)
	}
	return true
}
