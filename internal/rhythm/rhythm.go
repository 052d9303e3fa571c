// Package rhythm finds the frequency and the depth of a population's rhythm in the spectrum that its neurons share.
// Measured spikes and predictions both go through it, so that their numbers mean the same.
package rhythm

import (
	"math"
	"sort"
)

const (
	// Highest is the frequency, in Hz, up to which fluctuations count. Without such a limit the counting
	// noise of a sample would have no bound, and nor would the depth of spikes in perfect step.
	Highest = 1000.0
	// Deep is the depth from which a rhythm is sustained, and the state no longer asynchronous.
	Deep = 0.5
)

// A Spectrum is what the neurons of one population share.
type Spectrum struct {
	Rate float64 // the mean over neurons, in Hz
	// Shared is the mean cross-spectrum of distinct pairs of neurons, two-sided and in Hz. Each value is the
	// mean over the band between two Edges, of which there is one more. They ascend, and need not be even.
	Edges, Shared []float64

	// A spectrum that was estimated from spikes is noisy, and chance peaks in it are passed over. Duration is
	// the time over which it was averaged. Floor is the counting noise that was taken out of each band: the
	// spectrum of one neuron over the number of neurons. Both are zero for an exact spectrum.
	Duration float64
	Floor    []float64
}

// A Rhythm describes how a population's rate fluctuates.
type Rhythm struct {
	// Depth is the standard deviation in time of the rate, over its mean. It is NaN for a silent population.
	Depth float64
	// Frequency is that of the fundamental, in Hz. It and its standard error are NaN without a clear peak.
	Frequency, FrequencyStdErr float64
	// PeakDepth is the depth of the strongest peak alone, clear or not. Fluctuations at all frequencies can give
	// even an asynchronous network a Depth above [Deep].
	PeakDepth float64
	// Sustained says that the peak is clear, and that PeakDepth exceeds [Deep].
	Sustained bool
}

// Find returns the rhythm of a spectrum.
func Find(s Spectrum) Rhythm {
	nan := math.NaN()
	r := Rhythm{Depth: nan, Frequency: nan, FrequencyStdErr: nan}
	if len(s.Shared) == 0 || !(s.Rate > 0) {
		return r
	}
	r.Depth = math.Sqrt(max(0, s.Variance()))
	p, isClear := s.fundamental()
	if r.PeakDepth = math.Sqrt(2*p.power) / s.Rate; isClear {
		r.Frequency, r.FrequencyStdErr = p.frequency, p.stdErr
		r.Sustained = r.PeakDepth > Deep
	}
	return r
}

// Variance returns the squared depth of all fluctuations. Noise can make it negative, and so can neurons that
// avoid each other.
func (s Spectrum) Variance() float64 {
	power, _ := s.integral(s.Shared, 0, Highest)
	return 2 * power / (s.Rate * s.Rate)
}

// integral returns that of some values over a range of frequencies, and how much of the range the bands cover.
func (s Spectrum) integral(values []float64, from, to float64) (power, width float64) {
	if values == nil {
		return 0, 0
	}
	for k := max(0, sort.SearchFloat64s(s.Edges, from)-1); k < len(values) && s.Edges[k] < to; k++ {
		if w := s.overlap(k, from, to); w > 0 {
			power, width = power+w*values[k], width+w
		}
	}
	return power, width
}

func (s Spectrum) overlap(band int, from, to float64) float64 {
	return min(to, s.Edges[band+1]) - max(from, s.Edges[band])
}
