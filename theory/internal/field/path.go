package field

import "github.com/spikefield/spikefield/models"

// Path is one projection, with the details that the stationary state does not depend on.
type Path struct {
	From, To   int // populations
	Projection *models.Projection
	Coupling
	Means [MaxCurrents]float64 // Mean, by current
	// Jump is ⟨J³⟩/⟨J²⟩ in mV, the weight that gives the input its skew.
	Jump  float64
	Delay *Delay // shared by the paths that have the same
	// Uncancelled is the path's entry of [Options.Uncancelled].
	Uncancelled float64
}

// Paths returns the projections that have any synapse.
func (net *Network) Paths() (paths []Path) {
	m := net.Model
	paths = make([]Path, 0, len(net.Projections))
	for i, c := range net.Projections {
		if c.Indegree == 0 {
			continue
		}
		p := &m.Projections[i]
		target := &m.Populations[p.To].Neuron
		path := Path{From: p.From, To: p.To, Projection: p, Coupling: c, Delay: net.options.synapses.delays()[i]}
		path.Uncancelled = net.uncancelled(i)
		route, w := target.Route(), net.options.synapses.weights()[i]
		if route.Negative != route.Positive {
			negative, positive := w.negative[1], w.positive[1]
			if path.Means[route.Negative] = -c.Indegree * target.TauM * negative; positive == 0 {
				path.Means[route.Negative] = c.Mean
			}
		}
		path.Means[route.Positive] = c.Mean - path.Means[route.Negative]
		if negative, positive := w.negative[3], w.positive[3]; negative+positive > 0 {
			mean, variance := p.Weight.Moments()
			path.Jump = (positive - negative) / (variance + mean*mean)
		}
		paths = append(paths, path)
	}
	return paths
}
