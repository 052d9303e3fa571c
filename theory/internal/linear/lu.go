// Package linear has the linear algebra of the sparse matrices that couple populations: their factors, and
// their outermost eigenvalues. gonum has neither for sparse matrices, and no factors for complex ones.
package linear

import (
	"cmp"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
)

// Number is the type of a matrix's entries.
type Number interface{ float64 | complex128 }

// Entry is an entry of a sparse matrix.
type Entry[T Number] struct {
	Row, Column int32
	Value       T
}

// Matrix is a sparse square matrix. Entries in the same place add up.
type Matrix[T Number] struct {
	Size    int
	Entries []Entry[T]
}

// Add appends an entry.
func (m *Matrix[T]) Add(row, column int, value T) {
	m.Entries = append(m.Entries, Entry[T]{int32(row), int32(column), value})
}

// LU holds the factors of shift − A, for a sparse matrix A. The zero value is ready for [LU.Factorize], and using it
// again saves its memory.
//
// The method is Gaussian elimination that skips zeros, and takes the emptiest columns first. A population whose axons
// stay in its own area then costs next to nothing, and the cubic work is left to those that connect the areas.
type LU[T Number] struct {
	// Negligible is the size, relative to the pivot, up to which an entry of the factors is left out. Weak couplings
	// then fill in few others.
	Negligible float64

	rows, columns []int // of A, in the order of their elimination
	lower, upper  [][]term[T]
	pivots        []T
	odd           bool // the number of swapped rows

	storage []T
	dense   [][]T // the rows of storage
	scratch []int
	terms   []term[T]
	// filled has a bit for each entry that may not be zero. Word w of row i is at w·n + i.
	filled []uint64
}

// term is an entry of a row.
type term[T Number] struct {
	column int
	value  T
}

// Factorize reports whether the matrix is regular. If it is not, the other methods give numbers that are not finite.
func (lu *LU[T]) Factorize(shift T, a Matrix[T]) (regular bool) {
	n, dense := a.Size, lu.spread(shift, a)
	size, addScaled := operations[T]()
	lu.lower, lu.upper, lu.pivots = resized(lu.lower, n), resized(lu.upper, n), resized(lu.pivots, n)
	lu.terms, lu.odd, regular = lu.terms[:0], false, true
	below := lu.scratch // the rows that have an entry in the pivot's column
	for k := range n {
		pivot, largest := k, 10*size(dense[k][k]) // the diagonal is preferred, since it keeps the zeros
		below = below[:0]
		for i, word := range lu.filled[k/64*n:][k+1 : n] {
			if word>>(k%64)&1 != 0 {
				below = append(below, k+1+i)
			}
		}
		for _, i := range below {
			if x := size(dense[i][k]); x > largest {
				pivot, largest = i, x
			}
		}
		if pivot != k {
			dense[k], dense[pivot], lu.odd = dense[pivot], dense[k], !lu.odd
			lu.rows[k], lu.rows[pivot] = lu.rows[pivot], lu.rows[k]
			for w := 0; w < len(lu.filled); w += n {
				lu.filled[w+k], lu.filled[w+pivot] = lu.filled[w+pivot], lu.filled[w+k]
			}
		}
		row := dense[k]
		lu.collect(k, row, size)
		regular = regular && size(row[k]) > 0
		for w := k / 64 * n; w < len(lu.filled); w += n {
			for _, i := range below {
				lu.filled[w+i] |= lu.filled[w+k]
			}
		}
		inverse := 1 / row[k]
		for _, i := range below {
			other := dense[i]
			if other[k] *= inverse; size(other[k]) <= lu.Negligible {
				other[k] = 0
			} else if factor := -other[k]; 3*len(lu.upper[k]) > n-k+8 {
				addScaled(other[k+1:], factor, row[k+1:])
			} else {
				for _, t := range lu.upper[k] {
					other[t.column] += factor * t.value
				}
			}
		}
	}
	return regular
}

