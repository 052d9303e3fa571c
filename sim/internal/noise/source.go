package noise

import (
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
)

// halfway is the filter that interpolates between the middle two of ten samples. It is a
// least-squares fit up to 0.32 of the sampling rate, and exact at zero frequency:
// an error there would mirror a slow noise's great power to high frequencies.
var halfway = []float32{
	0.00374317169, -0.0197610855, 0.0618562698, -0.165398598, 0.619560242,
	0.619560242, -0.165398598, 0.0618562698, -0.0197610855, 0.00374317169,
}

var unitWeight = []float32{1}

// ring holds the latest samples of all neurons, one row for each time.
type ring struct {
	rows   []float32
	taps   []float32 // twice over, so that any rotation is a slice
	oldest int
}

func newRing(taps []float32, gain float64, n int) ring {
	r := ring{rows: hugemem.Aligned[float32](n * len(taps)), taps: slices.Repeat(taps, 2)}
	for i, tap := range r.taps {
		r.taps[i] = float32(float64(tap) * gain)
	}
	return r
}

func (r *ring) length() int { return len(r.taps) / 2 }

// row returns the k-th oldest row.
func (r *ring) row(k, n int) []float32 { return r.rows[(r.oldest+k)%r.length()*n:][:n] }

// push returns the oldest row, which the caller overwrites with the newest.
func (r *ring) push(n int) []float32 {
	row := r.row(0, n)
	r.oldest = (r.oldest + 1) % r.length()
	return row
}

func (r *ring) filter(path kernel.Path, dst []float32) {
	path.Mix(dst, r.rows, r.taps[r.length()-r.oldest:][:r.length()])
}

// Source is running noise for a span of neurons.
type Source struct {
	path       kernel.Path
	generators []kernel.Generator
	white      ring
	slower     *Source // nil at the last level
	samples    ring    // of slower
	between    bool    // whether the next sample lies between two of those
}

// Start returns stationary noise, times gain, for n neurons. It draws from one
// generator for each block; n is a multiple of [kernel.Word].
func (f *Filter) Start(path kernel.Path, generators []kernel.Generator, n int, gain float64) *Source {
	var slower *Source
	for _, taps := range slices.Backward(f.levels) {
		s := &Source{path: path, generators: generators, white: newRing(taps, gain, n), slower: slower}
		for range taps {
			path.Normals(s.white.push(n), generators)
		}
		if slower != nil {
			s.samples = newRing(halfway, 1, n)
			for range halfway {
				slower.Add(s.samples.push(n))
			}
		}
		slower = s
	}
	return slower
}

// Bytes returns the memory that a [Source] needs for each neuron.
func (f *Filter) Bytes() int {
	samples := (len(f.levels) - 1) * len(halfway)
	for _, taps := range f.levels {
		samples += len(taps)
	}
	return 4 * samples
}

// Add adds the next sample of each neuron to dst.
func (s *Source) Add(dst []float32) {
	n := len(dst)
	s.path.Normals(s.white.push(n), s.generators)
	s.white.filter(s.path, dst)
	switch {
	case s.slower == nil:
	case s.between:
		s.samples.filter(s.path, dst)
	default:
		newest := s.samples.push(n)
		clear(newest)
		s.slower.Add(newest)
		s.path.Mix(dst, s.samples.row(len(halfway)/2-1, n), unitWeight)
	}
	s.between = !s.between
}
