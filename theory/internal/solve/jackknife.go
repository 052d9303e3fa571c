package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// This file turns the rounds of a Monte Carlo chain into statistics with
// standard errors.

func meanAndError(values []float64) (mean, stderr float64) {
	mean, sd := stat.MeanStdDev(values, nil)
	return mean, sd / math.Sqrt(float64(len(values)))
}

// Measured is what the rounds tell of one group. It is zero for Poisson sources.
type Measured struct {
	Activity           field.Activity
	Statistics, StdErr field.Statistics
	Ensemble           *closure.Ensemble
}

// average returns a group's activity and classes over the given rounds.
func (c *chain) average(group int, rounds []round) (field.Activity, *closure.Ensemble) {
	a := field.Activity{Correlation: c.Lags.NewCurve(), N0Eta: math.NaN()}
	for _, r := range rounds {
		a.Add(1/float64(len(rounds)), &r.estimates[group])
	}
	ensemble, meanCV := closure.PoolTallies(talliesOf(group, rounds))
	a.Rate, a.MeanCV = max(0, a.Rate), meanCV
	return a, ensemble
}

func talliesOf(group int, rounds []round) (tallies []*closure.Tally) {
	for _, r := range rounds {
		tallies = append(tallies, r.tallies[group])
	}
	return tallies
}

// trustedLag returns the end of the last stretch of lags in which a group's
// correlation stands out of the noise. It is NaN if there is none, or if the
// value at lag 0, which scales the timescales, is itself mere noise.
func (c *chain) trustedLag(group int) float64 {
	const stretch, significant = 6, 4 // lags of the grid; standard errors
	values := make([]float64, len(c.rounds))
	measure := func(from, to int) (mean, stderr float64) {
		for i, r := range c.rounds {
			values[i] = stat.Mean(r.estimates[group].Correlation[from:to], nil)
		}
		return meanAndError(values)
	}
	trusted := math.NaN()
	if mean, stderr := measure(0, 1); !(math.Abs(mean) > 2*stderr) {
		return trusted
	}
	// Lags that saw no pair of spikes in any round have no scatter, so the
	// error is taken as at least that of counting.
	tallies := talliesOf(group, c.rounds)
	for k := 0; k+stretch < len(c.Lags.Lags); k += stretch {
		end := c.Lags.Lags[k+stretch]
		counting := closure.CountingError(tallies, end-c.Lags.Lags[k])
		if mean, stderr := measure(k, k+stretch); math.Abs(mean) > significant*max(stderr, counting) {
			trusted = end
		}
	}
	return trusted
}

// standardErrors returns the jackknife errors of a group's statistics. One
// round hands a little of its noise to the next, which widens them.
func (c *chain) standardErrors(group int, trusted float64) (errors field.Statistics) {
	partial := make([]field.Statistics, len(c.rounds))
	for i := range partial {
		a, _ := c.average(group, slices.Concat(c.rounds[:i], c.rounds[i+1:]))
		partial[i] = a.MeasuredStatistics(c.Lags, trusted)
	}
	n := float64(len(partial))
	values := make([]float64, len(partial))
	for k, stderr := range errors.Fields() {
		for i := range partial {
			values[i] = *partial[i].Fields()[k]
		}
		_, *stderr = meanAndError(values)
		*stderr *= n - 1
		memory := min(stat.Correlation(values[1:], values[:len(values)-1], nil), 0.8)
		if memory > 0 && c.Net.Recurrent() {
			*stderr *= math.Sqrt((1 + memory) / (1 - memory))
		}
	}
	return errors
}

// measure averages the rounds, and leaves the system at that average.
func (c *chain) measure() []Measured {
	all := make([]Measured, len(c.Net.Groups))
	for i, g := range c.Net.Groups {
		if g.IsSource() {
			continue
		}
		a, ensemble := c.average(i, c.rounds)
		c.encode(c.block(c.x, i), i, &a)
		trusted := c.trustedLag(i)
		all[i] = Measured{a, a.MeasuredStatistics(c.Lags, trusted), c.standardErrors(i, trusted), ensemble}
		if reach := c.window.LongestLag() / 2; g.Neuron.Has(models.Resets) && trusted > reach {
			c.Warn(field.Resolution, c.Net.SoleName(g), "The spikes of %s are still correlated after %.2g s, "+
				"where the measurement fades out, so take the timescales as lower bounds.", c.Net.Label(g), reach)
		}
	}
	c.residual(c.r, c.x)
	return all
}
