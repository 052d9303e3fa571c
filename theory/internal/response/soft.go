package response

import (
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

// SoftestDirection returns the largest factor by which one pass through the network repeats a slow change of
// the rates, and the population that this change moves most. The state loses its stability at a gain of 1.
func (a *Analysis) SoftestDirection() (gain float64, population int) {
	w := a.feedback(a.samples[0].point)
	slow := mat.NewDense(len(w), len(w), nil)
	slow.Apply(func(row, column int, _ float64) float64 { return real(w[row][column]) }, slow)
	var eigen mat.Eigen
	if sum := mat.Sum(slow); sum-sum != 0 || !eigen.Factorize(slow, mat.EigenRight) {
		return 0, 0
	}
	values, top := eigen.Values(nil), 0
	for i, value := range values {
		if real(value) > real(values[top]) {
			top = i
		}
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	for i := range a.populations() {
		if cmplx.Abs(vectors.At(i, top)) > cmplx.Abs(vectors.At(population, top)) {
			population = i
		}
	}
	return real(values[top]), population
}
