// Package field describes the input that a network gives its neurons: its mean, its
// spread across neurons and its fluctuations in time, all as functions of the activity
// of the populations. Input is measured as u = τ_m η, in millivolts.
//
// Labels such as eq:DMFT_mean_pop name equations in the source of the paper.
package field

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/listed"
)

// Group is a set of populations with the same neurons and the same input.
// They have the same statistics and are solved once.
type Group struct {
	Members        []int
	Neuron         models.Neuron
	Drive          Drive
	FromPopulation Links // of the first member
	FromGroup      Links

	// Classical says that the group takes all its sources as Poisson trains of equal rate.
	Classical bool
	// Start is the rate from which the solver sets out.
	Start float64
}

// Network is what the mean-field theory keeps of a model.
type Network struct {
	// Timed is the whole model, and Model what is [Steady] of it during the recording.
	Timed, Model *models.Model
	Signals      []*Signal // of Model

	Groups      []*Group
	GroupOf     []int      // by population
	Projections []Coupling // of each of the model's projections
	Warnings

	// Wired says that the groups' spreads hold the static input of each
	// neuron, so that the couplings add none.
	Wired bool

	// Symmetric says that some group's members get the same input only while they all behave alike,
	// as clusters do that each excite themselves. The network could break that symmetry.
	Symmetric bool

	options Options
	uniform []bool // by group
}

// ManyPopulations is the number beyond which work for each pair of populations takes longer than all the rest.
const ManyPopulations = 64

// Options say how to reduce a model.
type Options struct {
	Merge     bool // populations that the theory cannot tell apart share a group
	Classical bool // the groups that fire at a threshold are classical

	// Uncancelled is, for each projection, the share of [Coupling.Shared] that acts on the targets
	// as noise. If it is nil, feedback cancels all of it, as the paper assumes.
	Uncancelled []float64
	// SignalNoise is, for each population, the private noise that does to single neurons what the network's random
	// signals do. It is nil if they are left out, and so is the entry of a population that they do not reach.
	SignalNoise []*models.Noise
	// Start has the rate of each population from which every solution of the network sets out, and so chooses among
	// its states. Populations with different starts are not merged. If it is nil, they start from silence.
	Start []float64

	lists    []listed.Moments // of each projection, once the edge lists are summarized
	synapses *synapses
}

// Obstacle returns why the theory has nothing to say about m, or "".
func Obstacle(m *models.Model) string {
	for i := range m.Inputs {
		if in := &m.Inputs[i]; in.Mean.Kind == models.Each {
			return fmt.Sprintf("the input to %s is listed for each neuron, "+
				"and the theory needs one value or a distribution", m.Populations[in.To].Name)
		}
	}
	return ""
}

// Reduce returns the mean-field description of a valid model that has no [Obstacle].
func Reduce(timed *models.Model, o Options) *Network {
	if o.synapses == nil {
		timed, o.lists = listed.Summarize(timed)
		o.synapses = newSynapses(timed)
	}
	m := Steady(timed, timed.Run.Warmup, timed.Run.Warmup+timed.Run.Duration)
	net := &Network{Timed: timed, Model: m, Signals: SignalsOf(m), options: o}
	net.warnOfTimedInputs()
	classical := func(i int) bool { return o.Classical && m.Populations[i].Neuron.Has(models.FiresAtThreshold) }
	rows := make([]Links, len(m.Populations))
	net.Projections = make([]Coupling, 0, len(m.Projections))
	for i := range m.Projections {
		p := &m.Projections[i]
		net.Projections = append(net.Projections, net.newCoupling(i, classical(p.To)))
		rows[p.To].add(p.From, net.Projections[i])
	}
	alone := make([]*Group, len(m.Populations))
	for i, p := range m.Populations {
		g := &Group{Neuron: p.Neuron, Drive: net.externalDrive(i), FromPopulation: rows[i], Classical: classical(i)}
		g.Neuron.Initial, g.Neuron.Rest = models.Value{}, 0
		if alone[i] = g; o.Start != nil {
			g.Start = o.Start[i]
		}
	}
	net.GroupOf = make([]int, len(alone))
	for i := range alone {
		net.GroupOf[i] = i
	}
	if o.Merge {
		net.GroupOf = likePopulations(alone)
	}
	for i, group := range net.GroupOf {
		if group == len(net.Groups) {
			net.Groups = append(net.Groups, alone[i])
		}
		g := net.Groups[group]
		g.Members = append(g.Members, i)
		net.Symmetric = net.Symmetric || !slices.Equal(g.FromPopulation, rows[i])
	}
	for _, g := range net.Groups {
		g.FromGroup = g.FromPopulation.bySet(net.GroupOf)
	}
	net.findUniformGroups()
	return net
}

