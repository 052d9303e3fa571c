package field

import "github.com/spikefield/spikefield/models"

// A neuron has one synaptic current for each of its receptors, and its [models.Route] says which a synapse feeds.
const (
	Excitatory = iota
	Inhibitory
	MaxCurrents
)

// Coupling tells how the activity of a source enters u = τ_m η of a target. With the
// source's rate ν, rate variance σ_ν² and autocorrelation C, u gets the mean Mean·ν, in
// each current the covariance Dynamic·C, and across neurons the variance
// Variance()·σ_ν² + Static·ν².
type Coupling struct {
	Mean     float64              // τ_m ḡ
	Dynamic  [MaxCurrents]float64 // τ_m² g²
	Static   float64
	Pinned   float64 // the part of Static that averages to exactly zero over the targets
	Indegree float64
}

// Variance returns τ_m² g² over all currents.
func (c *Coupling) Variance() float64 {
	sum := 0.0
	for _, dynamic := range c.Dynamic {
		sum += dynamic
	}
	return sum
}

func (c *Coupling) add(d Coupling) {
	c.Mean += d.Mean
	for i := range c.Dynamic {
		c.Dynamic[i] += d.Dynamic[i]
	}
	c.Static += d.Static
	c.Pinned += d.Pinned
	c.Indegree += d.Indegree
}

// newCoupling returns the cumulants ḡ and g² of a random projection (eqs:g_g_bar).
// The classical ones leave out that targets share their sources and differ in their wiring.
func newCoupling(m *models.Model, p *models.Projection, classical bool) Coupling {
	target := &m.Populations[p.To]
	k := m.Synapses(p) / float64(target.Size)
	if k == 0 {
		return Coupling{}
	}
	sources := float64(m.Populations[p.From].Size)
	if p.NoAutapses && p.From == p.To {
		sources--
	}
	tau := target.Neuron.TauM
	mean, variance := p.Weight.Moments()
	mean, variance = tau*mean, tau*tau*variance

	c := Coupling{Mean: k * mean, Indegree: k}
	dynamic := k * (variance + max(0, 1-k/sources)*mean*mean)
	switch p.Rule {
	case models.Bernoulli:
		c.Static = dynamic
	case models.FixedIndegree:
		c.Static = k * variance
	case models.FixedTotal:
		dynamic = k * (variance + mean*mean)
		c.Static, c.Pinned = dynamic, k*mean*mean
	case models.EdgeList:
		panic("field: Obstacle rules out edge lists")
	}
	if classical {
		dynamic, c.Static, c.Pinned = k*(variance+mean*mean), 0, 0
	}
	route, negative := target.Neuron.Route(), 0.0
	if route.Negative != route.Positive {
		negative = negativeShare(p.Weight, 2)
	}
	c.Dynamic[route.Negative] = negative * dynamic
	c.Dynamic[route.Positive] = (1 - negative) * dynamic
	return c
}
