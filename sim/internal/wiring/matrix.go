package wiring

import (
	"context"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/team"
)

const blockWords = kernel.Block / kernel.Word

// Matrix has one bit for each pair of source and target. It suits dense
// projections with one weight and one delay.
//
// The matrices of a source population share their rows, ordered by the part
// that owns the targets, so that a thread reads one stretch of memory for each
// spike.
type Matrix struct {
	bits        []uint64
	stride      int
	columns     []int // for each block of targets, its first word in a row
	interleaved bool  // the bit order of [kernel.Path.CountRows]
}

// Rows returns the columns of a span that one part owns. The caller chooses
// the sources.
func (m *Matrix) Rows(span team.Span) kernel.Rows {
	first := m.columns[span.Start/kernel.Block]
	return kernel.Rows{Bits: m.bits[first:], Stride: m.stride, Ahead: span.Blocks() * blockWords}
}

// Stride returns the number of words from one row to the next.
func (m *Matrix) Stride() int { return m.stride }

func (m *Matrix) bit(target uint32) uint32 {
	if m.interleaved {
		return kernel.Interleave(target)
	}
	return target
}

// layOutMatrices allocates the matrices of projections with one source population.
func (w *Wiring) layOutMatrices(projections []*Projection, interleaved bool) error {
	for _, p := range projections {
		p.Matrix = &Matrix{interleaved: interleaved}
	}
	stride := 0
	for _, spans := range w.Parts {
		for _, span := range spans {
			for _, p := range projections {
				for block := 0; p.To == span.Population && block < span.Blocks(); block++ {
					p.Matrix.columns = append(p.Matrix.columns, stride)
					stride += blockWords
				}
			}
		}
	}
	bits, err := hugemem.Make[uint64](&w.memory, stride*projections[0].Sources)
	for _, p := range projections {
		p.Matrix.bits, p.Matrix.stride = bits, stride
	}
	return err
}

func (d *Drawer) fillMatrix(ctx context.Context, threads int) error {
	var places [kernel.Block]uint16
	for i := range places {
		places[i] = uint16(d.Matrix.bit(uint32(i)))
	}
	var synapses atomic.Int64
	err := d.eachSource(ctx, threads, func(r *Row, source int) {
		d.draw(r, source)
		bits, columns := d.Matrix.bits[source*d.Matrix.stride:], d.Matrix.columns
		for _, target := range r.Targets {
			place := places[target%kernel.Block]
			bits[columns[target/kernel.Block]+int(place/64)] |= 1 << (place % 64)
		}
		synapses.Add(int64(len(r.Targets)))
	})
	d.Synapses = float64(synapses.Load())
	return err
}

func (p *Projection) matrixBytes() float64 {
	return float64(p.Sources) * float64(team.Span{End: p.Targets}.Padded(kernel.Block)) / 8
}
