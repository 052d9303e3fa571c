package theory

import (
	"context"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/listed"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// WarnWiring is the kind of warning that an edge list is far from random.
const WarnWiring WarningKind = "wiring"

// forLists makes an analytic closure give each neuron its own static input, as [PredictWiring] does, if m lists
// all its synapses. Otherwise only the moments of a list count.
func (r recipe) forLists(m *models.Model) recipe {
	sumInputs := listed.Wiring(m)
	if sumInputs == nil || r.Simulated || r.unmerged { // PredictWiring brings its own wiring
		return r
	}
	byMoments := r
	r.unmerged = true
	r.solve = func(ctx context.Context, j *job) error {
		if wiringObstacle(j.net) != "" {
			return byMoments.solve(ctx, j)
		}
		sol, _ := solve.ForWiring(ctx, j.net, j.Method, j.search(), sumInputs)
		j.adopt(sol)
		j.wiringSD = zeroWiringSD
		return nil
	}
	return r
}

// structuredLists looks for what the theory of random networks leaves out of an edge list.
func structuredLists(ctx context.Context, s *subject) (finding, error) {
	found := listed.Structure(ctx, s.model)
	return warnIf(len(found) > 0, "The theory takes the wiring as random, but %s. Compare the numbers with a "+
		"simulation, and make each cluster a population of its own.", inProse(found))
}
