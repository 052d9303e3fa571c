package zoo

import (
	"fmt"
	"strings"
)

// FirstWithParts is the first seed that gives a network whose neurons have adaptation, conductances or other such
// parts.
const FirstWithParts = 10_000

// addParts halves a network, and gives its neurons one to three parts.
func (d dice) addParts(n *network, isGLM bool) {
	n.excitatory, n.probability = n.excitatory/2, min(2*n.probability, 0.2)
	n.neuron += "\ncapacitance = \"200 pF\""
	var parts []func(dice, *network)
	if isGLM {
		parts = append(parts, history)
	} else {
		receptors := []func(dice, *network){conductances, slowExcitation, rising, exponential, unlikeThresholds}
		parts = append(parts, receptors[d.IntN(len(receptors))])
		if d.chance(0.25) {
			parts = append(parts, exponential)
		}
	}
	if d.chance(0.5) {
		parts = append(parts, adaptation)
	}
	for _, add := range parts {
		add(d, n)
	}
}

// history gives a GLM neuron a refractory period, and perhaps a reset and a synaptic time.
func history(d dice, n *network) {
	n.neuron += fmt.Sprintf("\nrefractory = \"%g ms\"", d.oneOf(2, 4))
	if d.chance(0.5) {
		n.neuron += fmt.Sprintf("\nreset = \"%.2g mV\"", d.uniform(-20, 0))
	}
	if d.chance(0.5) {
		n.neuron += fmt.Sprintf("\ntau_s = \"%.2g ms\"", d.logUniform(1, 10))
	}
}

// adaptation is a current or a moving threshold, in the excitatory neurons. A spike's effect has an area of
// 20 to 400 mV·ms.
func adaptation(d dice, n *network) {
	tau, what := d.logUniform(30, 400), "threshold"
	if d.chance(0.6) {
		what = "current"
	}
	n.excitatoryOnly = fmt.Sprintf("adaptation = [{ tau = \"%.3g ms\", %s = \"%.3g mV\" }]\n", tau, what,
		d.logUniform(20, 400)/tau)
}

func exponential(d dice, n *network) {
	if !strings.Contains(n.neuron, `"eif"`) {
		n.neuron = strings.Replace(n.neuron, `"lif"`, `"eif"`, 1) +
			fmt.Sprintf("\nslope = \"%.2g mV\"\npeak = \"30 mV\"", d.uniform(1, 3))
	}
}

func unlikeThresholds(d dice, n *network) {
	n.neuron = strings.Replace(n.neuron, `threshold = "20 mV"`,
		fmt.Sprintf(`threshold = { normal = ["20 mV", "%.2g mV"], min = "12 mV", max = "28 mV" }`,
			d.uniform(0.5, 3)), 1)
}

// withReceptors puts the given receptors in place of tau_s. Synapse writes the keys of one with the weight J, in mV.
func (n *network) withReceptors(receptors string, synapse func(weight float64) string) {
	lines := strings.Split(n.neuron, "\n")
	lines[1], n.synapse = receptors, synapse
	n.neuron = strings.Join(lines, "\n")
	if before, _, isPoisson := strings.Cut(n.drive, "weight = "); isPoisson {
		n.drive = before + synapse(n.weight)
	}
}

// conductances have the area of the weights J at a voltage of 15 mV.
func conductances(d dice, n *network) {
	fast, slow := d.logUniform(1, 5), d.logUniform(3, 10)
	n.withReceptors(fmt.Sprintf("receptor.e = { tau = \"%.2g ms\", reversal = \"65 mV\" }\n"+
		"receptor.i = { tau = \"%.2g ms\", reversal = \"-10 mV\" }", fast, slow), func(weight float64) string {
		if weight < 0 {
			return fmt.Sprintf("receptor = \"i\"\nweight = \"%.3g nS\"", -weight*200/(25*slow))
		}
		return fmt.Sprintf("receptor = \"e\"\nweight = \"%.3g nS\"", weight*200/(50*fast))
	})
}

func slowExcitation(d dice, n *network) {
	slow := d.uniform(0.1, 0.7)
	n.withReceptors(fmt.Sprintf("receptor.fast = { tau = \"%.2g ms\" }\nreceptor.slow = { tau = \"%.0f ms\" }\n"+
		"receptor.i = { tau = \"%.2g ms\" }", d.logUniform(1, 5), d.logUniform(40, 120), d.logUniform(3, 10)),
		func(weight float64) string {
			if weight < 0 {
				return "receptor = \"i\"\n" + plainSynapse(weight)
			}
			return fmt.Sprintf("receptor = { fast = %.2f, slow = \"1 - %.2f\" }\n", 1-slow, 1-slow) +
				plainSynapse(weight)
		})
}

func rising(d dice, n *network) {
	tau := d.logUniform(0.5, 8)
	n.withReceptors(fmt.Sprintf("receptor.any = { tau = \"%.2g ms\", rise = \"%.2g ms\" }", tau, tau*d.oneOf(1, 0.2)),
		plainSynapse)
}

func plainSynapse(weight float64) string { return fmt.Sprintf("weight = \"%.3g mV\"", weight) }
