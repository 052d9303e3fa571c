package field

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

// A neuron has one synaptic current for each of its receptors, and its [models.Route] says which a synapse feeds.
const (
	Excitatory = iota
	Inhibitory
	MaxCurrents
)

// Coupling tells how the activity of a source enters u = τ_m η of a target. With the
// source's rate ν, rate variance σ_ν² and autocorrelation C, u gets the mean Mean·ν, in
// each current the covariance Dynamic·C, and across neurons the variance
// PrivateVariance()·σ_ν² + Static·ν².
type Coupling struct {
	Mean float64 // τ_m ḡ
	// Private is τ_m² g², the part of the fluctuations that differs between targets. Dynamic adds as much
	// of the part that they share as feedback does not cancel; see [Options.Uncancelled].
	Private, Dynamic [MaxCurrents]float64
	// Shared is the whole part that the targets share, if the sources fire independently.
	Shared [MaxCurrents]float64

	Static   float64
	Pinned   float64 // the part of Static that averages to exactly zero over the targets
	Indegree float64
}

// Variance returns Dynamic over all currents.
func (c *Coupling) Variance() float64 { return floats.Sum(c.Dynamic[:]) }

// PrivateVariance returns Private over all currents.
func (c *Coupling) PrivateVariance() float64 { return floats.Sum(c.Private[:]) }

func (c *Coupling) add(d Coupling) {
	c.Mean += d.Mean
	floats.Add(c.Private[:], d.Private[:])
	floats.Add(c.Dynamic[:], d.Dynamic[:])
	floats.Add(c.Shared[:], d.Shared[:])
	c.Static += d.Static
	c.Pinned += d.Pinned
	c.Indegree += d.Indegree
}

// newCoupling returns the cumulants ḡ and g² of a projection (eqs:g_g_bar).
// The classical ones leave out that targets share their sources and differ in their wiring.
func (net *Network) newCoupling(projection int, classical bool) Coupling {
	m := net.Model
	p := &m.Projections[projection]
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
	whole, private := k*(variance+mean*mean), k*(variance+max(0, 1-k/sources)*mean*mean)
	plain := whole // as if each synapse had a source of its own
	// Where pairs repeat, the number of synapses in a pair varies by its mean. The shared part comes on top of that.
	repeated := plain + k*k*mean*mean/sources
	switch p.Rule {
	case models.Bernoulli:
		c.Static = private
	case models.FixedIndegree:
		if c.Static = k * variance; p.Multapses {
			private, whole = plain, repeated
		}
	case models.FixedTotal:
		private, whole, c.Static, c.Pinned = plain, repeated, plain, k*mean*mean
	case models.EdgeList:
		list := net.options.lists[projection]
		c.Mean, whole, private = tau*list.Mean, tau*tau*list.Whole, tau*tau*list.Private
		plain, c.Static, c.Pinned = whole, tau*tau*list.Static, tau*tau*list.Static
	}
	dynamic := private + net.uncancelled(projection)*(whole-private)
	if classical {
		dynamic, c.Static, c.Pinned = max(plain, dynamic), 0, 0
	}
	route, negative := target.Neuron.Route(), 0.0
	if route.Negative != route.Positive {
		if w := net.options.synapses.weights()[projection]; w.negative[2] > 0 {
			negative = w.negative[2] / (w.negative[2] + w.positive[2])
		}
	}
	byCurrent := func(total float64) (parts [MaxCurrents]float64) {
		parts[route.Negative] = negative * total
		parts[route.Positive] = (1 - negative) * total
		return parts
	}
	c.Private, c.Dynamic, c.Shared = byCurrent(private), byCurrent(dynamic), byCurrent(whole-private)
	return c
}
