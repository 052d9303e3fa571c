package wiring

import (
	"cmp"
	"context"
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// List holds each source's synapses in order of their targets: all those of a
// projection, or those of one band of its delays. It can hold any projection.
type List struct {
	MinDelay      float64 // no synapse has a shorter one
	Targets       []uint32
	Weight, Delay Column
	// The row of a source lies between starts[source × bands] and the next entry.
	starts []int
	bands  int
	size   int // of the target population

	nextDelay float64 // in a redrawn projection, MinDelay of the next band
}

// Column is a property of each synapse of a list.
type Column struct {
	fixed  float64
	drawn  []float32
	unit   float64 // of the drawn values
	listed []float64
}

// At returns the value of the i-th synapse.
func (c *Column) At(i int) float64 {
	switch {
	case c.drawn != nil:
		return float64(float64(c.drawn[i]) * c.unit)
	case c.listed != nil:
		return c.listed[i]
	default:
		return c.fixed
	}
}

func (l *List) row(source uint32) (start, end int) {
	bounds := l.starts[int(source)*l.bands:][:2]
	return bounds[0], bounds[1]
}

// Within returns the range of a source's synapses whose targets lie in a span.
func (l *List) Within(source uint32, span team.Span) (start, end int) {
	first, last := l.row(source)
	row := l.Targets[first:last]
	return first + l.find(row, span.Start), first + l.find(row, span.End)
}

// find returns the number of a row's targets below one. It starts where evenly
// spread targets would put it, since each step of a bisection would miss the cache.
func (l *List) find(row []uint32, target int) int {
	if target == 0 || target == l.size {
		return min(target, 1) * len(row)
	}
	i, least := l.guess(len(row), target), uint32(target)
	for i < len(row) && row[i] < least {
		i++
	}
	for i > 0 && row[i-1] >= least {
		i--
	}
	return i
}

func (l *List) guess(length, target int) int {
	return int(float64(length) * float64(target) / float64(l.size))
}

// PrefetchedRows is how many rows of a list fit the cache at a time.
const PrefetchedRows = 128

// Prefetch starts to load the synapses onto a span of some neurons, whose numbers count from first.
// It uses the scratch space, and returns it for the next call.
func (l *List) Prefetch(path kernel.Path, scratch []unsafe.Pointer, neurons []uint32, first uint32, span team.Span,
) []unsafe.Pointer {
	scratch = scratch[:0]
	for _, neuron := range neurons { // the entries that say where the rows lie
		scratch = append(scratch, unsafe.Pointer(&l.starts[int(neuron-first)*l.bands]))
	}
	path.Prefetch(scratch)
	scratch = scratch[:0]
	for _, neuron := range neurons {
		scratch = l.lines(scratch, neuron-first, span)
	}
	path.Prefetch(scratch)
	return scratch
}

// lines appends the cache lines that a source's synapses onto a span are likely
// to lie in. Past the first few, the processor sees the pattern by itself.
func (l *List) lines(dst []unsafe.Pointer, source uint32, span team.Span) []unsafe.Pointer {
	const line, lines = hugemem.Alignment / 4, 8
	first, last := l.row(source)
	length := last - first
	start, end := first+l.guess(length, span.Start), first+l.guess(length, span.End)
	for i := max(start-line/2, first); i < min(end+line, last, start+lines*line); i += line {
		dst = append(dst, unsafe.Pointer(&l.Targets[i]))
		for _, drawn := range [...][]float32{l.Weight.drawn, l.Delay.drawn} {
			if drawn != nil {
				dst = append(dst, unsafe.Pointer(&drawn[i]))
			}
		}
	}
	return dst
}

// accumulate turns the row lengths, stored from starts[1] on, into starts.
func (l *List) accumulate() int {
	for i := 1; i < len(l.starts); i++ {
		l.starts[i] += l.starts[i-1]
	}
	return l.starts[len(l.starts)-1]
}

func (p *Projection) blankList() List {
	return List{
		size: p.Targets, Weight: Column{fixed: p.Weight.Mean, unit: p.drawnUnit()},
		Delay: Column{fixed: p.Delay.Mean, unit: 1},
	}
}

// fillLists draws the targets twice: once to size the rows and once to fill them.
// The lists of all bands share their tables, in which a source's rows follow each other.
func (d *Drawer) fillLists(ctx context.Context, threads int, memory *hugemem.Pool) error {
	bands := d.bands()
	l := d.blankList()
	l.bands, l.starts = len(bands), make([]int, len(bands)*d.Sources+1)
	err := d.eachSource(ctx, threads, func(r *Row, source int) { l.starts[(source+1)*l.bands] = d.degree(r, source) })
	n := l.accumulate()
	if err == nil {
		l.Targets, err = hugemem.Make[uint32](memory, n)
	}
	if d.weights != nil && err == nil {
		l.Weight.drawn, err = hugemem.Make[float32](memory, n)
	}
	if d.delays != nil && err == nil {
		l.Delay.drawn, err = hugemem.Make[float32](memory, n)
	}
	if err != nil {
		return err
	}
	for i, shortest := range bands {
		band := l
		band.MinDelay, band.starts = shortest, l.starts[i:]
		d.Lists = append(d.Lists, &band)
	}
	d.Synapses = float64(n)
	finder := newBandFinder(bands)
	return d.eachSource(ctx, threads, func(r *Row, source int) {
		d.drawSorted(r, source)
		starts := l.starts[source*l.bands:][:l.bands]
		finder.placeByBand(r, starts)
		store(l.Targets, starts[0], r.Targets, r.places)
		store(l.Weight.drawn, starts[0], r.Weights, r.places)
		store(l.Delay.drawn, starts[0], r.Delays, r.places)
	})
}

// store copies the values of a row into a table, if there is one, from start on:
// to the given places, or in their order if there are none.
func store[T any](table []T, start int, values []T, places []uint32) {
	if table == nil {
		return
	}
	table = table[start:]
	if len(places) == 0 {
		copy(table, values)
	}
	for i, place := range places {
		table[place] = values[i]
	}
}

func (p *Projection) listEdges() {
	edges := p.Edges
	byRow := func(a, b models.Edge) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Target, b.Target))
	}
	if !slices.IsSortedFunc(edges, byRow) {
		// Sorting by every field makes the sums independent of the order in the file.
		edges = slices.Clone(edges)
		slices.SortFunc(edges, func(a, b models.Edge) int {
			return cmp.Or(byRow(a, b), cmp.Compare(a.Delay, b.Delay), cmp.Compare(a.Weight, b.Weight))
		})
	}
	l := &List{MinDelay: p.MinDelay, size: p.Targets, bands: 1, starts: make([]int, p.Sources+1)}
	l.Targets = make([]uint32, len(edges))
	l.Weight.listed, l.Delay.listed = make([]float64, len(edges)), make([]float64, len(edges))
	for i, edge := range edges {
		l.starts[edge.Source+1]++
		l.Targets[i], l.Weight.listed[i], l.Delay.listed[i] = edge.Target, edge.Weight, edge.Delay
	}
	l.accumulate()
	p.Lists = []*List{l}
}

func (p *Projection) listBytes() float64 {
	bytes, column := 8*float64(p.Sources*len(p.bands())), hugemem.Footprint(4*p.Synapses)
	if p.Rule == models.EdgeList {
		return bytes + (4+16+24)*p.Synapses // the targets, the columns, and the copy that is sorted
	}
	if p.weights != nil {
		bytes += column
	}
	if p.delays != nil {
		bytes += column
	}
	return bytes + column
}