// spread orders the columns, and returns shift − a as a dense matrix with rows and columns in that order.
func (lu *LU[T]) spread(shift T, a Matrix[T]) [][]T {
	n := a.Size
	lu.scratch, lu.dense = resized(lu.scratch, n), resized(lu.dense, n)
	counts := lu.scratch
	clear(counts)
	for _, e := range a.Entries {
		if e.Value != 0 {
			counts[e.Column]++
		}
	}
	lu.columns = resized(lu.columns, n)
	for i := range lu.columns {
		lu.columns[i] = i
	}
	slices.SortStableFunc(lu.columns, func(i, j int) int { return cmp.Compare(counts[i], counts[j]) })
	lu.rows = append(lu.rows[:0], lu.columns...)

	stride := n | 1 // with a power of two, the entries of a column would compete for one set of the cache
	lu.storage = resized(lu.storage, n*stride)
	clear(lu.storage)
	lu.filled = resized(lu.filled, (n+63)/64*n)
	clear(lu.filled)
	dense, place := lu.dense, counts
	for k, column := range lu.columns {
		dense[k], place[column] = lu.storage[k*stride:][:n], k
		dense[k][k], lu.filled[k/64*n+k] = shift, 1<<(k%64)
	}
	for _, e := range a.Entries {
		if i, j := place[e.Row], place[e.Column]; e.Value != 0 {
			dense[i][j] -= e.Value
			lu.filled[j/64*n+i] |= 1 << (j % 64)
		}
	}
	return dense
}

// collect keeps the entries of the k-th row that are not zero.
func (lu *LU[T]) collect(k int, row []T, size func(T) float64) {
	terms, first, diagonal := lu.terms, len(lu.terms), len(lu.terms)
	least := lu.Negligible * size(row[k])
	for w := 0; 64*w < len(row); w++ {
		for word := lu.filled[w*len(row)+k]; word != 0; word &= word - 1 {
			if j := 64*w + bits.TrailingZeros64(word); j < k && row[j] != 0 || j > k && !(size(row[j]) <= least) {
				if terms = append(terms, term[T]{j, row[j]}); j < k {
					diagonal++
				}
			}
		}
	}
	lu.terms, lu.lower[k], lu.pivots[k], lu.upper[k] = terms, terms[first:diagonal], row[k], terms[diagonal:]
}

// LogDet returns the logarithm of the determinant. Its phase is the sum of those of the pivots. So where the norm of A
// is below a positive shift, it is on the branch that tends to zero with A.
func (lu *LU[T]) LogDet() (sum complex128) {
	switch pivots := any(lu.pivots).(type) {
	case []float64:
		for _, pivot := range pivots {
			sum += cmplx.Log(complex(pivot, 0))
		}
	case []complex128:
		for _, pivot := range pivots {
			sum += cmplx.Log(pivot)
		}
	}
	if lu.odd {
		sum -= complex(0, math.Copysign(math.Pi, imag(sum)))
	}
	return sum
}

// Solve overwrites x with (shift − A)⁻¹ x.
func (lu *LU[T]) Solve(x []T) {
	y := make([]T, len(x))
	less := func(sum T, terms []term[T]) T {
		for _, t := range terms {
			sum -= t.value * y[t.column]
		}
		return sum
	}
	for k, row := range lu.rows {
		y[k] = less(x[row], lu.lower[k])
	}
	for k, column := range slices.Backward(lu.columns) {
		y[k] = less(y[k], lu.upper[k]) / lu.pivots[k]
		x[column] = y[k]
	}
}

// Inverse returns the rows of (shift − A)⁻¹. They last until the next call of Factorize.
func (lu *LU[T]) Inverse() [][]T {
	const block = 64 // columns, which are solved together while they stay in the cache
	n := len(lu.pivots)
	_, addScaled := operations[T]()
	inverse, work := lu.dense, make([]T, n*min(n, block))
	for i := range inverse {
		inverse[i] = lu.storage[i*n:][:n]
	}
	for first := 0; first < n; first += block {
		width := min(block, n-first)
		y := func(k int) []T { return work[k*width:][:width] }
		clear(work)
		for k := first; k < n; k++ { // the rows before these stay zero
			if k < first+width {
				y(k)[k-first] = 1
			}
			for _, t := range lu.lower[k] {
				if t.column >= first {
					addScaled(y(k), -t.value, y(t.column))
				}
			}
		}
		for k, column := range slices.Backward(lu.columns) {
			row, scale := y(k), 1/lu.pivots[k]
			for _, t := range lu.upper[k] {
				addScaled(row, -t.value, y(t.column))
			}
			for j := range row {
				row[j] *= scale
				inverse[column][lu.rows[first+j]] = row[j]
			}
		}
	}
	return inverse
}

// operations returns a cheap norm of a number, and gonum's vector code for dst += factor·src.
func operations[T Number]() (size func(T) float64, addScaled func(dst []T, factor T, src []T)) {
	if size, isReal := any(math.Abs).(func(T) float64); isReal {
		addScaled, _ = any(floats.AddScaled).(func([]T, T, []T))
		return size, addScaled
	}
	size, _ = any(func(x complex128) float64 { return math.Abs(real(x)) + math.Abs(imag(x)) }).(func(T) float64)
	addScaled, _ = any(cmplxs.AddScaled).(func([]T, T, []T))
	return size, addScaled
}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
