package models

import (
	"fmt"
	"slices"
	"strings"
)

// currentScale holds the millivolts that one picoampere gives, for a positive
// and for a negative current.
type currentScale struct{ positive, negative float64 }

func (c currentScale) millivolts(picoamperes float64) float64 {
	if picoamperes < 0 {
		return picoamperes * c.negative
	}
	return picoamperes * c.positive
}

// currentScale returns τ/C_m of a population, where τ is τ_m for a steady current and τ_s for a weight.
func (r *resolver) currentScale(population int, steady bool) (currentScale, error) {
	if population == unknown || !(r.capacitance[population] >= 0) {
		return currentScale{}, errReported
	}
	p, c := &r.model.Populations[population], r.capacitance[population]
	switch k, d := p.Neuron.Kinetics(), p.Neuron.Kind.description(); {
	case d == nil:
		return currentScale{}, errReported
	case !slices.Contains(d.keys, "capacitance"):
		return currentScale{}, fmt.Errorf("population %s has %s neurons, which take mV, not a current",
			p.Name, strings.ToUpper(d.word))
	case !steady && k.Instantaneous():
		return currentScale{}, fmt.Errorf("population %s has tau_s = 0, so its synapses carry no current; "+
			"give the weight in mV, as the jump of the voltage", p.Name)
	case c == 0:
		return currentScale{}, fmt.Errorf(
			"a current needs a capacitance in the neuron of population %s; add one, or give this in mV", p.Name)
	case !(p.Neuron.TauM > 0 && k.Fastest() >= 0):
		return currentScale{}, errReported
	case steady:
		return currentScale{p.Neuron.TauM / c, p.Neuron.TauM / c}, nil
	default:
		return currentScale{k.Excitatory / c, k.Inhibitory / c}, nil
	}
}

// voltageFor accepts a voltage, or a current into the given population.
func (r *resolver) voltageFor(population int, steady bool) converter {
	return func(a amount) (float64, error) {
		if a.dim != current {
			return a.as(voltage)
		}
		scale, err := r.currentScale(population, steady)
		return scale.millivolts(a.value), err
	}
}
