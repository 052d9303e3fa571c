package compare

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/interp"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/theory"
)

// rhythmFrequencies returns the frequencies, from 0 up to the highest, at which population spectra are predicted.
// Their steps are 0.25 Hz or 1%, and finer around the least damped mode, whose peak may be narrower than that.
// In a large network each costs much, so they are up to four times as wide if that still resolves this peak.
func rhythmFrequencies(p *theory.Prediction, highest float64) []float64 {
	const mostPopulations = 64
	list := []float64{highest}
	widest := 0.0
	if s := p.Stability; s != nil && s.Growth < 0 && len(p.Populations) > mostPopulations {
		widest = -s.Growth / (2 * math.Pi) / 4
	}
	for f := 0.0; f < highest; {
		step := max(0.25, 0.01*f)
		list, f = append(list, f), f+max(step, min(4*step, widest))
	}
	if s := p.Stability; s != nil && math.Abs(s.Growth) < max(2*math.Pi, 0.2*s.Frequency) {
		halfWidth := math.Abs(s.Growth) / (2 * math.Pi)
		for u := -6.0; u <= 6; u += 0.2 {
			offset := halfWidth * math.Sinh(u)
			if f := s.Frequency + offset; f > 0 && f < highest && math.Abs(offset) < max(2, 0.08*f) {
				list = append(list, f)
			}
		}
	}
	slices.Sort(list)
	return slices.Compact(list)
}

// A sampledSpectrum is a spectrum that is known at some frequencies. It is linear between them, and
// constant beyond them.
type sampledSpectrum struct {
	f, y  []float64
	below []float64 // the integral from f[0] up to each frequency
	line  interp.PiecewiseLinear
}

// newSampledSpectrum takes at least two frequencies, in ascending order.
func newSampledSpectrum(f, y []float64) *sampledSpectrum {
	s := &sampledSpectrum{f: f, y: y, below: make([]float64, len(f))}
	_ = s.line.Fit(f, y) // it returns no error
	for k := 1; k < len(f); k++ {
		s.below[k] = s.below[k-1] + (y[k-1]+y[k])/2*(f[k]-f[k-1])
	}
	return s
}

// power returns the integral over a band.
func (s *sampledSpectrum) power(from, to float64) float64 {
	upTo := func(f float64) float64 {
		k, _ := slices.BinarySearch(s.f, f)
		k = max(0, k-1)
		return s.below[k] + (s.y[k]+s.line.Predict(f))/2*(f-s.f[k])
	}
	last := s.f[len(s.f)-1]
	return upTo(min(to, last)) - upTo(min(from, last)) + s.y[len(s.y)-1]*(max(to, last)-max(from, last))
}

// bandMeans returns the mean over each band between two edges.
func (s *sampledSpectrum) bandMeans(edges []float64) (means []float64) {
	for k := 1; k < len(edges); k++ {
		means = append(means, s.power(edges[k-1], edges[k])/(edges[k]-edges[k-1]))
	}
	return means
}

// spectra are those of a prediction's whole populations, at no frequency if it has none.
type spectra struct {
	prediction  *theory.Prediction
	frequencies []float64
	cross       [][][]complex128 // nil unless they are to be written
}

func solveSpectra(p *theory.Prediction, highest float64) spectra {
	if !p.HasPopulationSpectra() {
		return spectra{prediction: p}
	}
	return spectra{prediction: p, frequencies: rhythmFrequencies(p, highest)}
}

// withPairs adds the cross-spectra.
func (s spectra) withPairs() spectra {
	s.cross = make([][][]complex128, len(s.frequencies))
	s.atEach(func(k int, f float64) { s.cross[k] = s.prediction.CrossSpectra(f) })
	return s
}

func (s spectra) atEach(work func(k int, f float64)) {
	parallel.If(len(s.prediction.Populations) >= parallel.Fewest, len(s.frequencies), func(k int) {
		work(k, s.frequencies[k])
	})
}

// ofPopulations returns each population's spectrum, for samples of the given sizes; see
// [theory.Prediction.PopulationSpectra]. An entry is nil where there is no prediction.
func (s spectra) ofPopulations(recorded []int) []*sampledSpectrum {
	sampled := make([]*sampledSpectrum, len(s.prediction.Populations))
	if s.frequencies == nil {
		return sampled
	}
	byFrequency, values := make([][]float64, len(s.frequencies)), make([][]float64, len(sampled))
	s.atEach(func(k int, f float64) {
		if s.cross != nil {
			byFrequency[k] = s.prediction.PopulationSpectraFrom(s.cross[k], f, recorded)
		} else {
			byFrequency[k] = s.prediction.PopulationSpectra(f, recorded)
		}
	})
	for _, all := range byFrequency {
		for i, y := range all {
			if i < len(values) && y >= 0 && !math.IsInf(y, 0) {
				values[i] = append(values[i], y)
			}
		}
	}
	for i, y := range values {
		if len(y) == len(s.frequencies) {
			sampled[i] = newSampledSpectrum(s.frequencies, y)
		}
	}
	return sampled
}

// sharedSpectra gives what shared input adds to the single-neuron spectra. The theory solves for all
// populations at once, so each frequency is remembered.
type sharedSpectra struct {
	prediction *theory.Prediction
	known      *sync.Map // of func() []float64, by frequency
}

func newSharedSpectra(p *theory.Prediction) sharedSpectra { return sharedSpectra{p, &sync.Map{}} }

// overRate returns the addition to S(f)/ν of one population, or nil if it is not predicted. It is safe for
// concurrent use.
func (s sharedSpectra) overRate(population int, frequencies []float64) (added []float64) {
	rate := s.prediction.Populations[population].Rate
	for _, f := range frequencies {
		entry, _ := s.known.LoadOrStore(f, sync.OnceValue(func() []float64 { return s.prediction.SharedSpectra(f) }))
		solve, _ := entry.(func() []float64)
		if population >= len(solve()) || !(rate > 0) {
			return nil
		}
		added = append(added, solve()[population]/rate)
	}
	return added
}

// highestWritten is where the files of a prediction end its population spectra, in Hz.
const highestWritten = 1000.0

// columns returns a row for each pair of different populations and each frequency, or nil if
// there is none. The phase is positive where the first population leads.
func (s spectra) columns() []table.Column {
	p, frequencies, matrices := s.prediction, s.frequencies, s.cross
	if len(matrices) == 0 {
		return nil
	}
	var firsts, seconds []string
	var fs, reals, imaginaries, coherences []float64
	populations := p.Populations[:min(len(p.Populations), len(matrices[0]))]
	for a, first := range populations {
		for b, second := range populations {
			for k := 0; a < b && first.Rate > 0 && second.Rate > 0 && k < len(frequencies); k++ {
				c := matrices[k]
				firsts, seconds = append(firsts, first.Name), append(seconds, second.Name)
				fs = append(fs, frequencies[k])
				reals, imaginaries = append(reals, real(c[a][b])), append(imaginaries, imag(c[a][b]))
				coherences = append(coherences, square(cmplx.Abs(c[a][b]))/real(c[a][a]*c[b][b]))
			}
		}
	}
	if firsts == nil {
		return nil
	}
	return []table.Column{
		{Name: "population", Values: firsts}, {Name: "other_population", Values: seconds},
		{Name: "frequency_hz", Values: fs}, {Name: "theory_real_hz", Values: reals},
		{Name: "theory_imaginary_hz", Values: imaginaries}, {Name: "theory_coherence", Values: coherences},
	}
}