func (net *Network) uncancelled(projection int) float64 {
	if net.options.Uncancelled == nil {
		return 0
	}
	return net.options.Uncancelled[projection]
}

// With returns the same network, given other values of [Options.Uncancelled].
func (net *Network) With(uncancelled []float64) *Network {
	o := net.options
	o.Uncancelled = uncancelled
	return Reduce(net.Timed, o)
}

// WithSignalNoise returns the same network, given other values of [Options.SignalNoise].
func (net *Network) WithSignalNoise(noises []*models.Noise) *Network {
	o := net.options
	o.SignalNoise = noises
	return Reduce(net.Timed, o)
}

// CountsSignals reports whether the single neurons feel the network's random signals, or there are none.
func (net *Network) CountsSignals() bool { return net.Signals == nil || net.options.SignalNoise != nil }

// Unmerged returns the same network with a group for each population.
func (net *Network) Unmerged() *Network {
	o := net.options
	o.Merge = false
	return Reduce(net.Timed, o)
}

// Full returns the same network without any classical group, and with like populations merged or not.
func (net *Network) Full(merge bool) *Network {
	o := net.options
	o.Merge, o.Classical = merge, false
	return Reduce(net.Timed, o)
}

// Classical returns the same network with like populations merged, and with classical groups.
func (net *Network) Classical() *Network { return net.From(net.options.Start, true) }

// From returns the same network with like populations merged, another [Options.Start], and classical groups or not.
func (net *Network) From(start []float64, classical bool) *Network {
	o := net.options
	o.Merge, o.Classical, o.Start = true, classical, start
	return Reduce(net.Timed, o)
}

// HasStart reports whether the network starts from anything but silence.
func (net *Network) HasStart() bool { return net.options.Start != nil }

// HasUniformInput reports whether all neurons of a group get the same static input. So
// it is if neither the drive nor the wiring tells them apart, here or in any source.
func (net *Network) HasUniformInput(group int) bool { return net.uniform[group] && !net.Wired }

// IsUniform reports whether all groups have uniform input, so that no wiring differs from another.
func (net *Network) IsUniform() bool { return !slices.Contains(net.uniform, false) }

func (net *Network) findUniformGroups() {
	differs := func(g *Group) bool {
		return g.IsDrawn() || slices.ContainsFunc(g.FromGroup, func(l Link) bool { return l.Static > 0 })
	}
	net.uniform = make([]bool, len(net.Groups))
	for i, g := range net.Groups {
		if net.uniform[i] = !differs(g); !net.uniform[i] || g.Classical {
			continue
		}
		for source, feeds := range net.Upstream(i) {
			net.uniform[i] = net.uniform[i] && (!feeds || !differs(net.Groups[source]))
		}
	}
}

// Name returns the name of a group's first population, which stands for them all.
func (net *Network) Name(g *Group) string { return net.Model.Populations[g.Members[0]].Name }

// SoleName returns the name of a group's only population, or "" if it has several. A warning about several
// goes to the whole network, so that none of them is left without it.
func (net *Network) SoleName(g *Group) string {
	if len(g.Members) > 1 {
		return ""
	}
	return net.Name(g)
}

// Label names a group for the user.
func (net *Network) Label(g *Group) string {
	switch len(g.Members) {
	case 1:
		return net.Name(g)
	case 2:
		return net.Name(g) + " and " + net.Model.Populations[g.Members[1]].Name
	}
	return fmt.Sprintf("%s and the %d populations like it", net.Name(g), len(g.Members)-1)
}

// IsSource reports whether the group's neurons fire on their own, and take no input.
func (g *Group) IsSource() bool { return !g.Neuron.Has(models.TakesInput) }

