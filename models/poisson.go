package models

import "slices"

var poissonSource = description{
	kind:   PoissonSource,
	traits: FiresByIntensity | Renews | Plain,
	word:   "poisson",
	keys:   []string{"rate", "start", "stop", "modulation"},
	read: func(t *neuronType) {
		t.Rate, t.Active = t.section.quantity("rate", frequency), t.section.span()
		t.Modulation = t.section.modulation("a rate")
	},
	check: func(n *Neuron, report fault) {
		report.notNegative("rate", n.Rate, frequency)
		n.Active.check(report)
	},
	write: func(n *Neuron) []*node {
		return slices.Concat([]*node{newQuantity("rate", n.Rate, frequency)}, n.Active.nodes(), n.Modulation.nodes())
	},
	version:  func(*Neuron) int { return 2 },
	highRate: func(n *Neuron) float64 { return n.Rate },
}
