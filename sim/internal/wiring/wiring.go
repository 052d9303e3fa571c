package wiring

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Wiring is the synapses of a network, and its division into parts.
type Wiring struct {
	Projections []*Projection // those of the model that can have synapses
	Parts       [][]team.Span
	Packed      *Packed // nil if no projection is packed
	// MustRedraw says that there are more packed synapses than can be addressed, whatever the memory.
	MustRedraw bool
	// Range is 0 unless projections are redrawn. Then it is the number of neighbouring targets whose
	// events share their queues. It is a power of two, and parts and shards are cut at its multiples.
	Range   int
	Transit []uint32 // room for those events

	shapes   []*rowShape      // of the packed rows that are stored
	packings []kernel.Packing // that can hold them
	path     kernel.Path
	model    *models.Model
	threads  int
	memory   hugemem.Pool
}

// Plan chooses the storage of each projection, without drawing a synapse. The
// choice does not depend on the threads, since it decides the order of sums.
func Plan(m *models.Model, seed uint64, threads int) *Wiring {
	w := &Wiring{model: m, threads: threads}
	onto, ports := make([][]*Projection, len(m.Populations)), cells.PortsOf(m)
	for i := range m.Projections {
		if m.Synapses(&m.Projections[i]) > 0 {
			p := newProjection(m, i, ports[m.Projections[i].To], seed)
			w.Projections = append(w.Projections, p)
			if p.suitsMatrix(smallGridDensity) || p.Sources >= manySources && p.suitsMatrix(gridDensity) {
				p.Storage = AsMatrix
			} else if p.Rule != models.EdgeList {
				onto[p.To] = append(onto[p.To], p)
			}
			if m.Run.Timing == models.Exact && p.suitsMatrix(exactDensity) {
				p.Storage = AsMatrix
			}
		}
	}
	for _, projections := range onto {
		chooseUnit(projections)
	}
	w.choosePacked()
	return w
}

// bySource returns the stored projections of one form, grouped by their source population.
func (w *Wiring) bySource(storage Storage) [][]*Projection {
	groups := make([][]*Projection, len(w.model.Populations))
	for _, p := range w.Projections {
		if p.Storage == storage && !p.Redrawn {
			groups[p.From] = append(groups[p.From], p)
		}
	}
	return slices.DeleteFunc(groups, func(group []*Projection) bool { return group == nil })
}

// Bytes estimates the most memory that the wiring takes while it is built, and
// the memory that it keeps. It follows the order of [Wiring.Build].
func (w *Wiring) Bytes() (building, stored float64) {
	for _, p := range w.Projections {
		if p.Redrawn {
			stored += p.ruleBytes()
		}
	}
	for _, p := range w.Projections {
		if p.Redrawn {
			continue
		}
		switch p.Storage {
		case AsMatrix:
			stored += p.matrixBytes()
		case AsList:
			stored += p.listBytes()
		case AsPacked:
			continue
		}
		building = max(building, stored+p.ruleBytes())
	}
	for _, s := range w.shapes {
		rules := 0.0
		for _, p := range s.projections {
			rules += p.ruleBytes()
		}
		stored += w.Packed.bytes(s)
		building = max(building, stored+rules)
	}
	return max(building, stored), stored
}

// Groups estimates a packed projection's share of the groups of its sources.
func (w *Wiring) Groups(p *Projection) float64 {
	s := w.shapes[slices.IndexFunc(w.shapes, func(s *rowShape) bool { return s.projections[0].From == p.From })]
	return p.Synapses * min(float64(w.Packed.groups(s))/s.outDegree, 1)
}

// Build draws and stores the synapses that are not redrawn. Whatever it returns, call [Wiring.Free].
func (w *Wiring) Build(ctx context.Context, path kernel.Path) error {
	if w.path = path; w.Range > 0 {
		if err := w.prepareRedrawn(ctx); err != nil {
			return err
		}
	}
	for _, projections := range w.bySource(AsMatrix) {
		if err := w.layOutMatrices(projections, w.model.Run.Timing == models.Grid); err != nil {
			return err
		}
	}
	for _, p := range w.Projections {
		if p.Rule == models.EdgeList {
			p.listEdges()
		} else if p.Storage != AsPacked && !p.Redrawn {
			err := w.withDrawers(ctx, []*Projection{p}, func(d []Drawer) error {
				if p.Storage == AsMatrix {
					return d[0].fillMatrix(ctx, w.threads)
				}
				return d[0].fillLists(ctx, w.threads, &w.memory)
			})
			if err != nil {
				return err
			}
		}
	}
	if w.Packed != nil {
		return w.buildPacked(ctx)
	}
	return nil
}

// Sums returns n zeros that live as long as the synapses, on huge pages if it can.
func (w *Wiring) Sums(n int) []int32 {
	if table, err := hugemem.Make[int32](&w.memory, n); err == nil {
		return table
	}
	return hugemem.Aligned[int32](n)
}

// ReserveTransit sets aside so many words for [Wiring].Transit. They take no memory until they are written.
func (w *Wiring) ReserveTransit(words int) (err error) {
	w.Transit, err = hugemem.Make[uint32](&w.memory, words)
	return err
}

// Free releases the synapses.
func (w *Wiring) Free() { w.memory.Free() }
