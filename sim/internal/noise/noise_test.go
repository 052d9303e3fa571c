package noise

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
)

const step = 1e-3

var spectra = map[string]models.Noise{
	"white":     {Kind: models.GammaTrains, Gain: 1, Rate: 2, CV: 1},
	"slow":      {Kind: models.OrnsteinUhlenbeck, SD: 3, Tau: 0.1},
	"fast":      {Kind: models.OrnsteinUhlenbeck, SD: 3, Tau: step / 2},
	"regular":   {Kind: models.GammaTrains, Gain: 1, Rate: 5, CV: 0.3},
	"bursty":    {Kind: models.GammaTrains, Gain: 1, Rate: 0.7, CV: 1.5},
	"resonance": {Kind: models.Tabulated, Frequencies: []float64{0, 35, 40, 45}, Density: []float64{1, 1, 20, 0.5}},
}

func start(f *Filter, n int) *Source {
	paths, generators := kernel.Supported(), make([]kernel.Generator, (n+kernel.Block-1)/kernel.Block)
	stream := random.New(1, random.Noise, 0, 0)
	for i := range generators {
		generators[i].Seed(stream.Uint64)
	}
	return f.Start(paths[len(paths)-1], generators, n, 1)
}

// power returns the spectrum that the taps and interpolators imply, images included.
func (f *Filter) power(frequency float64) float64 {
	amplitude := func(taps []float32, share float64) (sum float64) {
		for k, tap := range taps {
			sum += float64(tap) * math.Cos(2*math.Pi*share*(float64(k)-float64(len(taps)-1)/2))
		}
		return sum
	}
	total, passed, rate := 0.0, 1.0, 1/step
	for _, taps := range f.levels {
		total += math.Pow(passed*amplitude(taps, frequency/rate), 2) / rate
		rate /= 2
		passed *= (1 + amplitude(halfway, frequency/rate)) / 2
	}
	return total
}

func TestDesignFollowsTheSpectrumAtEveryFrequency(t *testing.T) {
	for name, noise := range spectra {
		filter, worst, taps := Design(step, noise.Spectrum), 0.0, []int{}
		// Any sampled spectrum is flat at the Nyquist frequency, so the last stretch cannot follow a slope.
		for f := 0.01; f < 0.45/step; f *= 1.01 {
			worst = max(worst, math.Abs(filter.power(f)/noise.Spectrum(f)-1))
		}
		for _, level := range filter.levels {
			taps = append(taps, len(level))
		}
		t.Logf("%s: off by at most %.2f%%, misfit %.4f, with %v taps", name, 100*worst, filter.Misfit, taps)
		// A table has corners, which any finite filter rounds off.
		limit := map[bool]float64{false: 0.02, true: 0.2}[noise.Kind == models.Tabulated]
		if !(worst <= limit && filter.Misfit <= tolerance) {
			t.Errorf("%s: the spectrum is off by %v, and the misfit is %v", name, worst, filter.Misfit)
		}
	}
	if Design(step, func(float64) float64 { return 0 }) != nil {
		t.Error("a spectrum of zero gets a filter")
	}
}

func TestSamplesHaveTheSpectrum(t *testing.T) {
	if testing.Short() {
		t.Skip("needs many samples")
	}
	const length, neurons = 1 << 14, kernel.Word
	fft := fourier.NewFFT(length)
	for name, noise := range spectra {
		source, rows := start(Design(step, noise.Spectrum), neurons), make([]float32, length*neurons)
		for i := range length {
			source.Add(rows[i*neurons:][:neurons])
		}
		ratios, series := make([]float64, length/2+1), make([]float64, length)
		for neuron := range neurons {
			for i := range series {
				series[i] = float64(rows[i*neurons+neuron]) * (1 - math.Cos(2*math.Pi*float64(i)/length))
			}
			for k, c := range fft.Coefficients(nil, series) {
				power := math.Pow(cmplx.Abs(c), 2) * step / (1.5 * length * neurons)
				ratios[k] += power / noise.Spectrum(float64(k)/(length*step))
			}
		}
		for low := 4; low < length/2; low *= 2 {
			// The Hann window leaves one independent value in 35/18 bins.
			allowed := 4*math.Sqrt(35./18/float64(low*neurons)) + 2*tolerance
			if ratio := stat.Mean(ratios[low:2*low], nil); !(math.Abs(ratio-1) <= allowed) {
				t.Errorf("%s: the octave from %.2f Hz has %.3f of its power, want 1 ± %.3f",
					name, float64(low)/(length*step), ratio, allowed)
			}
		}
	}
}

func TestNoiseIsStationaryFromTheFirstSample(t *testing.T) {
	const neurons = 8 * kernel.Block
	noise, first := spectra["slow"], make([]float32, neurons)
	start(Design(step, noise.Spectrum), neurons).Add(first)
	variance := 0.0
	for _, x := range first {
		variance += float64(x*x) / neurons
	}
	if want := noise.SD * noise.SD; !(math.Abs(variance/want-1) <= 4*math.Sqrt(2./neurons)) {
		t.Errorf("the variance is %v, want %v", variance, want)
	}
}
