package sim

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/grid"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// sparseFiring scales [cells.LikelyRate] for a network that is redrawn. At higher rates it would take too long.
	sparseFiring = 0.25
	// maxTransit is the most events, and the most queues, that 32 bits can address.
	maxTransit = min(math.MaxUint32, math.MaxInt/4)
	endBytes   = 4 // a queue of redrawn events
)

// plan chooses how to keep the synapses. It stores them if they fit, and else redraws them if that takes less.
func plan(m *models.Model, o Options, noises [][]cells.Noise) (*wiring.Wiring, memoryNeed) {
	stored := wiring.Plan(m, o.Seed, o.Threads)
	need := estimateMemory(m, stored, noises)
	if m.Run.Timing != models.Grid || !stored.CanRedraw() || stored.CanStore() && need.peak() <= o.available() {
		return stored, need
	}
	redrawn := wiring.Plan(m, o.Seed, o.Threads)
	redrawn.Redraw()
	less := estimateMemory(m, redrawn, noises)
	events, queues := grid.TransitBytes(m, redrawn, func(population int) float64 {
		return sparseFiring * cells.LikelyRate(&m.Populations[population].Neuron)
	})
	less.transit, less.ifStored = events, need.peak()
	if less.delays += endBytes * queues * float64(len(redrawn.Parts)); queues > maxTransit {
		less.delays = max(less.delays, need.peak()) // refuses the network for its delays
	}
	if less.peak() >= need.peak() && (stored.CanStore() || queues > maxTransit) {
		return stored, need
	}
	return redrawn, less
}

// prepareRedrawing tells the user, and reserves room for the events. Only a burst uses more of it than
// the estimate, so it is sized by the machine and not by [Options].Memory.
func (n *Network) prepareRedrawing(need memoryNeed) error {
	n.note("the synapses are drawn anew for each spike, since with all of them stored the network would need "+
		"about %s GB of memory; that gives the same spikes, but takes longer", digits.Significant(need.ifStored/1e9, 3))
	const spare = 1 << 20 // bytes that a thread may hold in empty pages
	most, _ := grid.TransitBytes(n.model, n.wiring, func(int) float64 { return math.MaxFloat32 })
	if free := float64(hugemem.Available()); free > 0 {
		most = min(most, max(0.8*(free-need.running()), need.transit))
	}
	return n.wiring.ReserveTransit(int(min((most+spare*float64(len(n.wiring.Parts)))/4, maxTransit)))
}

// storageRemedy says what would let a network do without stored synapses, after a comma.
func (n *Network) storageRemedy() string {
	switch {
	case slices.ContainsFunc(n.wiring.Projections, func(p *wiring.Projection) bool {
		return p.Rule == models.FixedIndegree
	}):
		return ", wire it by probability or total, whose synapses need not be stored on the grid"
	case n.model.Run.Timing == models.Exact && n.wiring.CanRedraw():
		return ", use grid timing, which need not store these synapses"
	}
	return ""
}
