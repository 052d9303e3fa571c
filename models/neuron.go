package models

import "slices"

// NeuronKind names the equations that a neuron follows.
type NeuronKind string

// The kinds of neuron.
const (
	LIF    NeuronKind = "lif"     // τ_m V' = −V + I + μ, τ_s I' = −I + τ_m η
	EIF    NeuronKind = "eif"     // like LIF, but τ_m V' gains Slope·exp((V − θ)/Slope), and the spike is at Peak
	GLMExp NeuronKind = "glm-exp" // τ_m V' = −V + τ_m η + μ, intensity c₁ exp(c₂(V − θ))
	GLMErf NeuronKind = "glm-erf" // the same V, intensity c₁ Φ(c₂(V − θ))

	PoissonSource NeuronKind = "poisson" // fires at random on its own, and takes no input
	Replay        NeuronKind = "replay"  // fires the spikes that it is given, and takes no input
)

// descriptions has one entry for each kind, in the order in which messages list them.
var descriptions = []*description{&lif, &eif, &glmExp, &glmErf, &poissonSource, &replaySource}

// Neuron holds the constants of one neuron type.
type Neuron struct {
	Kind      NeuronKind
	TauM      float64
	Threshold float64
	Initial   Value   // voltage at time zero
	Rest      float64 // already subtracted from every other voltage

	// Ask [Neuron.Receptors] for the synaptic times.
	TauS           float64 // 0 for instantaneous synapses
	TauSInhibitory float64 // of negative weights; 0 if they use TauS too

	Refractory float64
	Reset      float64 // a GLM neuron uses it only with HasReset

	C1 float64 // GLM only, in Hz
	C2 float64 // GLM only, in 1/mV

	Rate       float64         // PoissonSource only
	Active     Span            // PoissonSource only
	Modulation *Modulation     // PoissonSource only; nil for none
	Spikes     *ReplayedSpikes // Replay only

	NamedReceptors Receptors // in place of TauS
	Adaptation     []Adaptation

	Slope, Peak float64 // EIF only
	HasReset    bool    // GLM only

	// Unless its Kind is Fixed, each of these gives every neuron a value of its own. Threshold or TauM then
	// holds the typical one: the Mean of a Normal or LogNormal (kept within its limits), and else the average.
	// A weight J, and Gaussian noise, bring each neuron the same charge whatever its τ_m.
	DrawnThreshold, DrawnTauM Value

	// Capacitance, in nF, serves only to show conductances in nS and currents in pA. It is 0
	// for a [Plain] neuron. Conductances need it, and so does AsCurrent on an input or an adaptation.
	Capacitance float64
}

// Trait is a property of a neuron that a method can rely on. Code that asks for
// traits, with [Neuron.Has], stays right when a kind of neuron is added.
type Trait uint

// The traits. Join several with |.
const (
	// TakesInput says that the neuron has a membrane, with TauM, Threshold and Initial.
	// Without this trait it is a source, which fires at its Rate while it is Active, or fires its Spikes.
	TakesInput Trait = 1 << iota
	// FiresAtThreshold says that the neuron fires when its voltage reaches a threshold.
	FiresAtThreshold
	// FiresByIntensity says that the neuron fires at random, at a rate that is known at each instant.
	FiresByIntensity
	// Resets says that a spike sets the voltage to Reset, and holds it there for the time Refractory.
	Resets
	// Renews says that a spike erases the neuron's own past. Under white noise it is a renewal process.
	Renews
	// LinearBetweenSpikes says that the voltage is the input filtered by the receptors and by TauM.
	// A conductance, an adaptation current or an exponential term takes this trait away.
	LinearBetweenSpikes
	// CanRunAway says that the rate grows faster than the input, without bound.
	CanRunAway
	// FeelsOwnSpikes says that the neuron's spikes act on it, through a reset, a refractory period or adaptation.
	FeelsOwnSpikes
	// Plain says that the neuron is a source, a GLM neuron with instantaneous synapses that does not feel its own
	// spikes, or a LIF neuron with the currents that tau_s can describe; and that none of its constants is drawn.
	Plain
)

// Has reports whether n has all the given traits. A neuron of an unknown kind has none.
func (n *Neuron) Has(traits Trait) bool {
	d := n.Kind.description()
	return d != nil && n.withParts(d.traits)&traits == traits
}

// withParts returns the traits of a kind as the parts of n change them.
func (n *Neuron) withParts(traits Trait) Trait {
	if traits&TakesInput == 0 {
		return traits
	}
	if n.HasReset {
		traits |= Resets
	}
	adapts := len(n.Adaptation) > 0
	if traits&Resets != 0 || n.Refractory > 0 || adapts {
		traits |= FeelsOwnSpikes
	}
	if traits&Resets != 0 && !adapts {
		traits |= Renews
	}
	if n.Refractory > 0 {
		traits &^= CanRunAway
	}
	named := n.NamedReceptors
	if named.HasConductance() || slices.ContainsFunc(n.Adaptation, Adaptation.HasCurrent) {
		traits &^= LinearBetweenSpikes | Plain
	}
	filters := n.TauS != 0 || len(named) == 1 && named[0].Tau != 0
	if adapts || n.isDrawn() || len(named) > 1 || len(named) == 1 && named[0].Rise != 0 ||
		traits&FiresByIntensity != 0 && (traits&FeelsOwnSpikes != 0 || filters) {
		traits &^= Plain
	}
	return traits
}

func (n *Neuron) isDrawn() bool { return n.DrawnThreshold.Kind != Fixed || n.DrawnTauM.Kind != Fixed }

// HighRate returns a rate, in hertz, that is typical of n when it is driven hard.
func (n *Neuron) HighRate() float64 {
	if d := n.Kind.description(); d != nil {
		return d.highRate(n)
	}
	return 0
}

// description is all that this package knows about one kind of neuron.
type description struct {
	kind   NeuronKind
	traits Trait // before its parts change them

	word string   // the value of the key kind in a model file, which kinds with the same keys may share
	keys []string // besides kind and, if it takes input, the keys of every membrane

	// These three deal with the kind's own keys. Those of the membrane are dealt with for them.
	read  func(*neuronType)
	check func(*Neuron, fault)
	write func(*Neuron) []*node

	version  func(*Neuron) int // the oldest version of the model file that can hold the neuron
	highRate func(*Neuron) float64
}

// isSource is false for an unknown kind, which has had its own message.
func (n *Neuron) isSource() bool { return n.Kind.description() != nil && !n.Has(TakesInput) }

// description returns nil for an unknown kind.
func (k NeuronKind) description() *description {
	for _, d := range descriptions {
		if d.kind == k {
			return d
		}
	}
	return nil
}
