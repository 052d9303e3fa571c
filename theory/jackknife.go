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

// trustedLag returns the last lag at which a group's correlation stands out of
// the noise at three lags in a row, or NaN if it never does.
func (c *chain) trustedLag(group int) float64 {
	trusted, run := math.NaN(), 0
	values := make([]float64, len(c.rounds))
	for k, lag := range c.lags.lags {
		if k > 0 && lag < 2*c.window.bin { // these lags share their counts
			continue
		}
		for i, r := range c.rounds {
			values[i] = r.estimates[group].correlation[k]
		}
		if mean, stderr := meanAndError(values); math.Abs(mean) <= 3*stderr {
			run = 0
		} else if run++; run >= 3 {
			trusted = lag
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
