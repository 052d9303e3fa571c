package wiring

import (
	"cmp"
	"context"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// List holds each source's synapses in order of their targets. It can hold any
// projection, and rounds nothing.
type List struct {
	Targets       []uint32
	Weight, Delay Column
	starts        []int
}

// Column is a property of each synapse of a list.
type Column struct {
	fixed  float64
	drawn  []float32
	listed []float64
}

// At returns the value of the i-th synapse.
func (c *Column) At(i int) float64 {
	switch {
	case c.drawn != nil:
		return float64(c.drawn[i])
	case c.listed != nil:
		return c.listed[i]
	default:
		return c.fixed
	}
}

// Within returns the range of a source's synapses whose targets lie in a span.
func (l *List) Within(source uint32, span team.Span) (start, end int) {
	row := l.Targets[l.starts[source]:l.starts[source+1]]
	start, _ = slices.BinarySearch(row, uint32(span.Start))
	length, _ := slices.BinarySearch(row[start:], uint32(span.End))
	start += l.starts[source]
	return start, start + length
}

// accumulate turns the row lengths, stored from starts[1] on, into starts.
func (l *List) accumulate() int {
	for i := 1; i < len(l.starts); i++ {
		l.starts[i] += l.starts[i-1]
	}
	return l.starts[len(l.starts)-1]
}

// fillList draws the targets twice: once to size the rows and once to fill them.
func (p *Projection) fillList(ctx context.Context, threads int, targets rule, memory *hugemem.Pool) (err error) {
	l := &List{starts: make([]int, p.Sources+1), Weight: Column{fixed: p.Weight.Mean}, Delay: Column{fixed: p.Delay.Mean}}
	if err := p.eachRow(ctx, threads, targets, func(r *row, source int) { l.starts[source+1] = len(r.targets) }); err != nil {
		return err
	}
	n := l.accumulate()
	l.Targets, err = hugemem.Make[uint32](memory, n)
	if p.weights != nil && err == nil {
		l.Weight.drawn, err = hugemem.Make[float32](memory, n)
	}
	if p.delays != nil && err == nil {
		l.Delay.drawn, err = hugemem.Make[float32](memory, n)
	}
	if err != nil {
		return err
	}
	p.List, p.Synapses = l, float64(n)
	return p.eachRow(ctx, threads, targets, func(r *row, source int) {
		p.draw(r, source)
		copy(l.Targets[l.starts[source]:], r.targets)
		if p.weights != nil {
			copy(l.Weight.drawn[l.starts[source]:], r.weights)
		}
		if p.delays != nil {
			copy(l.Delay.drawn[l.starts[source]:], r.delays)
		}
	})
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
	l := &List{starts: make([]int, p.Sources+1), Targets: make([]uint32, len(edges))}
	l.Weight.listed, l.Delay.listed = make([]float64, len(edges)), make([]float64, len(edges))
	for i, edge := range edges {
		l.starts[edge.Source+1]++
		l.Targets[i], l.Weight.listed[i], l.Delay.listed[i] = edge.Target, edge.Weight, edge.Delay
	}
	l.accumulate()
	p.List = l
}

func (p *Projection) listBytes() float64 {
	perSynapse := 4.0
	if p.Rule == models.EdgeList {
		perSynapse += 16 + 24 // the columns, and the copy that is sorted
	}
	if p.weights != nil {
		perSynapse += 4
	}
	if p.delays != nil {
		perSynapse += 4
	}
	return perSynapse*p.Synapses + 8*float64(p.Sources)
}
