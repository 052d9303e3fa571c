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

var membraneKeys = []string{
	"tau_m", "threshold", "rest", "initial", "above_rest", "tau_s", "refractory", "reset", "capacitance",
	"receptor", "adaptation",
}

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
	if d.read(&t); t.Has(TakesInput) && s.has("adaptation") {
		s.needVersion(3)
		t.readAdaptation()
	}
	if !t.Has(Plain) {
		t.Capacitance = t.capacitance
	}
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
	t.TauM, t.DrawnTauM = s.drawn("tau_m", duration, 0)
	t.Threshold, t.DrawnThreshold = s.drawn("threshold", voltage, t.origin)
	if s.has("initial") {
		t.Initial = s.value("initial", ofKind(voltage), t.origin)
	}
	t.readCapacitance()
}

// drawn reads a constant of the membrane. If it differs between neurons, it also returns how.
func (s *section) drawn(key string, dim dimension, origin float64) (float64, Value) {
	if n := s.node.get(key); n != nil && n.kind == tableNode {
		s.needVersion(3)
	}
	v := s.value(key, ofKind(dim), origin)
	if v.Kind == Fixed {
		return v.Mean, Value{}
	}
	return v.typical(), v
}

func (t *neuronType) readCapacitance() {
	s := t.section
	if t.capacitance = s.optional("capacitance", capacitance, 0); s.has("capacitance") {
		fault(s.fault).positive("capacitance", t.capacitance, capacitance)
	}
	if s.excused["capacitance"] || !(t.capacitance >= 0) {
		s.excuse("capacitance")
		t.capacitance = math.NaN()
	}
}
