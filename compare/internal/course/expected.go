package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/theory"
)

// Expected is what the theory expects of one population's course.
type Expected struct {
	Stationary *theory.Prediction
	Response   *theory.Response
	Population int
	Size       int // neurons
	Recorded   int
	Floor      float64 // a response whose range is less than this share of the mean rate counts as none
}

// Binned is the predicted rate in bins that each join some of the finest.
type Binned struct {
	Together int
	Rate     []float64
	Mean     float64
	// Range is that of the rate, less what the noise of a simulated prediction adds. It is 0 if there is no response.
	Range float64

	repeats         [][]float64
	variance, noise float64 // in time, without the noise; of one bin
}

// Width returns that of a bin, in seconds.
func (b *Binned) Width() float64 { return float64(b.Together) * binning.Width }

func (e Expected) binned(together int) *Binned {
	p := &e.Response.Populations[e.Population]
	b := &Binned{Together: together, Rate: binning.Coarsen(p.Rate, together)}
	for _, repeat := range p.Repeats {
		b.repeats = append(b.repeats, binning.Coarsen(repeat, together))
	}
	var observed float64
	b.Mean, observed = stat.PopMeanVariance(b.Rate, nil)
	b.noise = noiseOfMean(b.repeats, b.Rate)
	if b.variance = max(0, observed-b.noise); b.variance > 0 {
		b.Range = (slices.Max(b.Rate) - slices.Min(b.Rate)) * math.Sqrt(b.variance/observed)
	}
	if b.Range < e.Floor*b.Mean {
		b.Range = 0
	}
	return b
}

// noiseOfMean returns the squared standard error of the mean of some curves, averaged over their bins.
func noiseOfMean(curves [][]float64, mean []float64) (noise float64) {
	for _, curve := range curves {
		noise += meanSquare(curve, mean) / float64(len(curves)*(len(curves)-1))
	}
	return noise
}

func meanSquare(a, b []float64) float64 {
	d := floats.Distance(a, b, 2)
	return d * d / float64(len(a))
}

// trialNoise returns the variance from trial to trial of the recorded neurons' rate in a bin.
func (e Expected) trialNoise(b *Binned) float64 {
	poisson := b.Mean / (b.Width() * float64(e.Recorded))
	if b.repeats != nil {
		return b.noise*float64(len(b.repeats)*e.Response.Trials) + poisson*(1-float64(e.Recorded)/float64(e.Size))
	}
	// It is the integral of the population's spectrum times sinc²(πf·width), and the spectrum changes about as the
	// rate.
	const lobes, perLobe = 3, 6
	factor, recorded := 1.0, slices.Repeat([]int{e.Recorded}, e.Population+1)
	for k := range lobes * perLobe {
		x := (float64(k) + 0.5) / perLobe
		if spectra := e.Stationary.PopulationSpectra(x/b.Width(), recorded); spectra != nil &&
			spectra[e.Population] >= 0 {
			factor += 2 * (spectra[e.Population] - 1) * math.Pow(special.Sinc(math.Pi*x), 2) / perLobe
		}
	}
	return poisson * max(factor, 0.01)
}

// aim is the noise in a bin, over the range, at which a plot is clear and a verdict is sharp.
const aim = 0.04

// Bins chooses those for so many trials in all. They are 5 ms wide, or wider for as long as they are noisy, but
// never so wide that they lose a fifth of the response's variance. It returns nil if the window has no two bins.
func (e Expected) Bins(trials int) *Binned {
	bins := len(e.Response.Times)
	if bins < 2 {
		return nil
	}
	finest := e.binned(1)
	best := finest
	for decade := 1; ; decade *= 10 {
		for _, together := range []int{2 * decade, 5 * decade, 10 * decade} {
			const fewestBins = 10
			if bins/together < fewestBins ||
				together > 5 && e.trialNoise(best)/float64(trials)+best.noise < special.Square(aim*best.Range) {
				return best
			}
			next := e.binned(together)
			if next.variance < 0.8*finest.variance && finest.Range > 0 && finest.variance > finest.noise/4 {
				return best
			}
			best = next
		}
	}
}

// Trials returns how many give a clear response in the finest bins that are worth having, or 1 if there is none.
func (e Expected) Trials() float64 {
	if b := e.Bins(math.MaxInt32); b != nil && b.Range > 0 {
		return e.trialNoise(b) / special.Square(aim*b.Range)
	}
	return 1
}
