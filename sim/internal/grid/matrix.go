package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// prefetchLead is how many steps ahead a tile asks for rows that no other tile has prefetched.
const prefetchLead = 2

// matrixInput is a bit matrix onto a tile. In each step, a neuron gets the weight times its count of spikes.
type matrixInput struct {
	projection *wiring.Projection
	counts     []int32   // in place of the rows, if it is redrawn
	scratch    []float32 // counts, for more rows than the kernel takes
	rows       kernel.Rows
	from, lag  int
	cold       bool      // whether no earlier tile prefetches these rows
	to         []float32 // the inflow
	weight     [1]float32
}

// deliver adds the spikes that are due in the k-th step of the window.
func (m *matrixInput) deliver(e *Engine, k int) {
	if m.counts != nil {
		e.path.Drain(m.to, m.counts, m.weight[0])
		return
	}
	due := func(k int) []uint32 { return e.history[e.slot(e.done+1+k-m.lag)].of(m.from) }
	if m.cold && k+prefetchLead < e.steps() {
		for next := min(k, 1) * (k + prefetchLead); next <= k+prefetchLead; next++ {
			e.path.PrefetchRows(&m.rows, due(next), len(m.to)/kernel.Block)
		}
	}
	if m.rows.Sources = due(k); len(m.rows.Sources) <= kernel.MaxRows {
		if len(m.rows.Sources) > 0 {
			e.path.CountRows(m.to, &m.rows, m.weight[0])
		}
		return
	}
	if m.scratch == nil {
		m.scratch = hugemem.Aligned[float32](len(m.to))
	}
	for m.rows.Sources = range slices.Chunk(due(k), kernel.MaxRows) {
		e.path.CountRows(m.scratch, &m.rows, 1)
	}
	e.path.Mix(m.to, m.scratch, m.weight[:])
	clear(m.scratch)
}
