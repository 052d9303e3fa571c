package models

// lif is the leaky integrate-and-fire neuron.
var lif = description{
	kind:   LIF,
	traits: TakesInput | FiresAtThreshold | Resets | Renews | LinearBetweenSpikes,
	word:   "lif",
	keys:   []string{"tau_s", "refractory", "reset", "capacitance"},
	read: func(t *neuronType) {
		t.readKinetics()
		t.Refractory = t.section.quantity("refractory", duration)
		t.Reset = t.section.quantity("reset", voltage) - t.origin
		t.readCapacitance()
	},
	check: func(n *Neuron, report fault) {
		n.tauS().check(report)
		report.notNegative("refractory", n.Refractory, duration)
		if report.finite("reset", n.Reset, voltage) && n.Reset >= n.Threshold {
			report("reset", "%.6g mV must lie below the threshold, %.6g mV", n.Reset+n.Rest, n.Threshold+n.Rest)
		}
	},
	write: func(n *Neuron) []*node {
		return []*node{
			n.tauS().node(), newQuantity("refractory", n.Refractory, duration), newQuantity("reset", n.Reset, voltage),
		}
	},
	receptors: receptorsOfTauS,
	version: func(n *Neuron) int {
		if k := n.tauS(); k.Instantaneous() || k.Split() {
			return 2
		}
		return 1
	},
	highRate: func(n *Neuron) float64 { return 1 / (n.TauM + n.Refractory) },
}
