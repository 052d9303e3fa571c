package linear

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// sparse returns a matrix with about five entries in a row, some of them large, and the same as a dense one.
func sparse(n int, seed uint64) (Matrix[float64], *mat.Dense) {
	r, m, dense := rand.New(rand.NewPCG(seed, 1)), Matrix[float64]{Size: n}, mat.NewDense(n, n, nil)
	for range 5 * n {
		i, j, x := r.IntN(n), r.IntN(n), r.NormFloat64()*math.Exp(2*r.NormFloat64())
		m.Add(i, j, x)
		dense.Set(i, j, dense.At(i, j)+x)
	}
	return m, dense
}

func near(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.10g, want %.10g", what, got, want)
	}
}

func TestFactorsMatchDenseOnes(t *testing.T) {
	var lu LU[float64] // used again, at other sizes
	for seed, n := range []int{150, 1, 2, 7, 64, 65, 129} {
		const shift = 0.3
		m, dense := sparse(n, uint64(seed))
		dense.Scale(-1, dense)
		for i := range n {
			dense.Set(i, i, dense.At(i, i)+shift)
		}
		var want mat.Dense
		if err := want.Inverse(dense); err != nil || !lu.Factorize(shift, m) {
			t.Fatal("the matrix counts as singular", err)
		}
		size, sign := mat.LogDet(dense)
		near(t, "determinant", cmplx.Exp(lu.LogDet()-complex(size, 0)), complex(sign, 0), 1e-8)
		x, tolerance := make([]float64, n), 1e-8*mat.Norm(&want, 1)
		x[n/2] = 1
		lu.Solve(x)
		for i, row := range lu.Inverse() {
			near(t, "solution", complex(x[i], 0), complex(want.At(i, n/2), 0), tolerance)
			for j, entry := range row {
				near(t, "inverse", complex(entry, 0), complex(want.At(i, j), 0), tolerance)
			}
		}
	}
}

// 1 − m is [[0, −2i], [−3, −3]], whose first pivot is zero.
func TestComplexFactorsNeedPivoting(t *testing.T) {
	var lu LU[complex128]
	lu.Factorize(1, Matrix[complex128]{2, []Entry[complex128]{{0, 0, 1}, {0, 1, 2i}, {1, 0, 3}, {1, 1, 4}}})
	near(t, "determinant", cmplx.Exp(lu.LogDet()), -6i, 1e-14)
	for i, row := range lu.Inverse() {
		for j, want := range [][]complex128{{-0.5i, -1. / 3}, {0.5i, 0}}[i] {
			near(t, "inverse", row[j], want, 1e-14)
		}
	}
	if lu.Factorize(1, Matrix[complex128]{2, []Entry[complex128]{{0, 0, 1}}}) {
		t.Error("a singular matrix counts as regular")
	}
}

// Each pair is a balanced circuit with the eigenvalues −20 and a given one. The pairs form a chain, which changes none.
func TestModesFindTheRightmostAmongMany(t *testing.T) {
	for _, rightmost := range []float64{0.95, 1.02, 3, 40} {
		const pairs, special = 500, 137
		m := Matrix[float64]{Size: 2 * pairs}
		for k := range pairs {
			value := 0.8 * float64(k) / pairs
			if k == special {
				value = rightmost
			}
			m.Add(2*k, 2*k, 2*value+20)
			m.Add(2*k, 2*k+1, -2*value-40)
			m.Add(2*k+1, 2*k, value+20)
			m.Add(2*k+1, 2*k+1, -value-40)
			if k > 0 {
				m.Add(2*k, 2*k-2, 0.001)
			}
		}
		mode := Modes(m)[0]
		near(t, "eigenvalue", mode.Value, complex(rightmost, 0), 1e-4*rightmost)
		if v := mode.Vector(); !mode.Settled || !(math.Abs(v[2*special]/v[2*special+1]-2) < 1e-3) {
			t.Errorf("the mode at %g is not settled, or has another shape than (2, 1)", rightmost)
		}
	}
}
