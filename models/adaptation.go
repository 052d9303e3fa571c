package models

import "slices"

// Adaptation is a current w, or a rise of the threshold, that a neuron's own spikes set off.
// Both start at zero, decay with Tau, and go on while the neuron is refractory.
//
//	Tau w′ = Coupling·V − w, and w is subtracted from the input μ.
type Adaptation struct {
	Tau       float64
	Current   float64 // what a spike adds to w, in mV like a constant input
	Coupling  float64 // as a multiple of the leak conductance
	Threshold float64 // what a spike adds to the threshold

	// AsCurrent matters only if τ_m is drawn. Current then holds for a neuron whose τ_m is
	// TauM, and grows in proportion to τ_m, as a current in pA does. Coupling always does so.
	AsCurrent bool
}

// HasCurrent reports whether a has a current w.
func (a Adaptation) HasCurrent() bool { return a.Current != 0 || a.Coupling != 0 }

const adaptationExample = `adaptation = [{ tau = "200 ms", current = "40 pA" }, { tau = "50 ms", threshold = "2 mV" }]`

func (t *neuronType) readAdaptation() {
	s := t.section
	for _, n := range s.node.get("adaptation").list() {
		if n.kind != tableNode {
			s.fault("adaptation", "expected a list of tables, as in %s", adaptationExample)
			return
		}
		term := s.section(n, "adaptation")
		term.allow("tau", "current", "coupling", "threshold")
		if !slices.ContainsFunc([]string{"current", "coupling", "threshold"}, term.has) && len(term.excused) == 0 {
			term.fault("adaptation", "each entry needs a current, a coupling or a threshold, as in %s",
				adaptationExample)
		}
		a := Adaptation{Tau: term.quantity("tau", duration), Threshold: term.optional("threshold", voltage, 0)}
		if term.has("current") {
			a.Current = term.convert("current", n.get("current"), func(x amount) (float64, error) {
				a.AsCurrent = x.dim == current && t.DrawnTauM.Kind != Fixed
				return t.steady(x, current, voltage)
			})
		}
		if term.has("coupling") {
			a.Coupling = term.convert("coupling", n.get("coupling"), func(x amount) (float64, error) {
				if x.dim == number && t.capacitance == 0 { // no unit can have been forgotten
					return x.value, nil
				}
				return t.steady(x, conductance, conductance)
			})
		}
		if a.check(term.fault) {
			t.Adaptation = append(t.Adaptation, a)
		}
	}
}

// steady converts an amount of the dimension absolute by the leak conductance, and takes one of the other as it is.
func (t *neuronType) steady(x amount, absolute, other dimension) (float64, error) {
	switch {
	case x.dim != absolute:
		return x.asOr(other, absolute, t.capacitance > 0)
	case t.capacitance == 0 && !t.NamedReceptors.HasConductance(): // which has its own message
		return 0, errNoCapacitance(absolute, "this neuron")
	case !(t.capacitance > 0 && t.TauM > 0):
		return 0, errReported
	}
	return x.value * (t.TauM / t.capacitance), nil
}

func (a Adaptation) check(report fault) bool {
	return report.positive("tau", a.Tau, duration) && report.finite("current", a.Current, voltage) &&
		report.finite("coupling", a.Coupling, number) && report.finite("threshold", a.Threshold, voltage)
}

func (n *Neuron) checkAdaptation(report fault) {
	coupling := 0.0
	for i, a := range n.Adaptation {
		a.check(report.within("adaptation", i))
		coupling += a.Coupling
	}
	if len(n.Adaptation) > maxParts {
		report("adaptation", "a neuron has at most %d entries", maxParts)
	} else if coupling <= -1+1e-9 {
		report("adaptation", "the coupling is %.3g times the leak conductance, so the voltage would never "+
			"return to rest; keep it above −1 times", coupling)
	}
}

func (n *Neuron) adaptationNode() *node {
	list := newList("adaptation")
	for _, a := range n.Adaptation {
		term := newTable("", newQuantity("tau", a.Tau, duration))
		if a.AsCurrent {
			term.add(n.steadyUnit(current).node("current", a.Current))
		} else if a.Current != 0 || !a.HasCurrent() && a.Threshold == 0 {
			term.add(newQuantity("current", a.Current, voltage))
		}
		if a.Coupling != 0 && n.Capacitance > 0 {
			term.add(n.steadyUnit(conductance).node("coupling", a.Coupling))
		} else if a.Coupling != 0 {
			term.add(newQuantity("coupling", a.Coupling, number))
		}
		if a.Threshold != 0 {
			term.add(newQuantity("threshold", a.Threshold, voltage))
		}
		list.add(term)
	}
	return list
}
