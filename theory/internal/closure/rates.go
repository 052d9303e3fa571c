package closure

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// RateDistribution is the distribution across neurons of a rate that is a
// function of their score. The function need not be monotonic: the hazard
// closures give less to neurons that lie far above threshold.
type RateDistribution struct {
	logRates []float64 // at evenly spaced scores
	turns    []int     // the ends of the monotonic runs of logRates
}

// scoreSpacing is the distance between the scores of a RateDistribution.
const scoreSpacing = 1. / 128

func newRateDistribution(rate func(score float64) float64) *RateDistribution {
	d := &RateDistribution{logRates: make([]float64, 2*field.MaxScore/scoreSpacing+1), turns: []int{0}}
	direction := 0.0
	for i := range d.logRates {
		d.logRates[i] = safeLog(rate(float64(i)*scoreSpacing - field.MaxScore))
		if i == 0 || d.logRates[i] == d.logRates[i-1] {
			continue
		}
		change := d.logRates[i] - d.logRates[i-1]
		if change*direction < 0 {
			d.turns = append(d.turns, i-1)
		}
		direction = change
	}
	d.turns = append(d.turns, len(d.logRates)-1)
	return d
}

// logZero stands for the logarithm of a rate of zero; its exponential is 0.
const logZero = -800

func safeLog(rate float64) float64 { return max(math.Log(rate), logZero) }

// share returns the share of neurons below a position in the table.
func (d *RateDistribution) share(position float64) float64 {
	switch {
	case position <= 0:
		return 0
	case position >= float64(len(d.logRates)-1):
		return 1
	default:
		return special.NormalCDF(position*scoreSpacing - field.MaxScore)
	}
}

// at returns the distribution function of the log rate, and its derivative.
func (d *RateDistribution) at(logRate float64) (cdf, density float64) {
	for run := 1; run < len(d.turns); run++ {
		// Walk each run from its low end to its high end.
		low, steps, direction := d.turns[run-1], d.turns[run]-d.turns[run-1], 1
		if d.logRates[low] > d.logRates[low+steps] {
			low, direction = low+steps, -1
		}
		value := func(i int) float64 { return d.logRates[low+direction*min(max(i, 0), steps)] }
		above := sort.Search(steps+1, func(i int) bool { return value(i) > logRate })
		reached := float64(min(above, steps))
		if above > 0 && above <= steps {
			rise := value(above) - value(above-1)
			x := (logRate - value(above-1)) / rise
			reached += x - 1
			// The slope is that of the neighbouring chords, weighted by nearness.
			if above > 1 && above < steps {
				rise = ((1-x)*(value(above)-value(above-2)) + x*(value(above+1)-value(above-1))) / 2
			}
			score := (float64(low)+float64(direction)*reached)*scoreSpacing - field.MaxScore
			density += special.NormalPDF(score) * scoreSpacing / rise
		}
		cdf += math.Abs(d.share(float64(low)+float64(direction)*reached) - d.share(float64(low)))
	}
	return min(cdf, 1), density
}

// CDF returns the share of neurons whose rate is at most the given one.
func (d *RateDistribution) CDF(rate float64) float64 {
	if rate < 0 {
		return 0
	}
	cdf, _ := d.at(safeLog(rate))
	return cdf
}

// Density returns the derivative of CDF. For GLM neurons with a Gaussian static input, that is
// eq:GLM_exp_ratedist or eq:GLM_erf_ratedist.
func (d *RateDistribution) Density(rate float64) float64 {
	if rate <= 0 {
		return 0
	}
	_, density := d.at(math.Log(rate))
	return density / rate
}

// Quantile is the inverse of CDF.
func (d *RateDistribution) Quantile(share float64) float64 {
	if !(share >= 0 && share <= 1) {
		return math.NaN()
	}
	if last := len(d.logRates) - 1; len(d.turns) == 2 && d.logRates[0] <= d.logRates[last] {
		// The rate rises with the score, so a neuron has the same rank in both.
		x := min(max((distuv.UnitNormal.Quantile(share)+field.MaxScore)/scoreSpacing, 0), float64(last))
		i := min(int(x), last-1)
		return math.Exp(d.logRates[i] + (x-float64(i))*(d.logRates[i+1]-d.logRates[i]))
	}
	low, high := slices.Min(d.logRates), slices.Max(d.logRates)
	for high-low > 1e-12 {
		middle := (low + high) / 2
		if cdf, _ := d.at(middle); cdf < share {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(high)
}
