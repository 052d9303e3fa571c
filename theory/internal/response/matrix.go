package response

import (
	"math"
	"sync"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/linear"
)

// closed is the loop at one point, with the factors of 1 − W. It is large, so [closed.release] hands its memory on.
type closed struct {
	*point
	w     linear.Matrix[complex128] // its entries have the same places at every point
	means []complex128              // of each path's transmission
	linear.LU[complex128]
}

var spare = sync.Pool{New: func() any { return new(closed) }}

// open returns W, without its factors.
func (l *Loop) open(p *point) *closed {
	c, _ := spare.Get().(*closed)
	c.point, c.means = p, c.means[:0]
	c.w.Size, c.w.Entries = l.activities*l.populations(), c.w.Entries[:0]
	for path := range l.paths {
		t := l.transmit(p, path)
		c.means = append(c.means, t.mean)
		l.eachEntry(p, path, &t, func(row, column int, linear, quadratic complex128) {
			c.w.Add(row, column, linear+quadratic)
		})
	}
	return c
}

func (l *Loop) close(p *point) *closed {
	c := l.open(p)
	if c.Negligible = 0; l.isLarge() { // at high frequencies, the spread of long delays leaves little of their paths
		c.Negligible = 1e-7
	}
	c.Factorize(1, c.w)
	return c
}

func (c *closed) release() { spare.Put(c) }

// norm returns the largest sum of the absolute values in a row of W, which no eigenvalue exceeds.
func (c *closed) norm() (largest float64) {
	sums := make([]float64, c.w.Size)
	for _, e := range c.w.Entries {
		sums[e.Row] += math.Sqrt(squared(e.Value))
		largest = max(largest, sums[e.Row])
	}
	return largest
}

// resonance returns the largest eigenvalue of (1 − W)⁻¹ − 1, which is infinite at a mode.
func (c *closed) resonance() complex128 {
	before := make([]complex128, c.w.Size)
	return linear.Dominant(c.w.Size, func(x []complex128) {
		copy(before, x)
		c.Solve(x)
		for i := range x {
			x[i] -= before[i]
		}
	})
}

// atPoints returns the result of some work at each of n points. It uses all cores if a point is worth that.
func atPoints[T any](l *Loop, n int, work func(i int) T) []T {
	results := make([]T, n)
	parallel.If(l.populations() >= parallel.Fewest, n, func(i int) { results[i] = work(i) })
	return results
}

func newTable[T any](n int) [][]T {
	rows, entries := make([][]T, n), make([]T, n*n)
	for i := range rows {
		rows[i] = entries[i*n : (i+1)*n : (i+1)*n]
	}
	return rows
}
