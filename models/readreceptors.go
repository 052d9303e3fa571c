package models

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

const (
	twoTausExample  = `tau_s = { excitatory = "5 ms", inhibitory = "10 ms" }`
	receptorExample = `receptor.ampa = { tau = "5 ms" }`
)

// readSynapses reads tau_s, or the receptors that stand in its place.
func (t *neuronType) readSynapses() {
	s := t.section
	table := s.node.get("receptor")
	if table == nil {
		if s.excused["receptor"] {
			s.excuse("tau_s")
		}
		t.readKinetics()
		return
	}
	if s.has("tau_s") {
		s.fault("tau_s", "a neuron has tau_s or receptors, not both; give each receptor its tau")
	}
	if table.kind != tableNode || len(table.items) == 0 ||
		slices.ContainsFunc(table.items, func(n *node) bool { return n.kind != tableNode }) {
		s.fault("receptor", "each receptor is a table with a name, as in %s", receptorExample)
		t.TauS = math.NaN()
		s.excuse("tau_s")
		return
	}
	for _, n := range table.items {
		one := s.section(n, "receptor."+n.key)
		one.allow("tau", "rise", "reversal")
		r := Receptor{Name: n.key, Tau: one.quantity("tau", duration), Rise: one.optional("rise", duration, 0)}
		if r.Conductance = one.has("reversal") || one.excused["reversal"]; r.Conductance {
			r.Reversal = one.optional("reversal", voltage, t.origin) - t.origin
		}
		if !r.check(len(table.items), one.fault) || len(one.excused) > 0 {
			s.fail("receptor", errReported)
			r.Tau = math.NaN()
		}
		if r.Conductance && strings.Contains(strings.ToLower(r.Name), "nmda") {
			s.note("%s:%d: the receptor %s has no voltage gate: it conducts alike at all voltages",
				s.file.name, n.line, r.Name)
		}
		t.NamedReceptors = append(t.NamedReceptors, r)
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

// check checks one of a neuron's count receptors.
func (r Receptor) check(count int, report fault) bool {
	if r.Tau == 0 && (count > 1 || r.Rise != 0 || r.Conductance) {
		report("tau", "only a neuron's sole receptor can be instantaneous, and then it has no rise or reversal; "+
			"a short time, such as 0.1 ms, comes nearest to zero")
		return false
	}
	return (r.Tau == 0 || report.positive("tau", r.Tau, duration)) &&
		(r.Rise == 0 || report.positive("rise", r.Rise, duration)) && report.finite("reversal", r.Reversal, voltage)
}

var receptorName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,100}$`)

func (n *Neuron) checkReceptors(report fault) {
	named := n.NamedReceptors
	switch {
	case len(named) == 0:
		n.tauS().check(report)
	case n.TauS != 0 || n.TauSInhibitory != 0:
		report("tau_s", "a neuron has tau_s or receptors, not both")
	case len(named) > maxParts:
		report("receptor", "a neuron has at most %d receptors", maxParts)
		return
	}
	for i, r := range named {
		r.check(len(named), report.within("receptor", i))
		if !receptorName.MatchString(r.Name) {
			report("receptor", "%q cannot be a receptor's name, which has 1 to 100 letters, digits, _ and -", r.Name)
		} else if named.index(r.Name) != i {
			report("receptor", "two receptors are called %q", r.Name)
		}
		if r.Conductance && n.Capacitance == 0 {
			report("capacitance", "missing, but the receptor %s has a reversal potential, so its conductance "+
				`is set against the leak, capacitance/tau_m; add one, such as "200 pF"`, r.Name)
		}
	}
}

// synapseNode returns tau_s or the receptors.
func (n *Neuron) synapseNode() *node {
	if len(n.NamedReceptors) == 0 {
		return n.tauS().node()
	}
	table := newTable("receptor")
	for _, r := range n.NamedReceptors {
		one := newTable(r.Name, newQuantity("tau", r.Tau, duration))
		if r.Rise != 0 {
			one.add(newQuantity("rise", r.Rise, duration))
		}
		if r.Conductance {
			one.add(newQuantity("reversal", r.Reversal, voltage))
		}
		table.add(one)
	}
	return table
}
