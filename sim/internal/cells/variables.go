package cells

import (
	"slices"

	"github.com/spikefield/spikefield/models"
)

// Variables names what a trace shows of a neuron besides its voltage and intensity: the signal of each
// receptor, the sum of the adaptation currents, and the threshold. Each name ends with its unit.
func Variables(n *models.Neuron) (names []string) {
	if n.Has(models.Plain) {
		return nil
	}
	switch receptors := n.Receptors(); {
	case receptors.Instantaneous():
	case receptors[0].Name == "" && len(receptors) == 1:
		names = append(names, "current_mV")
	case receptors[0].Name == "":
		names = append(names, "current_excitatory_mV", "current_inhibitory_mV")
	default:
		for _, r := range receptors {
			if r.Conductance {
				names = append(names, "conductance_"+r.Name+"_nS")
			} else {
				names = append(names, "current_"+r.Name+"_mV")
			}
		}
	}
	if slices.ContainsFunc(n.Adaptation, models.Adaptation.HasCurrent) {
		names = append(names, "adaptation_mV")
	}
	if ThresholdVaries(n) {
		names = append(names, "threshold_mV")
	}
	return names
}

// ThresholdVaries reports whether the threshold moves, or differs between neurons.
func ThresholdVaries(n *models.Neuron) bool {
	return n.DrawnThreshold.Kind != models.Fixed ||
		slices.ContainsFunc(n.Adaptation, func(a models.Adaptation) bool { return a.Threshold != 0 })
}
