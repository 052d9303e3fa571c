package compare

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	segmentBins  = 1000    // 0.5 s, which resolves 2 Hz
	activityBins = 1 << 23 // the population spectrum takes the first 70 minutes
)

// A periodogram is the spectrum of a population's summed activity, for one neuron.
type periodogram struct {
	spacing float64   // in Hz; power[k] is at (k+1)·spacing
	power   []float64 // in Hz
	dof     float64
}

// periodogram averages over half-overlapping segments with a Hann window
// (Welch 1967), for the neurons from lo up to hi.
func (r *recording) periodogram(lo, hi int) periodogram {
	activity := make([]float64, min(r.bins, activityBins))
	length := min(segmentBins, len(activity)/2) &^ 1
	if length < 8 {
		return periodogram{}
	}
	perSecond := 1 / r.width
	for _, t := range r.times[r.starts[lo]:r.starts[hi]] {
		if bin := int(t * perSecond); bin < len(activity) {
			activity[bin]++
		}
	}
	mean := stat.Mean(activity, nil)

	window := make([]float64, length)
	for i := range window {
		sine := math.Sin(math.Pi * float64(i) / float64(length))
		window[i] = sine * sine
	}
	p := periodogram{spacing: perSecond / float64(length), power: make([]float64, length/4)}
	fft, segment := fourier.NewFFT(length), make([]float64, length)
	var coefficients []complex128
	segments := 0.0
	for ; len(activity) >= length; activity = activity[length/2:] {
		for i, weight := range window {
			segment[i] = weight * (activity[i] - mean)
		}
		coefficients = fft.Coefficients(coefficients, segment)
		for k := range p.power {
			c := coefficients[k+1]
			p.power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
		segments++
	}
	floats.Scale(perSecond/(segments*floats.Dot(window, window)*float64(hi-lo)), p.power)
	p.dof = 36 * segments * segments / (19*segments - 1) // neighbours correlate by 1/6
	return p
}

// populationSpectrum takes its band from the χ² distribution for one network,
// and from the scatter for several.
func (m *moments) populationSpectrum() Curve {
	var curve Curve
	first := m.periodograms[0]
	if len(first.power) == 0 {
		return curve
	}
	chi := distuv.ChiSquared{K: first.dof}
	low, high := first.dof/chi.Quantile(0.975), first.dof/chi.Quantile(0.025)
	values := make([]float64, len(m.periodograms))
	for k := range first.power {
		for network, p := range m.periodograms {
			values[network] = p.power[k] / m.rate.value
		}
		e := Estimate{Value: values[0], Low: low * values[0], High: high * values[0]}
		if n := float64(len(values)); n > 1 {
			mean, between := stat.MeanVariance(values, nil)
			e = newEstimate(mean, variance{between / n, n - 1}).nonNegative()
		}
		curve.append(float64(k+1)*first.spacing, e)
	}
	return curve
}
