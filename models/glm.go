package models

// The neurons of the generalized linear model differ only in their nonlinearity.
var (
	glmExp = describeGLM(GLMExp, "exp", CanRunAway)
	glmErf = describeGLM(GLMErf, "erf", 0)
)

func describeGLM(kind NeuronKind, nonlinearity string, more Trait) description {
	return description{
		kind:   kind,
		traits: TakesInput | FiresByIntensity | LinearBetweenSpikes | Plain | more,
		word:   "glm",
		keys:   []string{"nonlinearity", "c1", "c2"},
		read: func(t *neuronType) {
			if t.section.choice("nonlinearity", "exp", "erf") == "erf" {
				t.Kind = GLMErf
			}
			t.C1, t.C2 = t.section.quantity("c1", frequency), t.section.quantity("c2", perVoltage)
			t.readOptionalParts()
		},
		check: func(n *Neuron, report fault) {
			report.positive("c1", n.C1, frequency)
			report.notNegative("c2", n.C2, perVoltage)
		},
		write: func(n *Neuron) []*node {
			return append([]*node{newText("nonlinearity", nonlinearity),
				newQuantity("c1", n.C1, frequency), newQuantity("c2", n.C2, perVoltage)}, n.optionalNodes()...)
		},
		version:  func(*Neuron) int { return 1 },
		highRate: func(n *Neuron) float64 { return n.C1 / (1 + n.C1*n.Refractory) },
	}
}

// readOptionalParts reads what an integrate-and-fire neuron must have, and a GLM neuron may.
func (t *neuronType) readOptionalParts() {
	s := t.section
	if s.has("tau_s") || s.has("receptor") {
		t.readSynapses()
	}
	t.Refractory = s.optional("refractory", duration, 0)
	if t.HasReset = s.has("reset"); t.HasReset {
		t.Reset = s.quantity("reset", voltage) - t.origin
	}
	if s.has("tau_s") || s.has("refractory") || s.has("capacitance") {
		s.needVersion(3)
	}
}

func (n *Neuron) optionalNodes() (nodes []*node) {
	if n.TauS != 0 || len(n.NamedReceptors) > 0 {
		nodes = append(nodes, n.synapseNode())
	}
	if n.Refractory != 0 {
		nodes = append(nodes, newQuantity("refractory", n.Refractory, duration))
	}
	if n.HasReset {
		nodes = append(nodes, newQuantity("reset", n.Reset, voltage))
	}
	return nodes
}
