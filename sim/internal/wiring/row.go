package wiring

import (
	"context"
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Row is scratch space for the synapses of one or more sources. Its slices have room for a whole [kernel.Batch].
type Row struct {
	Targets         []uint32
	Weights, Delays []float32 // of use only where they are drawn; see [Projection.drawnUnit]

	key                     kernel.Key
	weightWords, delayWords []uint32
	unused                  []uint32 // the random targets, if a rule has its own
	places                  []uint32 // of the synapses, when ordered by their band of delays
	order                   []uint64
	moved                   []float32
}

// resize gives a slice a length, and room for a whole [kernel.Batch] beyond it. It keeps the contents.
func resize[T any](s []T, n int) []T {
	if cap(s) < n+kernel.Batch {
		s = slices.Grow(s, n+kernel.Batch-len(s))
	}
	return s[:n]
}

// Drawer is the one generator of a projection's rows, whether they are stored or not. An edge list has none.
type Drawer struct {
	*Projection
	path    kernel.Path
	key     uint64
	degrees []uint32 // under the fixed-total rule, the length of each row, at multiples of stride
	stride  int
	targets rule // under the others

	// These repeat what the projection says, which would be in another line of the cache.
	candidates                           uint32
	skipsSelf, drawsWeights, drawsDelays bool

	weightLaw, delayLaw kernel.Law
}

// blankDrawer returns one that still lacks the tables of a fixed total or indegree.
func (w *Wiring) blankDrawer(p *Projection) Drawer {
	stream := random.New(p.seed, random.Synapses, p.index, 0)
	d := Drawer{
		Projection: p, path: w.path, key: stream.Uint64(), candidates: uint32(p.Targets - p.excluded()),
		skipsSelf: p.excluded() > 0, drawsWeights: p.weights != nil, drawsDelays: p.delays != nil,
		weightLaw: lawOf(p.Weight, 1/p.drawnUnit()), delayLaw: lawOf(p.Delay, 1),
	}
	if p.Rule == models.Bernoulli {
		d.targets = p.bernoulli()
	}
	return d
}

// withDrawers calls use with a drawer for each projection, valid during the call. Their tables are too
// large to keep for a projection that is stored.
func (w *Wiring) withDrawers(ctx context.Context, projections []*Projection, use func([]Drawer) error) error {
	var scratch hugemem.Pool
	defer scratch.Free()
	var drawers []Drawer
	for _, p := range projections {
		var err error
		d := w.blankDrawer(p)
		switch p.Rule {
		case models.FixedIndegree:
			d.targets, err = p.fixedIndegree(ctx, w.threads, &scratch)
		case models.FixedTotal:
			d.degrees, d.stride = make([]uint32, p.Sources), 1
			p.shareTotal(d.degrees)
		case models.Bernoulli, models.EdgeList:
		}
		if err != nil {
			return err
		}
		drawers = append(drawers, d)
	}
	return use(drawers)
}

// Append adds the targets of a source to the row, and the random words for [Drawer.Complete].
func (d *Drawer) Append(r *Row, source int) {
	start := len(r.Targets)
	if d.targets == nil {
		n := int(d.degrees[source*d.stride])
		if n == 0 {
			return
		}
		r.Targets = resize(r.Targets, start+n)
		if d.drawWords(r, r.Targets[start:], source); d.skipsSelf {
			d.skipSelf(r.Targets[start:], source)
		}
		return
	}
	r.Targets = d.targets(r.Targets, source)
	if r.Targets = resize(r.Targets, len(r.Targets)); len(r.Targets) > start && (d.drawsWeights || d.drawsDelays) {
		r.unused = resize(r.unused, len(r.Targets)-start)
		d.drawWords(r, r.unused, source)
	}
}

// drawWords serves the synapses at the end of the row, and gives them targets at random.
func (d *Drawer) drawWords(r *Row, targets []uint32, source int) {
	end := len(r.Targets)
	start, first := end-len(targets), random.Scramble(d.key^uint64(source))
	second := random.Scramble(first)
	r.key = kernel.Key{uint32(first), uint32(first >> 32), uint32(second), uint32(second >> 32)}
	r.weightWords, r.delayWords = resize(r.weightWords, end), resize(r.delayWords, end)
	d.path.DrawSynapses(targets, r.weightWords[start:], r.delayWords[start:], &r.key, d.candidates)
}

// Complete gives the synapses from start to end their drawn weights and delays. The weights are not rounded yet.
func (d *Drawer) Complete(r *Row, start, end int) {
	if r.Weights, r.Delays = resize(r.Weights, end-start), resize(r.Delays, end-start); start == end {
		return
	}
	if d.drawsWeights {
		d.path.Quantiles(r.Weights, r.weightWords[start:end], &d.weightLaw)
	}
	if d.drawsDelays {
		d.path.Quantiles(r.Delays, r.delayWords[start:end], &d.delayLaw)
	}
}

// Lookups appends the places in memory that the rows of some neurons need, whose numbers count from first.
func (d *Drawer) Lookups(dst []unsafe.Pointer, neurons []uint32, first uint32) []unsafe.Pointer {
	if d.degrees != nil {
		for _, neuron := range neurons {
			dst = append(dst, unsafe.Pointer(&d.degrees[int(neuron-first)*d.stride]))
		}
	}
	return dst
}

// draw fills the row with the synapses of one source.
func (d *Drawer) draw(r *Row, source int) {
	r.Targets = r.Targets[:0]
	d.Append(r, source)
	if d.Complete(r, 0, len(r.Targets)); d.drawsWeights && d.unit > 0 {
		for i, weight := range r.Weights {
			r.Weights[i] = kernel.Nearest(weight)
		}
	}
}

// drawSorted is draw with the targets in ascending order.
func (d *Drawer) drawSorted(r *Row, source int) {
	if d.draw(r, source); d.targets != nil {
		return
	}
	r.order = r.order[:0]
	for i, target := range r.Targets {
		r.order = append(r.order, uint64(target)<<32|uint64(i))
	}
	slices.Sort(r.order)
	for i, entry := range r.order {
		r.Targets[i] = uint32(entry >> 32)
	}
	for _, values := range [...][]float32{r.Weights, r.Delays} {
		r.moved = append(r.moved[:0], values...)
		for i, entry := range r.order {
			values[i] = r.moved[uint32(entry)]
		}
	}
}

// eachSource calls visit for every source, on several goroutines, each with a row of its own.
func (d *Drawer) eachSource(ctx context.Context, threads int, visit func(r *Row, source int)) error {
	return team.Batches(ctx, threads, d.Sources, batch(d.outDegree()), func() func(start, end int) {
		r := new(Row)
		return func(start, end int) {
			for source := start; source < end; source++ {
				visit(r, source)
			}
		}
	})
}

// degree returns the number of a source's synapses. It may use the row.
func (d *Drawer) degree(r *Row, source int) int {
	if d.targets == nil {
		return int(d.degrees[source*d.stride])
	}
	r.Targets = d.targets(r.Targets[:0], source)
	return len(r.Targets)
}

func (d *Drawer) weight(r *Row, i int) float64 {
	if !d.drawsWeights {
		return d.Weight.Mean
	}
	return float64(float64(r.Weights[i]) * d.drawnUnit())
}

func (d *Drawer) delay(r *Row, i int) float64 {
	if !d.drawsDelays {
		return d.Delay.Mean
	}
	return float64(r.Delays[i])
}
