package grid

import (
	"fmt"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// kinds has a row for each kind of neuron that runs on the grid.
var kinds = map[models.NeuronKind]dynamics{
	models.LIF: {
		double: newDoubleLIF, single: newLIF, bytes: 30, traced: true,
		gain: response, voltageScale: func(n *models.Neuron) float64 { return n.Threshold - n.Reset },
		firing: &firing{},
	},
	models.EIF: {
		firing:       &firing{exponential: true},
		voltageScale: func(n *models.Neuron) float64 { return max(n.Threshold-n.Reset, 5*n.Slope) },
	},
	models.GLMExp:        glmDynamics(cells.Exponential),
	models.GLMErf:        glmDynamics(cells.ErrorFunction),
	models.PoissonSource: sourceDynamics((*cells.Population).NewSources),
	models.Replay:        sourceDynamics((*cells.Population).NewReplay),
}

// dynamics is how the grid runs one kind of neuron.
type dynamics struct {
	// firing is nil unless the kind can be put together from parts. The other fields, but
	// for voltageScale, then serve only its neurons that are [models.Plain].
	firing *firing

	// These start a tile in double and in single precision. One of them is enough.
	double, single func(*Engine, *tile) neurons

	bytes  float64 // the memory that a neuron needs
	traced bool    // whether its update reads the probes

	// Only neurons that take input in single precision need the rest.
	// gain returns what a spike of unit weight adds to the inflow of a receptor.
	gain func(p *cells.Population, step float64, r models.Receptor) float64
	// voltageScale returns a change of the voltage that changes the rate greatly.
	voltageScale func(*models.Neuron) float64
}

func dynamicsOf(n *models.Neuron) dynamics {
	d := kinds[n.Kind]
	if d.firing != nil && !n.Has(models.Plain) {
		return d.firing.dynamics(n, d.voltageScale)
	}
	return d
}

// NeuronBytes returns the memory that a neuron needs, or 0 if that is not known.
func NeuronBytes(n *models.Neuron) float64 { return dynamicsOf(n).bytes }

// Check returns an error that names what the grid lacks to run a population, or to trace it.
func Check(p *models.Population, traced bool) error {
	var lack string
	switch d := dynamicsOf(&p.Neuron); {
	case d.double == nil && d.single == nil:
		lack = "step"
	case kinds[p.Neuron.Kind].firing == nil && !p.Neuron.Has(models.Plain):
		lack = "receptors, adaptation or drawn constants"
	case d.bytes == 0:
		lack = "estimate of memory"
	case traced && !d.traced:
		lack = "traces"
	default:
		return nil
	}
	return fmt.Errorf("population %q has neurons of the kind %q, for which the grid has no %s",
		p.Name, p.Neuron.Kind, lack)
}
