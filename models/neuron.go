package models

// NeuronKind names the equations that a neuron follows.
type NeuronKind string

// The kinds of neuron.
const (
	LIF    NeuronKind = "lif"     // τ_m V' = −V + I + μ, τ_s I' = −I + τ_m η
	GLMExp NeuronKind = "glm-exp" // τ_m V' = −V + τ_m η + μ, intensity c₁ exp(c₂(V − θ))
	GLMErf NeuronKind = "glm-erf" // the same V, intensity c₁ Φ(c₂(V − θ))

	PoissonSource NeuronKind = "poisson" // fires at random on its own, and takes no input
)

// descriptions has one entry for each kind, in the order in which messages list them.
var descriptions = []*description{&lif, &glmExp, &glmErf, &poissonSource}

// Neuron holds the constants of one neuron type.
type Neuron struct {
	Kind      NeuronKind
	TauM      float64
	Threshold float64
	Initial   Value   // voltage at time zero
	Rest      float64 // already subtracted from every other voltage

	// LIF only. Ask [Neuron.Receptors] for the synaptic times.
	TauS           float64 // 0 for instantaneous synapses
	TauSInhibitory float64 // of negative weights; 0 if they use TauS too

	Refractory float64 // LIF only
	Reset      float64 // LIF only

	C1 float64 // GLM only, in Hz
	C2 float64 // GLM only, in 1/mV

	Rate   float64 // PoissonSource only
	Active Span    // PoissonSource only
}

// Trait is a property of a neuron that a method can rely on. Code that asks for
// traits, with [Neuron.Has], stays right when a kind of neuron is added.
type Trait uint

// The traits. Join several with |.
const (
	// TakesInput says that the neuron has a membrane, with TauM, Threshold and Initial.
	// Without this trait it is a source, which fires at its Rate while it is Active.
	TakesInput Trait = 1 << iota
	// FiresAtThreshold says that the neuron fires when its voltage reaches a threshold.
	FiresAtThreshold
	// FiresByIntensity says that the neuron fires at random, at a rate that is known at each instant.
	FiresByIntensity
	// Resets says that a spike sets the voltage to Reset, and holds it there for the time Refractory.
	// The neuron's own spikes then act on it, so the theory needs a closure.
	Resets
	// Renews says that a spike erases the neuron's own past. Under white noise it is a renewal process.
	Renews
	// LinearBetweenSpikes says that the voltage is the input filtered by the receptors and by TauM.
	LinearBetweenSpikes
	// CanRunAway says that the rate grows faster than the input, without bound.
	CanRunAway
)

// Has reports whether n has all the given traits. A neuron of an unknown kind has none.
func (n *Neuron) Has(traits Trait) bool {
	d := n.Kind.description()
	return d != nil && d.traits&traits == traits
}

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
	traits Trait

	word string   // the value of the key kind in a model file, which kinds with the same keys may share
	keys []string // besides kind and, if it takes input, the keys of every membrane

	// These three deal with the kind's own keys. Those of the membrane are dealt with for them.
	read  func(*neuronType)
	check func(*Neuron, fault)
	write func(*Neuron) []*node

	receptors func(*Neuron) Receptors
	version   func(*Neuron) int // the oldest version of the model file that can hold the neuron
	highRate  func(*Neuron) float64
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
