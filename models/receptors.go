package models

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/samebits"
)

// Receptor is a channel through which input reaches a neuron's membrane.
//
// A spike of the weight J gives it the signal s(t) = τ_m J k(t), where the kernel k has the area 1 and the
// Fourier transform 1/((1 + iω Tau)(1 + iω Rise)). So K trains of the rate ν give the mean τ_m K J ν.
// A current adds s to τ_m V′, and J is in mV. A conductance adds s·(Reversal − V): then s is a multiple
// of the leak conductance, and J is a plain number, the area under the conductance over the capacitance.
type Receptor struct {
	Tau  float64 // with which it decays; 0 if a spike moves the voltage at once
	Rise float64 // 0 if it jumps; equal to Tau for the alpha shape

	Conductance bool
	Reversal    float64 // of a conductance

	Name string // empty for those that tau_s describes
}

// area returns the area under the receptor's signal over its peak.
func (r Receptor) area() float64 {
	if r.Rise == 0 {
		return r.Tau
	}
	ratio := r.Tau / r.Rise
	peakTime := (3 - ratio) / 2 // in units of Tau
	if math.Abs(ratio-1) > 1e-6 {
		peakTime = samebits.Log(ratio) / (ratio - 1)
	}
	return r.Tau * samebits.Exp(peakTime)
}

// Receptors lists the receptors of a neuron. There is at least one, and an instantaneous one is the only one.
type Receptors []Receptor

// Receptors returns the receptors of n. The key tau_s gives one, or two if its times differ.
func (n *Neuron) Receptors() Receptors {
	switch k := n.tauS(); {
	case !n.Has(TakesInput):
		return Receptors{{}}
	case len(n.NamedReceptors) > 0:
		return n.NamedReceptors
	case k.Split():
		return Receptors{{Tau: k.Excitatory}, {Tau: k.Inhibitory}}
	}
	return Receptors{{Tau: n.TauS}}
}

// HasConductance reports whether any of the receptors is a conductance.
func (r Receptors) HasConductance() bool {
	return slices.ContainsFunc(r, func(r Receptor) bool { return r.Conductance })
}

func (r Receptors) index(name string) int {
	return slices.IndexFunc(r, func(r Receptor) bool { return strings.EqualFold(r.Name, name) })
}

func (r Receptors) names() (names []string) {
	for _, receptor := range r {
		names = append(names, receptor.Name)
	}
	return names
}

// Instantaneous reports whether a spike moves the voltage at once.
func (r Receptors) Instantaneous() bool { return len(r) == 1 && r[0].Tau == 0 }

// TimeRange returns the shortest and the longest time constant.
func (r Receptors) TimeRange() (fastest, slowest float64) {
	fastest = math.Inf(1)
	for _, receptor := range r {
		fastest = min(fastest, receptor.Tau, cmp.Or(receptor.Rise, receptor.Tau))
		slowest = max(slowest, receptor.Tau, receptor.Rise)
	}
	return fastest, slowest
}

// Shares says where the spikes of a projection or an input arrive. It has an entry for each of the target's
// [Receptors]: the share of the weight J that this one gets. The shares add up to 1, and those above zero
// are all currents or all conductances.
//
// Shares is nil where there is no choice to make: the target has one receptor, or its [Route] decides.
// [Neuron.SharesOf] covers every case.
type Shares []float64

// SharesOf returns a new list with the share of each receptor in a spike of the given weight,
// from a projection or an input with the given Shares. Noise counts as a positive weight.
func (n *Neuron) SharesOf(given Shares, weight float64) Shares {
	if given != nil {
		return slices.Clone(given)
	}
	shares := make(Shares, len(n.Receptors()))
	shares[n.Route().Of(weight)] = 1
	return shares
}

// Conducts reports whether a projection or an input with the given Shares arrives at conductances.
func (n *Neuron) Conducts(given Shares) bool {
	i := max(slices.IndexFunc(given, func(share float64) bool { return share > 0 }), 0)
	return i < len(n.NamedReceptors) && n.NamedReceptors[i].Conductance
}

// Route says where the spikes of a projection or an input without [Shares] arrive. It holds
// indices into the target's [Receptors], for the positive and for the negative weights.
type Route struct{ Positive, Negative int }

// Route returns the route of a projection or an input to n. If tau_s has two times,
// excitation arrives at the first receptor and inhibition at the second.
func (n *Neuron) Route() Route {
	if len(n.NamedReceptors) > 0 {
		return Route{}
	}
	return Route{0, len(n.Receptors()) - 1}
}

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

// Kinetics returns the kinetics of the synapses onto n. Of named receptors
// it holds only the decay of the first; ask [Neuron.Receptors] for those.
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
