package ensemble

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// MuchLeftover is the Leftover of a [Measured] activity from which on its timescales are too short by a tenth.
const MuchLeftover = 0.06

// If a correlation outlasts the recordings, a second try makes them LongerRecording times as long. That is rare, so the
// first has the share FirstTry of the progress.
const (
	LongerRecording = 4
	FirstTry        = 0.9
)

// Outlasts reports whether a correlation is still large where its measurement ends.
func Outlasts(groups []Measured) bool {
	return slices.ContainsFunc(groups, func(m Measured) bool { return m.Activity.Leftover > MuchLeftover })
}

// Sample is what one round tells of one group.
type Sample struct {
	// Rate and Variance may be better estimates than the tally's own.
	Rate, Variance float64
	Tally          *Tally
}

// Measured is what all rounds tell of one group.
type Measured struct {
	// Activity has its correlation on Lags. Its Leftover is the share of ∫|Ĉ| that lies in the last third of
	// the lags that could be measured.
	Activity           field.Activity
	Lags               *lag.Grid
	Statistics, StdErr field.Statistics
	Ensemble           *closure.Ensemble
}

// SummarizeAll turns the samples of some rounds into statistics with standard errors, for each group. Those of Poisson
// sources are zero.
func (e *Ensemble) SummarizeAll(
	ctx context.Context, rounds int, sample func(round, group int) Sample,
) ([]Measured, error) {
	all := make([]Measured, len(e.net.Groups))
	return all, e.parallel(ctx, len(all), 0, func(_ context.Context, group int) error {
		if !e.net.Groups[group].IsSource() {
			samples := make([]Sample, rounds)
			for i := range samples {
				samples[i] = sample(i, group)
			}
			all[group] = e.summarize(group, samples)
		}
		return nil
	})
}

func (e *Ensemble) summarize(group int, samples []Sample) Measured {
	activities, lags, hasTimescale := e.activities(&e.net.Groups[group].Neuron, samples)
	n, tables := float64(len(samples)), make([]lifeTable, strata)
	m := Measured{Lags: lags, Activity: field.Activity{Correlation: lags.NewCurve(), N0Eta: math.NaN()}}
	addTables := func(sign float64, s Sample) {
		for i := range tables {
			tables[i].add(sign, &s.Tally.strata[i])
		}
	}
	for i, s := range samples {
		m.Activity.Add(1/n, &activities[i])
		addTables(1, s)
	}
	statistics := func(a *field.Activity) field.Statistics {
		a.Rate = max(0, a.Rate)
		s := a.Statistics(lags)
		if !hasTimescale {
			s.TauC, s.TauCSquared, s.TauCMoment = math.NaN(), math.NaN(), math.NaN()
		}
		return s
	}
	all, scores, meanCV := classes(e.window, tables, len(samples))
	if e.net.Groups[group].IsDrawn() {
		widen(all, m.Activity.Variance)
	}
	m.Ensemble, m.Activity.MeanCV = closure.MeasuredEnsemble(all, scores), meanCV
	m.Statistics = statistics(&m.Activity)
	if c := m.Activity.Correlation; len(c) > 2*e.window.lags()/3 {
		m.Activity.Leftover = floats.Norm(c[2*e.window.lags()/3:], 1) / floats.Norm(c, 1)
	}

	partial := make([]field.Statistics, len(samples))
	for i, s := range samples {
		a := field.Activity{Correlation: lags.NewCurve()}
		a.Add(n/(n-1), &m.Activity)
		a.Add(-1/(n-1), &activities[i])
		addTables(-1, s)
		_, _, a.MeanCV = classes(e.window, tables, len(samples)-1)
		addTables(1, s)
		partial[i] = statistics(&a)
	}
	m.StdErr = jackknife(partial, e.net.Recurrent())
	return m
}

// widen moves the rates of classes apart until they have the given variance. Classes that were formed by counting
// spikes lie too close together, since chance puts some neurons into the wrong one.
func widen(classes []closure.Class, variance float64) {
	var mean, own float64
	for _, c := range classes {
		mean, own = mean+c.Weight*c.Rate, own+c.Weight*c.Rate*c.Rate
	}
	if own -= mean * mean; own > 0 && variance > own {
		for i, c := range classes {
			classes[i].Rate = max(c.Rate/2, mean+(c.Rate-mean)*math.Sqrt(variance/own))
		}
	}
}

// activities returns that of each sample with a clean correlation, and the lags of those. It also reports whether
// they have a timescale. They have none if their value at lag 0, which scales it, is mere noise.
func (e *Ensemble) activities(n *models.Neuron, samples []Sample) ([]field.Activity, *lag.Grid, bool) {
	w := e.window
	var rate, measured, square, neurons float64
	curves, first := make([][]float64, len(samples)), make([]float64, len(samples))
	for i, s := range samples {
		rate, measured = rate+s.Rate, measured+s.Tally.rate
		square, neurons = square+s.Tally.square/float64(len(samples)), neurons+1/s.Tally.concentration
		curves[i], first[i] = s.Tally.correlation(), -s.Tally.square
	}
	if !n.Has(models.FiresAtThreshold) && n.Refractory == 0 { // otherwise no spike follows another at once
		first = atZero(curves, int(n.TauM/w.bin()))
	}
	reach := denoise(curves, math.Sqrt(square/(neurons*w.duration()*w.bin())))
	lags := lag.NewEvenGrid(w.bin(), min(reach+3, w.lags()))

	activities := make([]field.Activity, len(samples))
	for i, s := range samples {
		c := curves[i][:len(lags.Lags)]
		c[0] = first[i]
		for k, at := range lags.Lags {
			if measured > 0 {
				c[k] *= w.fade(at, 2./3, 1) * rate / measured
			}
		}
		activities[i] = field.Activity{Rate: s.Rate, Variance: s.Variance, Correlation: c}
	}
	mean, stderr := meanAndError(first)
	return activities, lags, math.Abs(mean) > 4*stderr
}

// jackknife returns the standard errors of statistics that were computed with each round left out in turn. If
// the rounds are chained, each hands a little of its noise to the next, which widens the errors.
func jackknife(partial []field.Statistics, chained bool) (errors field.Statistics) {
	values := make([]float64, len(partial))
	for k, stderr := range errors.Fields() {
		for i := range partial {
			values[i] = *partial[i].Fields()[k]
		}
		_, *stderr = meanAndError(values)
		*stderr *= float64(len(partial) - 1)
		if memory := stat.Correlation(values[1:], values[:len(values)-1], nil); memory > 0 && chained {
			*stderr *= math.Sqrt(chainFactor(memory))
		}
	}
	return errors
}

// chainFactor returns by how much the variance of a mean grows if successive values have the given correlation.
func chainFactor(correlation float64) float64 {
	c := min(max(correlation, 0), 0.8)
	return (1 + c) / (1 - c)
}

func meanAndError(values []float64) (mean, stderr float64) {
	mean, sd := stat.MeanStdDev(values, nil)
	return mean, sd / math.Sqrt(float64(len(values)))
}

// Drifts reports whether values differ between their first and their second half, by more than chance and more
// than matters.
func Drifts(values []float64) bool {
	halves := slices.Collect(slices.Chunk(values, (len(values)+1)/2))
	early, earlyError := meanAndError(halves[0])
	late, lateError := meanAndError(halves[1])
	change := math.Abs(late - early)
	return change > 4*math.Hypot(earlyError, lateError) && change > 2e-3*late+field.NegligibleRate
}
