package ensemble

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// denoise takes the noise out of several measurements of one correlation, of which the absolute value would
// otherwise add it up. It returns the number of bins beyond which nothing is left.
//
// The lags are cut into octaves, and each octave is written as a sum of cosines. Those that do not stand out in the
// mean over the measurements are dropped (hard thresholding; Donoho and Johnstone 1994). So a decay and a faint
// ringing both survive. The noise is taken from the scatter, and as at least floor in each bin of the mean.
func denoise(curves [][]float64, floor float64) (reach int) {
	const firstOctave = 32
	before := true // whether the octave before held anything
	for from, to := 0, firstOctave; from < len(curves[0]); from, to = to, min(2*to, len(curves[0])) {
		fft := fourier.NewQuarterWaveFFT(to - from)
		for _, c := range curves {
			fft.CosSequence(c[from:to], c[from:to])
		}
		// The transform gives noise of the variance 1 in each bin the variance 8n, and twice that in the mean.
		keep := standOut(curves, from, to, 8*float64(to-from)*floor*floor)
		found := slices.Contains(keep, true)
		// A tail goes on after it has sunk into the noise, so the mean is kept for one more octave.
		if keep[0] = keep[0] || before; keep[0] || found {
			reach = to
		}
		before = found
		for _, c := range curves {
			for j := range keep {
				if c[from+j] /= 4 * float64(to-from); !keep[j] {
					c[from+j] = 0
				}
			}
			fft.CosCoefficients(c[from:to], c[from:to])
		}
	}
	return reach
}

// standOut tells which of some coefficients do. The one after each counts too.
func standOut(curves [][]float64, from, to int, leastVariance float64) []bool {
	const neighbours = 2 // on each side, that help to estimate a variance
	n := to - from
	rounds := float64(len(curves))
	means, variances, memories := make([]float64, n), make([]float64, n), make([]float64, n)
	values := make([]float64, len(curves))
	for j := range n {
		for i, c := range curves {
			values[i] = c[from+j]
		}
		means[j], variances[j] = stat.MeanVariance(values, nil)
		floats.AddConst(-means[j], values)
		memories[j] = (floats.Dot(values[1:], values[:len(values)-1]) + variances[j]) / (rounds - 1)
	}
	// variance returns that of the mean of some coefficients. Each round hands a little of its noise to the next.
	variance := func(from, to int) float64 {
		each := floats.Sum(variances[from:to])
		if each == 0 {
			return 0
		}
		return each / float64(to-from) / rounds * chainFactor(floats.Sum(memories[from:to])/each)
	}
	keep := make([]bool, n+1)
	for j, mean := range means {
		noise := max(leastVariance, variance(max(0, j-neighbours), min(n, j+neighbours+1)))
		if j == 0 { // the plateau's error is in this one alone
			noise = max(2*noise, variance(0, 1))
		}
		// The threshold rises so that, of all coefficients, noise alone lets one pass in under 1% of the octaves.
		if mean*mean > (9+4*math.Log1p(float64(j)))*noise {
			keep[j], keep[j+1] = true, true
		}
	}
	return keep[:n]
}

// atZero returns the limit of each curve at lag 0, where the first bin averages over a cusp. It fits a parabola to
// the bins that follow, and to as many of them, up to most, as give the same result as fewer do.
func atZero(curves [][]float64, most int) []float64 {
	var best []float64
	for n := 4; n == 4 || n <= min(most, len(curves[0])-1); n *= 2 {
		powers, values := mat.NewDense(n, 3, nil), mat.NewDense(n, len(curves), nil)
		for k := range n {
			x := float64(k+1) / float64(n)
			powers.SetRow(k, []float64{1, x, x * x})
			for i, c := range curves {
				values.Set(k, i, c[k+1])
			}
		}
		var fit mat.Dense
		_ = fit.Solve(powers, values) // the powers have full rank
		if best != nil {
			var change mat.VecDense
			change.SubVec(fit.RowView(0), mat.NewVecDense(len(best), best))
			if mean, stderr := meanAndError(change.RawVector().Data); math.Abs(mean) > 3*stderr {
				break
			}
		}
		best = fit.RawRowView(0)
	}
	return best
}
