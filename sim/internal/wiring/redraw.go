package wiring

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// A projection that is redrawn keeps no synapses: an engine draws a source's row anew for each spike. The
// projection still has its Storage, which says how its spikes are added up, so the sums have the same bits.

const (
	// widestRange leaves room for two ranges of targets, and the spare slots, in a shard of packed synapses.
	widestRange = 1 << 14
	// rangesPerThread lets the threads get even shares of a network.
	rangesPerThread = 8
)

// canRedraw reports whether a source's row depends on that source alone.
func (p *Projection) canRedraw() bool {
	return p.Rule == models.Bernoulli || p.Rule == models.FixedTotal
}

// CanRedraw reports whether [Wiring.Redraw] would save memory on the grid.
func (w *Wiring) CanRedraw() bool { return slices.ContainsFunc(w.Projections, (*Projection).canRedraw) }

// Redraw changes the plan of a network on the grid, so that all projections that can be are redrawn.
func (w *Wiring) Redraw() {
	for _, p := range w.Projections {
		p.Redrawn = p.canRedraw()
	}
	blank := w.blankLayout().serving(w.shapes)
	widest := min(widestRange/blank.Receptors, w.model.Neurons()/(rangesPerThread*w.threads))
	w.Range = 1 << (bits.Len(uint(max(widest, kernel.Block))) - 1)
	if w.Parts = team.Divide(w.model, w.threads, w.Range); w.Packed == nil {
		return
	}
	blank.cut, w.shapes = w.Range, nil
	for _, projections := range w.bySource(AsPacked) {
		w.shapes = append(w.shapes, blank.shapeOf(projections))
	}
	w.Packed.Layout = smallest(blank, w.packings, w.Parts, w.shapes)
}

// prepareRedrawn gives the redrawn projections their drawers, and counts their synapses.
func (w *Wiring) prepareRedrawn(ctx context.Context) (err error) {
	redrawn := slices.DeleteFunc(slices.Clone(w.Projections), func(p *Projection) bool { return !p.Redrawn })
	totals, rows := make([][]*Drawer, len(w.model.Populations)), 0 // by source
	for _, p := range redrawn {
		if p.Drawer = new(w.blankDrawer(p)); p.Rule == models.FixedTotal {
			totals[p.From], rows = append(totals[p.From], p.Drawer), rows+p.Sources
		}
		if p.Storage == AsList {
			p.Lists = p.emptyLists()
		}
	}
	// One table can lie on huge pages. A spike needs all the degrees of its neuron, so those are neighbours.
	degrees, err := hugemem.Make[uint32](&w.memory, rows)
	if err != nil {
		return err
	}
	for from, drawers := range totals {
		for i, d := range drawers {
			d.degrees, d.stride = degrees[i:], len(drawers)
		}
		degrees = degrees[len(drawers)*w.model.Populations[from].Size:]
	}
	err = team.Batches(ctx, w.threads, len(totals), 1, func() func(start, end int) {
		return func(from, _ int) {
			var own []uint32
			for _, d := range totals[from] {
				own = resize(own, d.Sources)
				d.shareTotal(own)
				for source, degree := range own {
					d.degrees[source*d.stride] = degree
				}
			}
		}
	})
	for _, p := range redrawn {
		if p.Rule == models.Bernoulli && err == nil {
			var count atomic.Int64
			d := p.Drawer
			err = d.eachSource(ctx, w.threads, func(r *Row, source int) { count.Add(int64(d.degree(r, source))) })
			p.Synapses = float64(count.Load())
		}
	}
	return err
}

// Addresser returns the settings that make events of a redrawn projection's synapses, and the steps to add to
// a spike's for [kernel.Addresser].Sent. The synapses of a matrix are counted, so their level is 1.
func (p *Projection) Addresser(stepsPerSecond float64) (a kernel.Addresser, lag int) {
	switch {
	case p.Storage == AsMatrix:
		a.Level = 1
	case p.drawsWeights():
		a.Gain = 1
	default:
		a.Level = float32(p.fixedLevel())
	}
	if p.OneDelay() {
		return a, p.Lag(p.Delay.Mean, stepsPerSecond)
	}
	a.PerSecond, a.Slack = stepsPerSecond, cells.RoundingError
	return a, p.currentLag
}

// emptyLists returns the lists of a redrawn projection, one for each band of its delays.
func (p *Projection) emptyLists() (lists []*List) {
	bands := append(p.bands(), math.Inf(1))
	for i, shortest := range bands[:len(bands)-1] {
		l := p.blankList()
		l.MinDelay, l.nextDelay = shortest, bands[i+1]
		lists = append(lists, &l)
	}
	return lists
}

// Redraw makes the list, a copy of one of the drawer's, hold the row of a source. It is valid while r is unchanged.
func (l *List) Redraw(d *Drawer, r *Row, source uint32) {
	d.drawSorted(r, int(source))
	n := 0
	for i, target := range r.Targets {
		if delay := d.delay(r, i); delay >= l.MinDelay && delay < l.nextDelay {
			r.Targets[n], r.Weights[n], r.Delays[n] = target, r.Weights[i], r.Delays[i]
			n++
		}
	}
	// With no bands, every source has the first row.
	if l.Targets, l.starts, l.bands = r.Targets[:n], append(l.starts[:0], 0, n), 0; d.weights != nil {
		l.Weight.drawn = r.Weights
	}
	if d.delays != nil {
		l.Delay.drawn = r.Delays
	}
}
