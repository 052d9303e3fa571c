package estimate

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

func TestPowerFFTMatchesGonum(t *testing.T) {
	rng := newRandom(1)
	for _, length := range []int{16, 18, 50, 60, 64, 720, 5000} {
		signal, power := make([]float64, length), make([]float64, length/2)
		for i := range signal {
			signal[i] = rng.NormFloat64()
		}
		newPowerFFT(length).addPower(power, signal)
		for k, c := range fourier.NewFFT(length).Coefficients(nil, signal)[1 : length/2] {
			if want := special.Square(cmplx.Abs(c)); !(math.Abs(power[k+1]-want) < 1e-9*float64(length)) {
				t.Fatalf("length %d: the power at %d is %g, want %g", length, k+1, power[k+1], want)
			}
		}
	}
}

func TestStudentTMatchesGonum(t *testing.T) {
	for _, dof := range []float64{12, 15.5, 31, 500} {
		for _, p := range []float64{0.95, 0.975, 0.9975} {
			want := distuv.StudentsT{Sigma: 1, Nu: dof}.Quantile(p)
			if got := StudentT(p, dof); !(math.Abs(got/want-1) <= 1e-4) {
				t.Errorf("the quantile %g at %g degrees of freedom is %g, want %g", p, dof, got, want)
			}
		}
	}
}
