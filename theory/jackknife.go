package theory

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
)

// This file turns the rounds of a Monte Carlo chain into a prediction with
// standard errors.

func meanAndError(values []float64) (mean, stderr float64) {
	mean, sd := stat.MeanStdDev(values, nil)
	return mean, sd / math.Sqrt(float64(len(values)))
}

// average returns a group's activity and classes over all rounds but one, and
// the mean score of each class. To leave out no round, give −1.
func (c *chain) average(group, leftOut int) (a activity, classes []Class, scores []float64) {
	rounds := slices.Clone(c.rounds)
	if leftOut >= 0 {
		rounds = slices.Delete(rounds, leftOut, leftOut+1)
	}
	n := float64(len(rounds))
	a.correlation, a.n0eta = c.lags.newCurve(), math.NaN()
	tables := make([]lifeTable, strata)
	for _, r := range rounds {
		a.add(1/n, &r.estimates[group])
		for i := range r.tallies[group].strata {
			tables[i].merge(&r.tallies[group].strata[i])
		}
	}
	a.rate = max(0, a.rate)
	firing := 0.0
	for i := range tables {
		if tables[i].weight == 0 {
			continue
		}
		class := tables[i].class(c.window, n)
		classes, scores = append(classes, class), append(scores, tables[i].score/tables[i].weight)
		if class.Rate > 0 {
			a.meanCV, firing = a.meanCV+class.Weight*class.CV, firing+class.Weight
		}
	}
	a.meanCV /= firing
	return a, classes, scores
}

// trustedLag returns the end of the last stretch of lags in which a group's
// correlation stands out of the noise. It is NaN if there is none, or if the
// value at lag 0, which scales the timescales, is itself mere noise.
func (c *chain) trustedLag(group int) float64 {
	const stretch, significant = 6, 4 // lags of the grid; standard errors
	values := make([]float64, len(c.rounds))
	measure := func(from, to int) (mean, stderr float64) {
		for i, r := range c.rounds {
			values[i] = stat.Mean(r.estimates[group].correlation[from:to], nil)
		}
		return meanAndError(values)
	}
	trusted := math.NaN()
	if mean, stderr := measure(0, 1); !(math.Abs(mean) > 2*stderr) {
		return trusted
	}
	// Lags that saw no pair of spikes in any round have no scatter, so the
	// error is taken as at least that of counting.
	var square, exposure float64
	for _, r := range c.rounds {
		square += r.tallies[group].square / float64(len(c.rounds))
		exposure += r.tallies[group].exposure
	}
	for k := 0; k+stretch < len(c.lags.lags); k += stretch {
		end := c.lags.lags[k+stretch]
		counting := math.Sqrt(square / (exposure * max(end-c.lags.lags[k], c.window.bin)))
		if mean, stderr := measure(k, k+stretch); math.Abs(mean) > significant*max(stderr, counting) {
			trusted = end
		}
	}
	return trusted
}

// standardErrors returns the jackknife errors of a group's statistics. One
// round hands a little of its noise to the next, which widens them.
func (c *chain) standardErrors(group int, trusted float64) (errors Statistics) {
	partial := make([]Statistics, len(c.rounds))
	for i := range partial {
		a, _, _ := c.average(group, i)
		partial[i] = a.statistics(c.lags, trusted)
	}
	n := float64(len(partial))
	values := make([]float64, len(partial))
	for k, stderr := range errors.fields() {
		for i := range partial {
			values[i] = *partial[i].fields()[k]
		}
		_, *stderr = meanAndError(values)
		*stderr *= n - 1
		if memory := min(stat.Correlation(values[1:], values[:len(values)-1], nil), 0.8); memory > 0 && c.net.recurrent() {
			*stderr *= math.Sqrt((1 + memory) / (1 - memory))
		}
	}
	return errors
}

// describe replaces the rough neuron's numbers in p by the measured ones.
func (c *chain) describe(p *Prediction) {
	averages := make([]Population, len(c.net.groups))
	for i, g := range c.net.groups {
		a, classes, scores := c.average(i, -1)
		c.encode(c.block(c.x, i), i, &a)
		trusted := c.trustedLag(i)
		averages[i] = Population{
			Statistics: a.statistics(c.lags, trusted), StdErr: c.standardErrors(i, trusted),
			TauInf: math.NaN(), Gain: math.NaN(), LoopGain: math.NaN(),
			curves: &curves{
				lags: c.lags, rate: a.rate, correlation: a.correlation,
				ensemble: sync.OnceValue(func() *ensemble { return &ensemble{classes, ratesOfClasses(classes, scores)} }),
			},
		}
		if g.neuron.Kind == models.LIF && trusted > c.window.longestLag()/2 {
			p.Notes = append(p.Notes, fmt.Sprintf("The spikes of %s are still correlated after %.2g s, where the measurement fades out, so its timescales are too short.",
				c.net.name(g), c.window.longestLag()/2))
		}
	}
	c.residual(c.r, c.x)
	p.MeanRate = 0
	for i, population := range c.net.model.Populations {
		group := c.net.groupOf[i]
		p.Populations[i] = averages[group]
		p.Populations[i].Name, p.Populations[i].Regime = population.Name, c.regime(group)
		p.MeanRate += averages[group].Rate * float64(population.Size) / float64(c.net.model.Neurons())
	}
}

// ratesOfClasses interpolates the log rate between measured classes. The true
// rate grows with the score, so sorting only removes noise.
func ratesOfClasses(classes []Class, scores []float64) *rateDistribution {
	logRates := make([]float64, len(classes))
	for i, c := range classes {
		logRates[i] = safeLog(c.Rate)
	}
	slices.Sort(logRates)
	return newRateDistribution(func(z float64) float64 {
		i := sort.SearchFloat64s(scores, z)
		if i == 0 || i == len(scores) {
			return math.Exp(logRates[max(i-1, 0)])
		}
		return math.Exp(logRates[i-1] + (logRates[i]-logRates[i-1])*(z-scores[i-1])/(scores[i]-scores[i-1]))
	})
}
