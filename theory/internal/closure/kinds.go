package closure

import (
	"fmt"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// kinds has a row for each kind of neuron, which is nil if it has no analytic theory.
var kinds = map[models.NeuronKind]maker{
	models.LIF:           func(m *Method, s Setting) Neuron { return m.newLIF(m.Name, s) },
	models.EIF:           nil,
	models.GLMExp:        func(_ *Method, s Setting) Neuron { return newGLM(s) },
	models.GLMErf:        func(_ *Method, s Setting) Neuron { return newGLM(s) },
	models.PoissonSource: func(_ *Method, s Setting) Neuron { return newSource(s) },
	models.Replay:        func(_ *Method, s Setting) Neuron { return newSource(s) }, // see field.Steady
}

//nolint:exhaustive // only GLM neurons have one
var nonlinearities = map[models.NeuronKind]nonlinearity{models.GLMExp: exponential{}, models.GLMErf: errorFunction{}}

type maker func(*Method, Setting) Neuron

// maker returns nil if the method has nothing for such a neuron. Simulated neurons need no row,
// only a guide, and the rough neuron is one for every kind that has the traits which it assumes.
func (m *Method) maker(n *models.Neuron) maker {
	if !field.HasFreeVoltage(n) {
		return nil
	}
	if kinds[n.Kind] == nil && m.Simulated && n.Has(roughTraits) {
		return func(_ *Method, s Setting) Neuron { return newRoughNeuron(s) }
	}
	return kinds[n.Kind]
}

// Obstacle returns why the method does not exist for one of the model's populations, or "".
func (m *Method) Obstacle(model *models.Model) string {
	for _, p := range model.Populations {
		n, reason := &p.Neuron, ""
		if m.maker(n) == nil && !m.Shares {
			other := Mesoscopic.Name
			if MonteCarlo.maker(n) != nil {
				other = MonteCarlo.Name
			}
			reason = fmt.Sprintf("it does not cover %s, but %s does", uncovered(n), other)
		} else if n.Has(models.FiresAtThreshold) && m.Refusal != nil {
			reason = m.Refusal(n)
		}
		if reason != "" {
			return fmt.Sprintf("%s does not exist for %s: %s", m.Name, p.Name, reason)
		}
	}
	return ""
}

// uncovered names what keeps a method from a neuron.
func uncovered(n *models.Neuron) string {
	switch receptors := n.Receptors(); {
	case kinds[n.Kind] == nil || field.HasFreeVoltage(n):
		return fmt.Sprintf("neurons of the kind %q", n.Kind)
	case len(n.Adaptation) > 0:
		return "adaptation"
	case receptors.HasConductance():
		return "conductances"
	case n.Has(models.FiresByIntensity | models.FeelsOwnSpikes):
		return "GLM neurons with a reset or a refractory period"
	case n.DrawnThreshold.Kind != models.Fixed || n.DrawnTauM.Kind != models.Fixed:
		return "a threshold or a tau_m that is drawn"
	}
	return "several receptors, or one with a rise time"
}

// NewNeuron returns the neuron of a group, in a model to which the method has no [Method.Obstacle].
func (m *Method) NewNeuron(s Setting) Neuron { return m.maker(&s.Group.Neuron)(m, s) }
