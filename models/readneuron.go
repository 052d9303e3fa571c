package models

import (
	"math"
	"slices"
)

// neuronType is a [neuron.NAME] section.
type neuronType struct {
	Neuron
	capacitance float64 // 0 if not given, NaN after a fault
	origin      float64 // subtracted from the voltages as written
	section     *section
}

var membraneKeys = []string{"tau_m", "threshold", "rest", "initial", "above_rest"}

func readNeuron(s *section) neuronType {
	t := neuronType{section: s}
	var words []string
	anyKeys := append([]string{"kind"}, membraneKeys...)
	for _, d := range descriptions {
		if !slices.Contains(words, d.word) {
			words, anyKeys = append(words, d.word), append(anyKeys, d.keys...)
		}
	}
	if !s.has("kind") { // it may be misspelt
		s.allow(anyKeys...)
	}
	word := s.choice("kind", words...)
	i := slices.IndexFunc(descriptions, func(d *description) bool { return d.word == word })
	if i < 0 {
		t.capacitance = math.NaN()
		return t
	}
	d := descriptions[i]
	if t.Kind = d.kind; t.Has(TakesInput) {
		s.allow(slices.Concat([]string{"kind"}, membraneKeys, d.keys)...)
		t.readMembrane()
	} else {
		s.allow(append([]string{"kind"}, d.keys...)...)
	}
	d.read(&t)
	s.needVersion(t.version()) // even if no population has this type
	t.check(s.fault)
	return t
}

func (t *neuronType) readMembrane() {
	s := t.section
	t.Rest = s.optional("rest", voltage, 0)
	if !s.flag("above_rest", false) && !math.IsNaN(t.Rest) {
		t.origin = t.Rest
	}
	t.TauM = s.quantity("tau_m", duration)
	t.Threshold = s.quantity("threshold", voltage) - t.origin
	if s.has("initial") {
		t.Initial = s.value("initial", ofKind(voltage), t.origin)
	}
}

func (t *neuronType) readCapacitance() {
	s := t.section
	if t.capacitance = s.optional("capacitance", capacitance, 0); s.has("capacitance") {
		fault(s.fault).positive("capacitance", t.capacitance, capacitance)
	}
	if s.excused["capacitance"] {
		t.capacitance = math.NaN()
	}
}

// readKinetics reads tau_s, which is one time or a table of two.
func (t *neuronType) readKinetics() {
	s := t.section
	n := s.require("tau_s")
	if n != nil && n.kind == listNode {
		s.fault("tau_s", "name the two times, as in %s", twoTausExample)
	}
	if n == nil || n.kind != tableNode {
		t.TauS = s.quantity("tau_s", duration)
		return
	}
	s.needVersion(2)
	pair := s.section(n, "tau_s")
	if pair.allow("excitatory", "inhibitory"); len(pair.excused) > 0 { // an unknown key has had its message
		pair.excuse("excitatory")
		pair.excuse("inhibitory")
	}
	k := Kinetics{pair.quantity("excitatory", duration), pair.quantity("inhibitory", duration)}
	if math.IsNaN(k.Excitatory + k.Inhibitory) {
		s.fail("tau_s", errReported)
	}
	if !k.check(s.fault) {
		t.TauS = math.NaN()
	} else if t.TauS = k.Excitatory; k.Split() {
		t.TauSInhibitory = k.Inhibitory
	}
}

const twoTausExample = `tau_s = { excitatory = "5 ms", inhibitory = "10 ms" }`
