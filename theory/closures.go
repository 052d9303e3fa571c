package theory

import (
	"context"
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// Closure names a way to get a LIF neuron's spike statistics from its input. GLM neurons
// need no approximation, and are the same in all but MonteCarlo.
type Closure string

// The closures. docs/theory.md says where each holds.
const (
	RescaledHertz Closure = "rescaled-hertz" // the paper's, and the usual default
	Hertz         Closure = "hertz"
	Stratonovich  Closure = "stratonovich"
	Diffusion     Closure = "diffusion"   // the classical theory, with white noise
	MonteCarlo    Closure = "monte-carlo" // simulated neurons; see package compare/montecarlo
	Mesoscopic    Closure = "mesoscopic"  // simulated neurons that also share their populations' activity
	Auto          Closure = "auto"        // the cheapest that can be trusted for the model
	ClosedForm    Closure = "closed-form" // reported for models without LIF neurons
)

// recipe holds the steps of a prediction that depend on the closure.
type recipe struct {
	*closure.Method
	// solve finds the state, and hands it to [job.adopt]. Its error is not about the model.
	solve    func(context.Context, *job) error
	wiringSD func(context.Context, *job)
	unmerged bool // like populations are solved one by one
}

// recipes is the one table of closures.
var recipes = []recipe{
	{Method: &closure.RescaledHertz, solve: solveAnalytically, wiringSD: analyticWiringSD},
	{Method: &closure.Hertz, solve: solveAnalytically, wiringSD: analyticWiringSD},
	{Method: &closure.Stratonovich, solve: solveAnalytically, wiringSD: analyticWiringSD},
	{Method: &closure.Diffusion, solve: solveAnalytically, wiringSD: analyticWiringSD},
	{Method: &closure.MonteCarlo, solve: solveBySimulation, wiringSD: borrowedWiringSD},
	{Method: &closure.Mesoscopic, solve: solveBySimulation, wiringSD: borrowedWiringSD, unmerged: true},
}

// Closures returns the names that a user can choose from.
func Closures() []string {
	var names []string
	for _, r := range recipes {
		names = append(names, r.Name)
	}
	return append(names, string(Auto))
}

// Resolve returns the closure that c stands for in a model. That is c itself, unless it is
// empty. Then it is the model's own choice, or else RescaledHertz, or Auto where that
// does not exist, as for instantaneous synapses onto LIF neurons. The error tells of an unknown name.
func (c Closure) Resolve(m *models.Model) (Closure, error) {
	switch {
	case c == ClosedForm:
		return RescaledHertz, nil
	case c != "":
		return c, c.Check()
	case m.Run.Closure != "":
		return Closure(m.Run.Closure), m.CheckClosure(Closures())
	case closure.RescaledHertz.Obstacle(m) != "":
		return Auto, nil
	}
	return RescaledHertz, nil
}

// Check returns an error if c is none of [Closures].
func (c Closure) Check() error {
	if !slices.Contains(Closures(), string(c)) {
		return fmt.Errorf("the closure %q is unknown; %s", string(c), suggest.Hint(string(c), Closures()))
	}
	return nil
}

// recipe returns the entry of the table for a known closure other than Auto.
func (c Closure) recipe() recipe {
	return recipes[slices.IndexFunc(recipes, func(r recipe) bool { return r.Name == string(c) })]
}

// isExact reports whether a neuron's response to Gaussian input is known without any approximation.
func isExact(n *models.Neuron) bool {
	return n.Has(models.FiresByIntensity) && field.HasFreeVoltage(n)
}

func hasClosedForm(m *models.Model) bool {
	return !slices.ContainsFunc(m.Populations, func(p models.Population) bool { return !isExact(&p.Neuron) })
}
