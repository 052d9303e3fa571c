// Package models describes networks: populations of neurons, the projections
// between them and their external inputs.
//
// A [Model] is plain data. Units are parsed and checked when a model file is
// read; from then on times are in seconds, rates in hertz and voltages in
// millivolts above the neuron's resting potential.
//
// [Load] reads a built-in model or a TOML model file, with settings such as
// "g=5". To make many models from one file, [Open] it once and call
// [File.Resolve] for each. A model can also be built or changed in Go:
// [Model.Validate] checks it, and [Model.Text] writes it out as a model file.
// Bad input gives an [*Error], which lists every problem with its file and line.
package models

// Model is a network and the way to run it.
type Model struct {
	Name        string
	Description string
	Run         Run
	Populations []Population
	Projections []Projection
	Inputs      []Input

	origin *origin // nil for a model built in Go
}

// Timing says whether spike times lie on a grid.
type Timing string

// The timings of a run.
const (
	Grid  Timing = "grid"
	Exact Timing = "exact"
)

// Run holds the settings of a simulation.
type Run struct {
	Duration     float64 // recorded time, after the warm-up
	Warmup       float64
	Step         float64
	Timing       Timing
	Realizations int    // networks in a validation; 0 leaves the choice to the caller
	Closure      string // the theory's closure, unless the caller names one; may be empty
}

// Population is a group of neurons with the same parameters.
type Population struct {
	Name   string
	Size   int
	Neuron Neuron
}

// Rule says how a projection picks its synapses.
type Rule string

// The wiring rules.
const (
	Bernoulli     Rule = "probability" // each pair independently
	FixedIndegree Rule = "indegree"    // the same number of sources for each target
	FixedTotal    Rule = "total"       // a given number of pairs, repeats allowed
	EdgeList      Rule = "edges"       // the synapses of a table
)

// Projection is the set of synapses from one population to one other. A pair
// of populations may have several.
type Projection struct {
	From, To int // indices into Model.Populations
	Rule     Rule

	Probability float64 // Bernoulli
	Indegree    int     // FixedIndegree
	Total       int64   // FixedTotal
	Edges       []Edge  // EdgeList; Weight and Delay are then unused

	NoAutapses bool  // keeps a neuron from connecting to itself
	Weight     Value // J: one spike adds J δ(t) to the target's η
	Delay      Value

	Shares    Shares // of the target's receptors; see [Receptor] for J at a conductance
	Multapses bool   // FixedIndegree: sources are drawn with repeats
}

// Edge is one synapse of an edge list. Neurons count from 0 within their
// population.
type Edge struct {
	Source, Target uint32
	Weight, Delay  float64
}

// InputKind names a kind of external input.
type InputKind string

// The kinds of input.
const (
	Constant InputKind = "constant"
	Poisson  InputKind = "poisson"
	Gaussian InputKind = "gaussian"
)

// Input is an external drive to one population, independent between neurons.
// The inputs of a population add up.
type Input struct {
	To   int // index into Model.Populations
	Kind InputKind

	// Mean is μ, the voltage at which a constant input holds a free membrane.
	// A distribution is drawn once for each neuron. Constant and Gaussian.
	Mean Value

	Noise Noise // Gaussian

	Sources int     // Poisson: independent trains for each neuron
	Rate    float64 // Poisson: of each train
	Weight  float64 // Poisson: J of each spike

	Active     Span
	Modulation *Modulation // nil for none

	// Shares says at which receptors the spikes or the noise arrive. Mean acts on the membrane directly, unless
	// [Input.Conducts]: then it passes through the receptors too, and it and the noise are multiples of the leak.
	Shares Shares
	// AsCurrent matters only if the target's τ_m is drawn. Mean then holds for a neuron whose
	// τ_m is TauM, and grows in proportion to τ_m, as a current in pA does.
	AsCurrent bool
}

// Conducts reports whether the input arrives at conductances of its target. A constant
// one does so only if it has Shares, which it then needs even for a sole receptor.
func (in *Input) Conducts(target *Neuron) bool {
	return (in.Kind != Constant || in.Shares != nil) && target.Conducts(in.Shares)
}

// Neurons returns the number of neurons in all populations.
func (m *Model) Neurons() int {
	total := 0
	for _, p := range m.Populations {
		total += p.Size
	}
	return total
}

func (m *Model) hasPopulation(index int) bool { return index >= 0 && index < len(m.Populations) }

// Synapses returns the expected number of synapses of a projection of m.
func (m *Model) Synapses(p *Projection) float64 {
	if !m.hasPopulation(p.From) || !m.hasPopulation(p.To) { // which Validate refuses
		return 0
	}
	sources, targets := float64(m.Populations[p.From].Size), float64(m.Populations[p.To].Size)
	switch p.Rule {
	case Bernoulli:
		if p.NoAutapses && p.From == p.To {
			sources--
		}
		return p.Probability * sources * targets
	case FixedIndegree:
		return float64(p.Indegree) * targets
	case FixedTotal:
		return float64(p.Total)
	case EdgeList:
	}
	return float64(len(p.Edges))
}
