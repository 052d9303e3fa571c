package sim

import (
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// DrawnInputs returns, for each neuron, by how many millivolts its own mean input at the start of the recording lies
// above the mean of the distribution from which it was drawn. Conductances do not count.
func (n *Network) DrawnInputs() (offsets []float64) {
	for _, p := range n.populations {
		offsets = append(offsets, cells.DrawnInputs(n.model, p.Index, n.options.Seed)...)
	}
	return offsets
}

// Delay returns the delay with which a synapse of [Network.Edges] acts: on the grid, a whole number of steps.
func (n *Network) Delay(e models.Edge) float64 {
	if n.model == nil || n.model.Run.Timing != models.Grid {
		return e.Delay
	}
	return cells.StepTime(cells.Steps(e.Delay, 1/n.model.Run.Step), n.model.Run.Step)
}
