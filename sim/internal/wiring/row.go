package wiring

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// row is scratch space for the synapses of one source.
type row struct {
	targets         []uint32
	weights, delays []float32 // of use only where they are drawn; see [Projection.drawnUnit]
	places          []uint32  // of the synapses, when ordered by their band of delays
	sums            []float64 // for the fixed-total rule
}

// drawer draws the rows of a projection that is no edge list. Its tables are
// too large to keep for every projection of a model with thousands.
type drawer struct {
	*Projection
	targets                 rule
	weightTable, delayTable *random.Quantiles
}

// withDrawers calls use with a drawer for each projection, valid during the call.
func (w *Wiring) withDrawers(ctx context.Context, projections []*Projection, use func([]drawer) error) error {
	var scratch hugemem.Pool
	defer scratch.Free()
	var drawers []drawer
	for _, p := range projections {
		targets, err := p.rule(ctx, w.threads, &scratch)
		if err != nil {
			return err
		}
		drawers = append(drawers, drawer{p, targets, p.weights.Tabulate(), p.delays.Tabulate()})
	}
	return use(drawers)
}

// eachRow draws the targets of every source and hands the row to visit, on
// several goroutines.
func (d *drawer) eachRow(ctx context.Context, threads int, visit func(r *row, source int)) error {
	return team.Batches(ctx, threads, d.Sources, batch(d.outDegree()), func() func(start, end int) {
		r := new(row)
		return func(start, end int) {
			for source := start; source < end; source++ {
				d.targets(r, source)
				visit(r, source)
			}
		}
	})
}

// complete gives the row the drawn weights and delays that go with its targets.
func (d *drawer) complete(r *row, source int) {
	if d.weights == nil && d.delays == nil {
		return
	}
	n, stream := len(r.targets), random.New(d.seed, random.Synapses, d.index, source)
	r.weights, r.delays = slices.Grow(r.weights[:0], n)[:n], slices.Grow(r.delays[:0], n)[:n]
	weights, delays := r.weights, r.delays[:n]
	for i := range weights {
		bits := stream.Uint64()
		if d.weightTable != nil {
			weights[i] = d.weightTable.At(uint32(bits))
		}
		if d.delayTable != nil {
			delays[i] = d.delayTable.At(uint32(bits >> 32))
		}
	}
	if d.weights != nil && d.unit > 0 {
		perUnit := 1 / d.unit
		for i, weight := range weights {
			weights[i] = float32(level(float64(weight), perUnit))
		}
	}
}

func (d *drawer) weight(r *row, i int) float64 {
	if d.weightTable == nil {
		return d.Weight.Mean
	}
	return float64(float64(r.weights[i]) * d.drawnUnit())
}

func (d *drawer) delay(r *row, i int) float64 {
	if d.delayTable == nil {
		return d.Delay.Mean
	}
	return float64(r.delays[i])
}
