package closure

import (
	"fmt"

	"github.com/spikefield/spikefield/models"
)

// kinds has a row for each kind of neuron that has an analytic theory.
var kinds = map[models.NeuronKind]maker{
	models.LIF:           func(m *Method, s Setting) Neuron { return m.newLIF(m.Name, s) },
	models.GLMExp:        func(_ *Method, s Setting) Neuron { return newGLM(s, exponential{}) },
	models.GLMErf:        func(_ *Method, s Setting) Neuron { return newGLM(s, errorFunction{}) },
	models.PoissonSource: func(_ *Method, s Setting) Neuron { return newSource(s) },
}

type maker func(*Method, Setting) Neuron

// maker returns nil if the method has nothing for such a neuron. Simulated neurons need no row,
// only a guide, and the rough neuron is one for every kind that has the traits which it assumes.
func (m *Method) maker(n *models.Neuron) maker {
	if kinds[n.Kind] == nil && m.Simulated && n.Has(roughTraits) {
		return func(_ *Method, s Setting) Neuron { return newRoughNeuron(s) }
	}
	return kinds[n.Kind]
}

// Obstacle returns why the method does not exist for one of the model's populations, or "".
func (m *Method) Obstacle(model *models.Model) string {
	for _, p := range model.Populations {
		n, reason := &p.Neuron, ""
		if m.maker(n) == nil {
			if reason = fmt.Sprintf("it does not cover neurons of the kind %q", n.Kind); MonteCarlo.maker(n) != nil {
				reason += ", but " + MonteCarlo.Name + " does"
			}
		} else if n.Has(models.FiresAtThreshold) && m.Refusal != nil {
			reason = m.Refusal(n)
		}
		if reason != "" {
			return fmt.Sprintf("%s does not exist for %s: %s", m.Name, p.Name, reason)
		}
	}
	return ""
}

// NewNeuron returns the neuron of a group, in a model to which the method has no [Method.Obstacle].
func (m *Method) NewNeuron(s Setting) Neuron { return m.maker(&s.Group.Neuron)(m, s) }
