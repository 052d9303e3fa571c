package models

import "cmp"

// Kinetics says how fast the synaptic currents of a neuron decay. The sign of a
// synapse's weight chooses its time constant. Either both are above zero, or both
// are zero, and a spike then moves the voltage at once.
type Kinetics struct {
	Excitatory, Inhibitory float64 // τ_s
}

// Kinetics returns the kinetics of the synapses onto n. Those onto a GLM neuron
// are instantaneous.
func (n *Neuron) Kinetics() Kinetics {
	if !n.hasKey("tau_s") {
		return Kinetics{}
	}
	return n.tauS()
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
