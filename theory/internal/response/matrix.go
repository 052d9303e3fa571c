package response

import (
	"math"
	"math/cmplx"
)

// matrix is a square complex matrix, by rows. gonum has no factorization for those.
type matrix [][]complex128

func newMatrix(n int) matrix {
	m, entries := make(matrix, n), make([]complex128, n*n)
	for i := range m {
		m[i] = entries[i*n : (i+1)*n]
	}
	return m
}

// norm returns the largest sum of a row's absolute values, which no eigenvalue exceeds.
func (m matrix) norm() (largest float64) {
	for _, row := range m {
		sum := 0.0
		for _, x := range row {
			sum += cmplx.Abs(x)
		}
		largest = max(largest, sum)
	}
	return largest
}

// times returns the product with a vector.
func (m matrix) times(x []complex128) []complex128 {
	y := make([]complex128, len(m))
	for i, row := range m {
		for j, entry := range row {
			y[i] += entry * x[j]
		}
	}
	return y
}

// closeLoop overwrites m, and returns det(1 − m). If inverse is not nil, it is set to
// (1 − m)⁻¹. The method is Gauss–Jordan elimination with partial pivoting.
func (m matrix) closeLoop(inverse matrix) complex128 {
	for i, row := range m {
		for j := range row {
			row[j] = -row[j]
		}
		if row[i]++; inverse != nil {
			inverse[i][i] = 1
		}
	}
	size := func(x complex128) float64 { return math.Abs(real(x)) + math.Abs(imag(x)) }
	det := complex(1, 0)
	for k := range m {
		pivot := k
		for i := k + 1; i < len(m); i++ {
			if size(m[i][k]) > size(m[pivot][k]) {
				pivot = i
			}
		}
		if pivot != k {
			if m[k], m[pivot], det = m[pivot], m[k], -det; inverse != nil {
				inverse[k], inverse[pivot] = inverse[pivot], inverse[k]
			}
		}
		if det *= m[k][k]; m[k][k] == 0 {
			return 0
		}
		for i := range m {
			if i == k || i < k && inverse == nil || m[i][k] == 0 {
				continue
			}
			factor := m[i][k] / m[k][k]
			subtractScaled(m[i][k:], factor, m[k][k:])
			if inverse != nil {
				subtractScaled(inverse[i], factor, inverse[k])
			}
		}
	}
	for i, row := range inverse {
		scale := 1 / m[i][i]
		for j := range row {
			row[j] *= scale
		}
	}
	return det
}

func subtractScaled(dst []complex128, factor complex128, src []complex128) {
	for j, x := range src {
		dst[j] -= factor * x
	}
}
