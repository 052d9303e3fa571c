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

var (
	neuronKinds = []string{"lif", "glm", "poisson"}

	membraneKeys = []string{"kind", "tau_m", "threshold", "rest", "initial", "above_rest"}
	lifKeys      = []string{"tau_s", "refractory", "reset", "capacitance"}
	glmKeys      = []string{"nonlinearity", "c1", "c2"}
	sourceKeys   = []string{"kind", "rate", "start", "stop"}
)

func readNeuron(s *section) neuronType {
	t := neuronType{section: s}
	kind := ""
	if s.has("kind") {
		kind = s.choice("kind", neuronKinds...)
	}
	switch kind {
	case "lif":
		s.allow(slices.Concat(membraneKeys, lifKeys)...)
		t.readMembrane()
		t.readLIF()
	case "glm":
		s.allow(slices.Concat(membraneKeys, glmKeys)...)
		t.readMembrane()
		t.readGLM()
	case "poisson":
		s.allow(sourceKeys...)
		t.Kind, t.Rate, t.Active = PoissonSource, s.quantity("rate", frequency), s.span()
	default:
		if !s.has("kind") {
			s.allow(slices.Concat(membraneKeys, lifKeys, glmKeys, sourceKeys[1:])...)
			s.choice("kind", neuronKinds...)
		}
		t.capacitance = math.NaN()
		return t
	}
	if t.needsVersion2() { // even if no population has this type
		s.markVersion2()
	}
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

func (t *neuronType) readLIF() {
	s := t.section
	t.Kind = LIF
	t.readKinetics()
	t.Refractory = s.quantity("refractory", duration)
	t.Reset = s.quantity("reset", voltage) - t.origin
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
	s.markVersion2()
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

func (t *neuronType) readGLM() {
	s := t.section
	t.Kind = GLMExp
	if s.choice("nonlinearity", "exp", "erf") == "erf" {
		t.Kind = GLMErf
	}
	t.C1 = s.quantity("c1", frequency)
	t.C2 = s.quantity("c2", perVoltage)
}
