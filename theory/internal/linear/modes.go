package linear

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Mode is an eigenvalue of a matrix.
type Mode struct {
	Value complex128
	// Settled says that the value is accurate. If it is not, it stands for a crowd of eigenvalues around it.
	Settled bool
	// Vector returns the size of each entry of the eigenvector.
	Vector func() []float64
}

// Modes returns the eigenvalues of a that lie near 1 or to the right of it, the rightmost first. It returns all those
// of a small matrix, and none if an entry is not finite.
//
// The method is Arnoldi's, on (pole − a)⁻¹. That draws the large negative eigenvalues of a balanced network together
// around zero, and leaves the wanted ones on the outside, where the method finds them first.
func Modes(a Matrix[float64]) (modes []Mode) {
	const most = 48 // steps
	const pole = math.Sqrt2
	var lu LU[float64]
	if !lu.Factorize(pole, a) {
		return nil
	}
	basis, h, rest := arnoldi(a.Size, min(a.Size, most), lu.Solve)
	var eigen mat.Eigen
	if sum := mat.Sum(h); math.IsNaN(sum-sum) || !eigen.Factorize(h, mat.EigenRight) {
		return nil
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		residual := rest * cmplx.Abs(vectors.At(len(basis)-1, k))
		modes = append(modes, Mode{pole - 1/value, residual < 1e-4*cmplx.Abs(value), func() (sizes []float64) {
			for i := range a.Size {
				var sum complex128
				for j, b := range basis {
					sum += complex(b[i], 0) * vectors.At(j, k)
				}
				sizes = append(sizes, cmplx.Abs(sum))
			}
			return sizes
		}})
	}
	slices.SortStableFunc(modes, func(p, q Mode) int { return cmp.Compare(real(q.Value), real(p.Value)) })
	return modes
}

// arnoldi returns an orthonormal basis of a Krylov space, the operator in that basis, and the length of what the
// operator takes out of the space. Apply overwrites its argument.
func arnoldi(size, steps int, apply func([]float64)) (basis [][]float64, h *mat.Dense, rest float64) {
	x, random := make([]float64, size), rand.NewPCG(1, 1)
	for i := range x {
		x[i] = draw(random)
	}
	h, rest = mat.NewDense(steps+1, steps, nil), floats.Norm(x, 2)
	for k := range steps {
		basis = append(basis, floats.ScaleTo(make([]float64, size), 1/rest, x))
		copy(x, basis[k])
		apply(x)
		before := floats.Norm(x, 2)
		for range 2 { // the second pass removes the rounding errors of the first
			for i, b := range basis {
				overlap := floats.Dot(b, x)
				floats.AddScaled(x, -overlap, b)
				h.Set(i, k, h.At(i, k)+overlap)
			}
		}
		if rest = floats.Norm(x, 2); !(rest > 1e-12*before) { // the space has all distinct eigenvalues
			break
		}
		h.Set(k+1, k, rest)
	}
	return basis, mat.DenseCopyOf(h.Slice(0, len(basis), 0, len(basis))), rest
}

// draw returns an entry of a vector that favours no mode.
func draw(random *rand.PCG) float64 { return float64(random.Uint64()>>11)/(1<<53) - 0.5 }

// Dominant estimates the largest eigenvalue of an operator by the power method. Where several are about as large, the
// estimate has their size and a phase between theirs. Apply overwrites its argument.
func Dominant(size int, apply func([]complex128)) (value complex128) {
	const most = 40 // steps
	x, y, random := make([]complex128, size), make([]complex128, size), rand.NewPCG(1, 1)
	for i := range y {
		y[i] = complex(draw(random), draw(random))
	}
	length := func() float64 { return math.Sqrt(real(cmplxs.Dot(y, y))) }
	for range most {
		cmplxs.ScaleRealTo(x, 1/length(), y)
		copy(y, x)
		apply(y)
		before := value
		if value = cmplx.Rect(length(), cmplx.Phase(cmplxs.Dot(x, y))); value == 0 ||
			!(cmplx.Abs(value-before) > 1e-9*cmplx.Abs(value)) {
			break
		}
	}
	return value
}