// SourceRate returns the mean rate of a group of sources.
func (g *Group) SourceRate() float64 { return g.Neuron.Rate * g.Neuron.Modulation.ClippedMean(0, 0) }

// IsDrawn reports whether each of the group's neurons draws its own mean input, threshold or τ_m.
func (g *Group) IsDrawn() bool {
	return g.Drive.Spread.Variance() > 0 || g.Neuron.DrawnThreshold.Kind != models.Fixed ||
		g.Neuron.DrawnTauM.Kind != models.Fixed
}

// HasFreeVoltage reports whether an [Input] tells all that reaches a neuron, and all neurons of its kind answer it
// alike. That holds for the plain ones, and for GLM neurons whose only further part is tau_s.
func HasFreeVoltage(n *models.Neuron) bool {
	bare := *n
	if n.Has(models.FiresByIntensity) {
		if bare.TauS, bare.TauSInhibitory = 0, 0; len(n.NamedReceptors) == 1 {
			bare.NamedReceptors = models.Receptors{n.NamedReceptors[0]}
			bare.NamedReceptors[0].Tau = 0
		}
	}
	return !n.Has(models.TakesInput) || bare.Has(models.Plain)
}

// SynapticTimes returns τ_s of each of the group's currents.
func (g *Group) SynapticTimes() (times []float64) {
	for _, r := range g.Neuron.Receptors() {
		times = append(times, r.Tau)
	}
	return times
}

// SlowestTime returns the longest time constant of the group's membrane and synapses.
func (g *Group) SlowestTime() float64 {
	_, slowest := g.Neuron.Receptors().TimeRange()
	return max(g.Neuron.TauM, slowest)
}

// TimeRange returns the shortest time constant of the network, and a lag by
// which its correlations should be gone.
func (net *Network) TimeRange() (shortest, horizon float64) {
	shortest = math.Inf(1)
	for _, g := range net.Groups {
		if g.IsSource() {
			continue
		}
		n := &g.Neuron
		shortest = min(shortest, n.TauM)
		if fastest, _ := n.Receptors().TimeRange(); fastest > 0 {
			shortest = min(shortest, fastest)
		}
		horizon = max(horizon, 100*max(g.SlowestTime(), n.Refractory))
		for _, noise := range g.Drive.Noises {
			if noise.Kind == models.OrnsteinUhlenbeck {
				shortest = min(shortest, max(noise.Tau, n.TauM/1000))
			}
			horizon = max(horizon, 25*NoiseMemory(noise))
		}
	}
	for _, s := range net.Signals {
		shortest, horizon = min(shortest, s.Tau), max(horizon, 25*s.Tau)
	}
	if horizon == 0 { // steady Poisson sources alone have no correlations, so any range serves
		return 1, 1
	}
	return shortest, horizon
}

// Recurrent reports whether any population receives input from the network.
func (net *Network) Recurrent() bool {
	return slices.ContainsFunc(net.Projections, func(c Coupling) bool { return c.Indegree > 0 })
}

// Upstream tells for each group whether it is the given one, or sends it fluctuations
// directly or through others.
func (net *Network) Upstream(group int) []bool {
	return net.reaching(group, func(c *Coupling) bool { return c.Variance() > 0 })
}

// Loops numbers the groups, so that those which reach each other through synapses have the same number.
func (net *Network) Loops() []int {
	reaching := make([][]bool, len(net.Groups))
	for i := range reaching {
		reaching[i] = net.reaching(i, func(c *Coupling) bool { return c.Mean != 0 || c.Variance() > 0 })
	}
	loops, _ := number(len(reaching), func(i, j int) bool { return reaching[i][j] && reaching[j][i] })
	return loops
}

// reaching tells for each group whether it is the given one, or reaches it through couplings that count.
func (net *Network) reaching(group int, counts func(*Coupling) bool) []bool {
	queue, upstream := []int{group}, make([]bool, len(net.Groups))
	upstream[group] = true
	for i := 0; i < len(queue); i++ {
		links := net.Groups[queue[i]].FromGroup
		for k := range links {
			if source := links[k].Source; !upstream[source] && counts(&links[k].Coupling) {
				queue, upstream[source] = append(queue, source), true
			}
		}
	}
	return upstream
}
