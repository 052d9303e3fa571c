package sim

import (
	"fmt"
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
	// maxTransit is the most events, and the most queues, that 32 bits can address.
	maxTransit = min(math.MaxUint32, math.MaxInt/4)
	// maxRedrawn limits the redrawn synapses for each thread. At 10 Hz, a second of so many takes over five hours.
	maxRedrawn = 5e11
	endBytes   = 6 // a queue of redrawn events
)

// A planner decides how a network keeps its synapses, and estimates its memory.
type planner func(*models.Model, Options, [][]cells.Noise) (*wiring.Wiring, memoryNeed)

// plan chooses how to keep the synapses. It stores them if they fit, and else redraws them if that takes less.
func plan(m *models.Model, o Options, noises [][]cells.Noise) (*wiring.Wiring, memoryNeed) {
	stored := wiring.Plan(m, o.Seed, o.Threads)
	need := estimateMemory(m, stored, noises)
	if m.Run.Timing != models.Grid || !stored.CanRedraw() || !stored.MustRedraw && need.peak() <= o.available() {
		return stored, need
	}
	redrawn, less := planRedrawing(m, o, noises)
	if less.ifStored = need.peak(); less.peak() >= need.peak() && !stored.MustRedraw {
		return stored, need
	}
	return redrawn, less
}

func planRedrawing(m *models.Model, o Options, noises [][]cells.Noise) (*wiring.Wiring, memoryNeed) {
	w := wiring.Plan(m, o.Seed, o.Threads)
	w.Redraw()
	need, transit := estimateMemory(m, w, noises), grid.EstimateTransit(m, w)
	need.transit, need.delays = transit.Likely, need.delays+endBytes*transit.Queues*float64(len(w.Parts))
	return w, need
}

// checkRedrawing refuses a network that would fit the memory, but no one's patience.
func (n *Network) checkRedrawing(need memoryNeed) error {
	synapses := 0.0
	for _, p := range n.wiring.Projections {
		if p.Redrawn {
			synapses += p.Synapses
		}
	}
	if synapses <= maxRedrawn*float64(n.options.Threads) {
		return nil
	}
	return fmt.Errorf("%w: its %.3g synapses need about %.3g GB of memory, and to draw them anew for each spike would "+
		"take many hours for each second; make it smaller or sparser, or give it %.0f threads",
		ErrTooLarge, synapses, need.ifStored/1e9, math.Ceil(synapses/maxRedrawn))
}

// prepareRedrawing tells the user, and reserves room for the events. Only a burst uses more of it than
// the estimate, so it is sized by the machine and not by [Options].Memory.
func (n *Network) prepareRedrawing(need memoryNeed) error {
	n.note("the synapses are drawn anew for each spike, since with all of them stored the network would need "+
		"about %s GB of memory; that gives the same spikes, but takes longer", digits.Significant(need.ifStored/1e9, 3))
	transit := grid.EstimateTransit(n.model, n.wiring)
	if transit.Queues > maxTransit {
		return fmt.Errorf("%w: the longest delay needs %.3g queues", hugemem.ErrNoMemory, transit.Queues)
	}
	most := transit.Most
	if free := float64(hugemem.Available()); free > 0 {
		most = min(most, max(0.8*(free-need.running()), need.transit))
	}
	return n.wiring.ReserveTransit(int(min(most/4, maxTransit)))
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
