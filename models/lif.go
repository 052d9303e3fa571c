package models

import "slices"

// lif is the leaky integrate-and-fire neuron.
var lif = description{
	kind:   LIF,
	traits: TakesInput | FiresAtThreshold | Resets | LinearBetweenSpikes | Plain,
	word:   "lif",
	read:   (*neuronType).readSpiking,
	check: func(n *Neuron, report fault) {
		if n.Reset >= n.Threshold {
			report("reset", "%.6g mV must lie below the threshold, %.6g mV", n.Reset+n.Rest, n.Threshold+n.Rest)
		} else if least := n.DrawnThreshold.reach(); n.DrawnThreshold.Kind != Fixed && least <= n.Reset {
			report("threshold", "it can be as low as %.6g mV, but must lie above the reset, %.6g mV; "+
				"give it a higher min or lower end", least+n.Rest, n.Reset+n.Rest)
		}
	},
	write: (*Neuron).spikingNodes,
	version: func(n *Neuron) int {
		if k := n.tauS(); k.Instantaneous() || k.Split() {
			return 2
		}
		return 1
	},
	highRate: rateOfMembrane,
}

// eif is the exponential integrate-and-fire neuron. With an adaptation current it is known as AdEx.
var eif = description{
	kind:   EIF,
	traits: TakesInput | FiresAtThreshold | Resets,
	word:   "eif",
	keys:   []string{"slope", "peak"},
	read: func(t *neuronType) {
		t.readSpiking()
		t.Slope, t.Peak = t.section.quantity("slope", voltage), t.section.quantity("peak", voltage)-t.origin
	},
	check: func(n *Neuron, report fault) {
		if n.Slope == 0 {
			report("slope", `must be above zero; a neuron with a sharp threshold has kind = "lif"`)
		}
		report.positive("slope", n.Slope, voltage)
		if report.finite("peak", n.Peak, voltage) && n.Peak <= n.Threshold {
			report("peak", "%.6g mV must lie above the threshold, %.6g mV", n.Peak+n.Rest, n.Threshold+n.Rest)
		} else if n.Reset >= n.Peak {
			report("reset", "%.6g mV must lie below the peak, %.6g mV", n.Reset+n.Rest, n.Peak+n.Rest)
		}
	},
	write: func(n *Neuron) []*node {
		return slices.Concat(n.spikingNodes(),
			[]*node{newQuantity("slope", n.Slope, voltage), newQuantity("peak", n.Peak, voltage)})
	},
	version:  func(*Neuron) int { return 3 },
	highRate: rateOfMembrane,
}

func rateOfMembrane(n *Neuron) float64 { return 1 / (n.TauM + n.Refractory) }

// readSpiking reads the keys that an integrate-and-fire neuron must have.
func (t *neuronType) readSpiking() {
	t.readSynapses()
	t.Refractory = t.section.quantity("refractory", duration)
	t.Reset = t.section.quantity("reset", voltage) - t.origin
}

func (n *Neuron) spikingNodes() []*node {
	return []*node{
		n.synapseNode(), newQuantity("refractory", n.Refractory, duration), newQuantity("reset", n.Reset, voltage),
	}
}
