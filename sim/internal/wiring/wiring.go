package wiring

import (
	"context"
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Wiring is the synapses of a network, and its division into parts.
type Wiring struct {
	Projections []*Projection // those of the model that can have synapses
	Parts       [][]team.Span
	Packed      *Packed // nil if no projection is packed

	model   *models.Model
	threads int
	memory  hugemem.Pool
}

// Plan chooses the storage of each projection, without drawing a synapse. The
// choice does not depend on the threads, since it decides the order of sums.
func Plan(m *models.Model, seed uint64, threads int) *Wiring {
	w := &Wiring{model: m, threads: threads}
	onto := make([][]*Projection, len(m.Populations))
	for i := range m.Projections {
		if m.Synapses(&m.Projections[i]) > 0 {
			p := newProjection(m, i, seed)
			w.Projections = append(w.Projections, p)
			if p.suitsMatrix(gridDensity) {
				p.Storage = AsMatrix
			} else if p.Rule != models.EdgeList {
				onto[p.To] = append(onto[p.To], p)
			}
			if m.Run.Timing == models.Exact && p.suitsMatrix(exactDensity) {
				p.Storage = AsMatrix
			}
		}
	}
	units := make([]float64, len(onto))
	for population, projections := range onto {
		units[population] = chooseUnit(projections)
	}
	if m.Run.Timing == models.Grid {
		threads = min(threads, w.choosePacked())
		w.chooseSummed()
	}
	w.Parts = team.Divide(m, threads)
	if len(w.bySource(AsPacked)) > 0 {
		w.Packed = &Packed{Units: units, Shards: w.divideIntoShards(w.Parts), Inhibitory: w.shardSize() % kernel.Slots}
	}
	return w
}

// choosePacked packs the projections of those sources whose groups are long
// enough. More parts cut the groups shorter, so it also returns the number of
// parts beyond which the groups would be mostly padding.
func (w *Wiring) choosePacked() (maxParts int) {
	shards := float64(len(w.divideIntoShards(team.Divide(w.model, 1))))
	var synapses, groups float64
	for _, projections := range w.bySource(AsList) {
		projections = slices.DeleteFunc(projections, func(p *Projection) bool { return p.unit == 0 })
		if len(projections) == 0 {
			continue
		}
		shape, sources := shapeOf(projections, 1/w.model.Run.Step), float64(projections[0].Sources)
		moreSynapses, moreGroups := synapses+sources*shape.outDegree, groups+sources*shape.lagsInUse
		const addressable = math.MaxUint32 * kernel.Chunk / 4 // with room for padding
		if shape.outDegree >= minGroup*shape.lagsInUse*shards && shape.last <= maxLag && moreSynapses < addressable {
			synapses, groups = moreSynapses, moreGroups
			for _, p := range projections {
				p.Storage = AsPacked
			}
		}
	}
	if groups == 0 {
		return math.MaxInt
	}
	return int(2 * synapses / groups / minGroup)
}

// bySource returns the projections with a storage, grouped by their source population.
func (w *Wiring) bySource(storage Storage) [][]*Projection {
	groups := make([][]*Projection, len(w.model.Populations))
	for _, p := range w.Projections {
		if p.Storage == storage {
			groups[p.From] = append(groups[p.From], p)
		}
	}
	return slices.DeleteFunc(groups, func(group []*Projection) bool { return group == nil })
}

// Bytes estimates the most memory that the wiring takes while it is built, and
// the memory that it keeps. It follows the order of [Wiring.Build].
func (w *Wiring) Bytes() (building, stored float64) {
	for _, p := range w.Projections {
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
	for _, projections := range w.bySource(AsPacked) {
		shards, rules := len(w.Packed.Shards), 0.0
		words := shapeOf(projections, 1/w.model.Run.Step).words(shards, (kernel.Chunk-1)/2.) + float64(shards+1)
		for _, p := range projections {
			rules += p.ruleBytes()
		}
		stored += 4 * words * float64(projections[0].Sources)
		building = max(building, stored+rules)
	}
	return building, stored
}

// Groups estimates the number of groups that a packed projection's synapses form.
func (w *Wiring) Groups(p *Projection) float64 {
	lags := shapeOf([]*Projection{p}, 1/w.model.Run.Step).lagsInUse
	return min(lags*float64(len(w.Packed.Shards)*p.Sources), p.Synapses/kernel.Chunk)
}

// Build draws and stores all synapses. Whatever it returns, call [Wiring.Free].
func (w *Wiring) Build(ctx context.Context) error {
	for _, projections := range w.bySource(AsMatrix) {
		if err := w.layOutMatrices(projections, w.model.Run.Timing == models.Grid); err != nil {
			return err
		}
	}
	for _, p := range w.Projections {
		if p.Rule == models.EdgeList {
			p.listEdges()
		} else if p.Storage != AsPacked {
			err := w.withDrawers(ctx, []*Projection{p}, func(d []drawer) error {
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

// Floats returns n zeros that live as long as the synapses, on huge pages if it can.
func (w *Wiring) Floats(n int) []float32 {
	if table, err := hugemem.Make[float32](&w.memory, n); err == nil {
		return table
	}
	return hugemem.Aligned[float32](n)
}

// Free releases the synapses.
func (w *Wiring) Free() { w.memory.Free() }
