package theory

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/spikefield/spikefield/models"
)

// coupling tells how the activity of a source enters u = τ_m η of a target
// (van Meegen and van Albada, "Multiple populations"). With the source's rate
// ν, rate variance σ_ν² and autocorrelation C, u gets the mean mean·ν, the
// covariance variance·C, and across neurons the variance
// variance·σ_ν² + static·ν².
type coupling struct {
	mean     float64 // τ_m ḡ
	variance float64 // τ_m² g²
	static   float64
	pinned   float64 // the part of static that averages to exactly zero over the targets
	indegree float64
}

func (c *coupling) add(d coupling) {
	c.mean += d.mean
	c.variance += d.variance
	c.static += d.static
	c.pinned += d.pinned
	c.indegree += d.indegree
}

// projectionCoupling returns the cumulants of a random projection.
func projectionCoupling(m *models.Model, p *models.Projection) coupling {
	target := &m.Populations[p.To]
	k := m.Synapses(p) / float64(target.Size)
	if k == 0 {
		return coupling{}
	}
	sources := float64(m.Populations[p.From].Size)
	if p.NoAutapses && p.From == p.To {
		sources--
	}
	tau := target.Neuron.TauM
	mean, variance := p.Weight.Moments()
	mean, variance = tau*mean, tau*tau*variance

	c := coupling{mean: k * mean, variance: k * (variance + max(0, 1-k/sources)*mean*mean), indegree: k}
	switch p.Rule {
	case models.FixedIndegree:
		c.static = k * variance
	case models.FixedTotal:
		c.variance = k * (variance + mean*mean)
		c.static, c.pinned = c.variance, k*mean*mean
	default:
		c.static = c.variance
	}
	return c
}

// drive is the external input of a population, as part of u = τ_m η.
type drive struct {
	mean   float64
	spread spread
	white  float64         // spectral density, with the white parts of noises
	noises []*models.Noise // those that are not white
}

// group is a set of populations with the same neurons and the same input.
// They have the same statistics and are solved once.
type group struct {
	members        []int
	neuron         models.Neuron
	drive          drive
	fromPopulation []coupling
	fromGroup      []coupling
}

// network is what the mean-field theory keeps of a model.
type network struct {
	model   *models.Model
	groups  []*group
	groupOf []int // by population
	notes   []string

	// wired says that the groups' spreads hold the static input of each
	// neuron, so that the couplings add none.
	wired bool
}

// maxGroups bounds the dense linear algebra of the solver.
const maxGroups = 256

// obstacle returns why the theory has nothing to say about m, or "".
func obstacle(m *models.Model) string {
	for i := range m.Projections {
		if p := &m.Projections[i]; p.Rule == models.EdgeList || p.Weight.Kind == models.Each {
			return fmt.Sprintf("the synapses from %s to %s are listed one by one, and the theory describes random wiring only",
				m.Populations[p.From].Name, m.Populations[p.To].Name)
		}
	}
	for i := range m.Inputs {
		if in := &m.Inputs[i]; in.Mean.Kind == models.Each {
			return fmt.Sprintf("the input to %s is listed for each neuron, and the theory needs one value or a distribution",
				m.Populations[in.To].Name)
		}
	}
	return ""
}

// reduce returns the mean-field description of m. With merge, populations that
// the theory cannot tell apart share a group.
func reduce(m *models.Model, merge bool) *network {
	net := &network{model: m}
	rows := make([][]coupling, len(m.Populations))
	for i := range rows {
		rows[i] = make([]coupling, len(m.Populations))
	}
	for i := range m.Projections {
		p := &m.Projections[i]
		rows[p.To][p.From].add(projectionCoupling(m, p))
	}
	for i, p := range m.Populations {
		g := &group{neuron: p.Neuron, drive: net.externalDrive(i), fromPopulation: rows[i]}
		g.neuron.Initial, g.neuron.Rest = models.Value{}, 0
		index := slices.IndexFunc(net.groups, func(h *group) bool {
			return merge && slices.Equal(g.fromPopulation, h.fromPopulation) &&
				reflect.DeepEqual(g.neuron, h.neuron) && reflect.DeepEqual(g.drive, h.drive)
		})
		if index < 0 {
			index, net.groups = len(net.groups), append(net.groups, g)
		}
		net.groups[index].members = append(net.groups[index].members, i)
		net.groupOf = append(net.groupOf, index)
	}
	for _, g := range net.groups {
		g.fromGroup = make([]coupling, len(net.groups))
		for source, c := range g.fromPopulation {
			g.fromGroup[net.groupOf[source]].add(c)
		}
	}
	return net
}

// externalDrive sums the inputs of one population.
func (net *network) externalDrive(population int) drive {
	var d drive
	var bounded []models.Value
	p := &net.model.Populations[population]
	for i := range net.model.Inputs {
		in := &net.model.Inputs[i]
		if in.To != population {
			continue
		}
		if in.Kind == models.Poisson {
			jump, rate := p.Neuron.TauM*in.Weight, float64(in.Sources)*in.Rate
			d.mean += jump * rate
			d.white += jump * jump * rate
			continue
		}
		mean, variance := in.Mean.Moments()
		d.mean += mean
		if isBounded(in.Mean) {
			bounded = append(bounded, in.Mean)
		} else {
			d.spread.gaussian += variance
		}
		if in.Kind == models.Gaussian {
			d.white += in.Noise.Spectrum(math.Inf(1))
			if noiseMemory(&in.Noise) > 0 && (in.Noise.Kind != models.OrnsteinUhlenbeck || in.Noise.SD > 0) {
				d.noises = append(d.noises, &in.Noise)
			}
		}
	}
	if len(bounded) == 0 {
		return d
	}
	widest := 0
	variances := make([]float64, len(bounded))
	for i, v := range bounded {
		if _, variances[i] = v.Moments(); variances[i] > variances[widest] {
			widest = i
		}
	}
	d.spread.shape = newHistogram(bounded[widest])
	for _, variance := range slices.Delete(variances, widest, widest+1) {
		d.spread.gaussian += variance
	}
	if len(bounded) > 1 {
		net.notes = append(net.notes, fmt.Sprintf(
			"Several inputs to %s have a mean with a bounded distribution; all but the widest are taken as Gaussian.", p.Name))
	}
	return d
}

// name returns the name of a group's first population.
func (net *network) name(g *group) string { return net.model.Populations[g.members[0]].Name }

// timeRange returns the shortest time constant of the network, and a lag by
// which its correlations should be gone.
func (net *network) timeRange() (shortest, horizon float64) {
	shortest = math.Inf(1)
	for _, g := range net.groups {
		n := &g.neuron
		shortest = min(shortest, n.TauM)
		if n.Kind == models.LIF {
			shortest = min(shortest, n.TauS)
		}
		horizon = max(horizon, 100*max(n.TauM, n.TauS, n.Refractory))
		for _, noise := range g.drive.noises {
			if noise.Kind == models.OrnsteinUhlenbeck {
				shortest = min(shortest, max(noise.Tau, n.TauM/1000))
			}
			horizon = max(horizon, 25*noiseMemory(noise))
		}
	}
	return shortest, horizon
}

// recurrent reports whether any population receives input from the network.
func (net *network) recurrent() bool {
	return slices.ContainsFunc(net.groups, func(g *group) bool {
		return slices.ContainsFunc(g.fromGroup, func(c coupling) bool { return c.indegree > 0 })
	})
}
