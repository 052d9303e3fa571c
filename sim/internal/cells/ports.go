package cells

import (
	"slices"

	"github.com/spikefield/spikefield/models"
)

// Ports lists the ways in which input is shared among a population's receptors. Spikes are delivered to a
// port, so a synapse that feeds several receptors is still stored and delivered once. The ports of
// projections come first. Ports is nil if there is no choice of shares; each receptor is then a port.
type Ports []models.Shares

// PortsOf returns the ports of each population.
func PortsOf(m *models.Model) []Ports {
	ports := make([]Ports, len(m.Populations))
	add := func(to int, shares models.Shares) {
		if len(shares) > 1 && ports[to].index(shares) < 0 {
			ports[to] = append(ports[to], shares)
		}
	}
	for i := range m.Projections {
		add(m.Projections[i].To, m.Projections[i].Shares)
	}
	for i := range m.Inputs {
		add(m.Inputs[i].To, m.Inputs[i].Shares)
	}
	return ports
}

func (p Ports) index(shares models.Shares) int {
	return slices.IndexFunc(p, func(port models.Shares) bool { return slices.Equal(port, shares) })
}

// Route returns the ports at which a projection or an input with the given shares arrives.
func (p Ports) Route(target *models.Neuron, shares models.Shares) models.Route {
	if i := p.index(shares); i >= 0 {
		return models.Route{Positive: i, Negative: i}
	}
	return target.Route()
}
