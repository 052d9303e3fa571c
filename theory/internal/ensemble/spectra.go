package ensemble

import (
	"math"
	"math/cmplx"
	"sort"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/rhythm"
)

// matrix has an entry for each pair of populations, row after row.
type matrix []complex128

// Spectra describes the activities of whole populations in the closed loop. It is safe for concurrent use.
type Spectra struct {
	// Rhythms has that of each population, and SharedVariance the variance of the voltage that its neurons share.
	Rhythms        []rhythm.Rhythm
	SharedVariance []float64

	sizes, rates   []float64
	edges, centres []float64   // of the bands, in Hz
	own            [][]float64 // the spectrum of one neuron, by population and band
	cross          []matrix    // by band
}

// bands returns the first Fourier coefficient of each band, and the end of the last. Bands hold a few coefficients
// or span a few percent, whichever is more.
func (w window) bands() []int {
	last := min(w.steps()/2, int(2*rhythm.Highest*w.duration()))
	starts := []int{1}
	for k := 1; k < last; {
		k = min(last, k+max(4, k/25))
		starts = append(starts, k)
	}
	return starts
}

// crossSpectra returns those of the cohorts' recorded activities, for each band.
func (e *Ensemble) crossSpectra(cohorts []*cohort) []matrix {
	w, n := e.window, len(cohorts)
	fft, signal := fourier.NewFFT(w.steps()), make([]float64, w.steps())
	coefficients := make([][]complex128, n)
	for i, c := range cohorts {
		// A sine window keeps a strong rhythm from leaking into the other frequencies.
		mean, before := float64(len(c.fired))/float64(w.steps()), 0
		scale := math.Sqrt(2/w.duration()) / float64(len(c.nodes))
		for k, end := range c.ends {
			signal[k] = (float64(end-before) - mean) * scale * math.Sin(math.Pi*(float64(k)+0.5)/float64(w.steps()))
			before = end
		}
		coefficients[i] = fft.Coefficients(nil, signal)
	}
	starts := w.bands()
	bands := make([]matrix, len(starts)-1)
	for b := range bands {
		bands[b] = make(matrix, n*n)
		for i := range n * n {
			var sum complex128
			for k := starts[b]; k < starts[b+1]; k++ {
				sum += coefficients[i/n][k] * cmplx.Conj(coefficients[i%n][k])
			}
			bands[b][i] = sum / complex(float64(starts[b+1]-starts[b]), 0)
		}
	}
	return bands
}

// newSpectra averages the rounds.
func (e *Ensemble) newSpectra(rounds []outcome, measured []Measured) *Spectra {
	w, n, weight := e.window, len(measured), 1/float64(len(rounds))
	s := &Spectra{SharedVariance: make([]float64, n), rates: make([]float64, n)}
	for b, start := range w.bands() {
		if s.edges = append(s.edges, (float64(start)-0.5)/w.duration()); b > 0 {
			s.centres, s.cross = append(s.centres, (s.edges[b-1]+s.edges[b])/2), append(s.cross, make(matrix, n*n))
		}
	}
	for _, r := range rounds {
		for b, band := range r.bands {
			for i, x := range band {
				s.cross[b][i] += x * complex(weight, 0)
			}
		}
		for i := range n {
			s.rates[i] += weight * r.samples[i].Rate
			s.SharedVariance[i] += weight * r.shared[i]
		}
	}
	for i, m := range measured {
		size := float64(e.net.Model.Populations[i].Size)
		spectrum := rhythm.Spectrum{Rate: s.rates[i], Edges: s.edges, Duration: w.duration() * float64(len(rounds))}
		own := make([]float64, len(s.centres))
		for b, f := range s.centres {
			if own[b] = s.rates[i]; m.Lags != nil {
				own[b] = max(0, own[b]+m.Lags.Transform(m.Activity.Correlation, f))
			}
			if size > 1 {
				spectrum.Shared = append(spectrum.Shared, (size*real(s.cross[b][i*n+i])-own[b])/(size-1))
				spectrum.Floor = append(spectrum.Floor, own[b]/size)
			}
		}
		s.sizes, s.own, s.Rhythms = append(s.sizes, size), append(s.own, own), append(s.Rhythms, rhythm.Find(spectrum))
	}
	return s
}

// between returns the two bands around a frequency, and the weight of the second.
func (s *Spectra) between(f float64) (low, high int, x float64) {
	high = sort.SearchFloat64s(s.centres, f)
	if low, high = max(high-1, 0), min(high, len(s.centres)-1); low < high {
		x = (f - s.centres[low]) / (s.centres[high] - s.centres[low])
	}
	return low, high, x
}

// CrossSpectra returns the spectra of the populations' mean activities at a frequency, and those between them, in Hz.
func (s *Spectra) CrossSpectra(f float64) [][]complex128 {
	low, high, x := s.between(f)
	rows := make([][]complex128, len(s.sizes))
	for i := range s.cross[0] {
		rows[i/len(rows)] = append(rows[i/len(rows)], s.cross[low][i]*complex(1-x, 0)+s.cross[high][i]*complex(x, 0))
	}
	return rows
}

// Own returns a population's single-neuron spectrum at a frequency, its rate and its size.
func (s *Spectra) Own(population int, f float64) (spectrum, rate, size float64) {
	low, high, x := s.between(f)
	return s.own[population][low]*(1-x) + s.own[population][high]*x, s.rates[population], s.sizes[population]
}

// CountCorrelations returns the mean correlation of the spike counts of two different neurons
// in a window of the given length, for each pair of populations.
func (s *Spectra) CountCorrelations(window float64) [][]float64 {
	// A count's variance over the window is the integral of the spectrum times window·sinc²(πf·window).
	n, weights := len(s.sizes), make([]float64, len(s.centres))
	for b := range weights {
		const panels = 64
		from := s.edges[b] * float64(min(b, 1)) // the first band stands for all below it
		width := (s.edges[b+1] - from) / panels
		for k := range panels {
			weights[b] += 2 * window * width * sincSquared(window*(from+(float64(k)+0.5)*width))
		}
	}
	variances, rows := make([]float64, n), make([][]float64, n)
	for i := range rows {
		variances[i], rows[i] = s.rates[i], make([]float64, n)
		for b, weight := range weights {
			variances[i] += weight * (s.own[i][b] - s.rates[i])
			for j := range n {
				covariance := real(s.cross[b][i*n+j])
				if i == j { // a neuron does not pair with itself
					covariance = (covariance*s.sizes[i] - s.own[i][b]) / (s.sizes[i] - 1)
				}
				rows[i][j] += weight * covariance
			}
		}
	}
	for i := range n * n {
		rows[i/n][i%n] /= math.Sqrt(variances[i/n] * variances[i%n])
	}
	return rows
}

// PowerSpectra returns the diagonal of [Spectra.CrossSpectra].
func (s *Spectra) PowerSpectra(f float64) (diagonal []float64) {
	for i, row := range s.CrossSpectra(f) {
		diagonal = append(diagonal, real(row[i]))
	}
	return diagonal
}

// OwnCountCorrelations returns the diagonal of [Spectra.CountCorrelations].
func (s *Spectra) OwnCountCorrelations(window float64) (diagonal []float64) {
	for i, row := range s.CountCorrelations(window) {
		diagonal = append(diagonal, row[i])
	}
	return diagonal
}
