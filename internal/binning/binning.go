// Package binning lays out a rate in time. The theory and the estimators share it, so that their bins are the same.
package binning

import "gonum.org/v1/gonum/floats"

// Width is that of the finest bins, in seconds.
const Width = 1e-3

// The Fano factor in time is that of the spike counts in windows of this length, which start so far apart.
const (
	FanoWindow = 0.1
	FanoHop    = FanoWindow / 4
)

// Bins returns the number of whole bins in a duration.
func Bins(duration float64) int { return int(duration/Width + 1e-6) }

// FanoWindows returns the number of whole windows in a duration.
func FanoWindows(duration float64) int { return max(0, int((duration-FanoWindow)/FanoHop+1+1e-6)) }

// Add spreads spikes evenly over the step that ends at a time, and adds them to the rates in Hz. The time counts from
// the start of the first bin. Without the spreading, bins would hold unequal numbers of steps. A step of 0 is an
// instant.
func Add(rates []float64, end, step, spikes float64) {
	from, to := (end-max(step, 1e-6*Width))/Width, end/Width
	for bin := max(0, int(from)); bin < len(rates) && float64(bin) < to; bin++ {
		rates[bin] += spikes / Width * (min(to, float64(bin+1)) - max(from, float64(bin))) / (to - from)
	}
}

// Coarsen returns the means of so many bins at a time. It leaves out those that remain at the end.
func Coarsen(rates []float64, together int) []float64 {
	means := make([]float64, len(rates)/together)
	for i := range means {
		means[i] = floats.Sum(rates[i*together:][:together]) / float64(together)
	}
	return means
}
