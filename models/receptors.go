package models

import (
	"cmp"
	"math"
)

// Receptor is a channel through which input reaches a neuron's membrane.
type Receptor struct {
	Tau float64 // τ_s, with which its current decays; 0 if a spike moves the voltage at once
}

// Receptors lists the receptors of a neuron. There is at least one, and an instantaneous
// one is the only one. Noise enters through the first.
type Receptors []Receptor

// Receptors returns the receptors of n. The key tau_s gives one, or two if its times differ.
func (n *Neuron) Receptors() Receptors {
	if d := n.Kind.description(); d != nil {
		return d.receptors(n)
	}
	return instantaneous(n)
}

func instantaneous(*Neuron) Receptors { return Receptors{{}} }

func receptorsOfTauS(n *Neuron) Receptors {
	if k := n.tauS(); k.Split() {
		return Receptors{{k.Excitatory}, {k.Inhibitory}}
	}
	return Receptors{{n.TauS}}
}

// Instantaneous reports whether a spike moves the voltage at once.
func (r Receptors) Instantaneous() bool { return len(r) == 1 && r[0].Tau == 0 }

// TimeRange returns the shortest and the longest time constant.
func (r Receptors) TimeRange() (fastest, slowest float64) {
	fastest = math.Inf(1)
	for _, receptor := range r {
		fastest, slowest = min(fastest, receptor.Tau), max(slowest, receptor.Tau)
	}
	return fastest, slowest
}

// Route says where the spikes of a projection or an input arrive. It holds indices
// into the target's [Receptors], for the positive and for the negative weights.
type Route struct{ Positive, Negative int }

// Route returns the route of a projection or an input to n. If n has two receptors,
// excitation arrives at the first and inhibition at the second.
func (n *Neuron) Route() Route { return Route{0, len(n.Receptors()) - 1} }

// Of returns the receptor at which a synapse with the given weight arrives.
func (r Route) Of(weight float64) int {
	if weight < 0 {
		return r.Negative
	}
	return r.Positive
}

// Kinetics is the short way to describe one or two [Receptors], as the key tau_s does. The sign of a
// synapse's weight chooses its time constant. Either both are above zero, or both
// are zero, and a spike then moves the voltage at once.
type Kinetics struct {
	Excitatory, Inhibitory float64 // τ_s
}

// Kinetics returns the kinetics of the synapses onto n. Those onto a GLM neuron
// are instantaneous.
func (n *Neuron) Kinetics() Kinetics {
	receptors, route := n.Receptors(), n.Route()
	return Kinetics{receptors[route.Positive].Tau, receptors[route.Negative].Tau}
}

// tauS returns the key tau_s as the fields hold it.
func (n *Neuron) tauS() Kinetics { return Kinetics{n.TauS, cmp.Or(n.TauSInhibitory, n.TauS)} }

// Tau returns τ_s of a synapse with the given weight.
func (k Kinetics) Tau(weight float64) float64 {
	if weight < 0 {
		return k.Inhibitory
	}
	return k.Excitatory
}

// Instantaneous reports whether a spike moves the voltage at once.
func (k Kinetics) Instantaneous() bool { return k.Slowest() == 0 }

// Split reports whether excitation and inhibition decay at different speeds.
func (k Kinetics) Split() bool { return k.Excitatory != k.Inhibitory }

// Fastest returns the shorter of the two time constants.
func (k Kinetics) Fastest() float64 { return min(k.Excitatory, k.Inhibitory) }

// Slowest returns the longer of the two time constants.
func (k Kinetics) Slowest() float64 { return max(k.Excitatory, k.Inhibitory) }
