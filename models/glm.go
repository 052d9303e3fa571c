package models

// The neurons of the generalized linear model differ only in their nonlinearity.
var (
	glmExp = describeGLM(GLMExp, "exp", CanRunAway)
	glmErf = describeGLM(GLMErf, "erf", 0)
)

func describeGLM(kind NeuronKind, nonlinearity string, more Trait) description {
	return description{
		kind:   kind,
		traits: TakesInput | FiresByIntensity | LinearBetweenSpikes | more,
		word:   "glm",
		keys:   []string{"nonlinearity", "c1", "c2"},
		read: func(t *neuronType) {
			if t.section.choice("nonlinearity", "exp", "erf") == "erf" {
				t.Kind = GLMErf
			}
			t.C1, t.C2 = t.section.quantity("c1", frequency), t.section.quantity("c2", perVoltage)
		},
		check: func(n *Neuron, report fault) {
			report.positive("c1", n.C1, frequency)
			report.notNegative("c2", n.C2, perVoltage)
		},
		write: func(n *Neuron) []*node {
			return []*node{newText("nonlinearity", nonlinearity),
				newQuantity("c1", n.C1, frequency), newQuantity("c2", n.C2, perVoltage)}
		},
		receptors: instantaneous,
		version:   func(*Neuron) int { return 1 },
		highRate:  func(n *Neuron) float64 { return n.C1 },
	}
}
