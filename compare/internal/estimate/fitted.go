package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/expfit"
)

const (
	clearDecay = 4.0 // the amplitude of a fitted exponential, in standard deviations of its noise
	// widestLogError is the largest standard error of log τ_fit at which a neuron has one.
	widestLogError = 0.5
	fewestSpikes   = 50 // of a neuron, for a fit to be tried
)

// TauFit returns the fitted timescale, the lags of the fit, and what the user
// must know of it.
func (c *Correlation) TauFit() (e Estimate, from, to float64, caveat string) {
	fitter := expfit.New(c.lags, expfit.FirstLag(c.abruptDeadTime()), expfit.LastLag)
	if fitter == nil {
		return Undefined(), math.NaN(), math.NaN(), ""
	}
	values, noise := make([]float64, len(c.lags)), 0.0
	for k, q := range c.covariance {
		if values[k] = q.value; fitter.Weights[k] > 0 {
			noise += fitter.Weights[k] * c.noise(q).value
		}
	}
	fit, ok := fitter.Fit(values, 0)
	isOneLobe := func(r ring) bool { return r.frequency*fit.Tau < 0.4 && 2*r.lag > fitter.From }
	switch {
	case !ok || math.Abs(c.score(c.combine(fit.AmplitudeGradient, c.covariance), 2/fit.Tau)) < clearDecay:
		return Undefined(), fitter.From, fitter.To, ""
	case !fit.Describes(1.5*noise) || slices.ContainsFunc(c.rings, isOneLobe):
		return Undefined(), fitter.From, fitter.To, "τfit is undefined: no exponential describes the autocorrelation"
	case fit.Tau > fitter.To/3:
		caveat = fmt.Sprintf("τfit rests on lags up to %.3g s, which hold only the start of its decay", fitter.To)
	case fit.Amplitude < 0 && c.rounded:
		caveat = "τfit is the time in which a negative autocorrelation recovers, and not that of a positive one"
	}
	tau := c.combine(fit.LogTauGradient, c.covariance).through(fit.Tau, fit.Tau)
	return c.estimate(tau).logarithmic(), fitter.From, fitter.To, caveat
}

// A neuronFitter fits the timescale of single neurons. The offset of the fit
// takes up the squared rate, so it needs only the density of a neuron's pairs of spikes.
type neuronFitter struct {
	*expfit.Fitter
	recordedTime float64
	tiers        int         // the first tiers hold the lags of the fit
	shares       [][]float64 // by lag, each block's share of the time in which a pair can start
	perPair      []float64   // by lag, the density in Hz² that one pair adds
}

// newNeuronFitter returns nil if the lags are too few, or if no fits are wanted.
func newNeuronFitter(r *recording, tiers []tier, deadTime float64) *neuronFitter {
	if r.options.NoNeuronFits {
		return nil
	}
	for n := len(tiers); n > 0 && float64(tiers[n-1].first)*tiers[n-1].width > expfit.LastLag; n-- {
		tiers = tiers[:n-1]
	}
	grid := newLagGrid(tiers)
	f := &neuronFitter{
		Fitter:       expfit.New(grid.lags, expfit.FirstLag(deadTime), expfit.LastLag),
		recordedTime: float64(len(r.trials)) * r.Duration, tiers: len(tiers), shares: r.pairTimes(tiers),
	}
	if f.Fitter == nil {
		return nil
	}
	for k, times := range f.shares {
		total := floats.Sum(times)
		floats.Scale(1/total, times)
		f.perPair = append(f.perPair, 1/(total*grid.widths[k]))
	}
	return f
}

func (f *neuronFitter) suits(n *Neuron) bool {
	return f != nil && n.Rate*f.recordedTime >= fewestSpikes
}

// neuronPairs is scratch space for one neuron's pairs of spikes.
type neuronPairs struct {
	before  []int64 // the correlator's pairs without the neuron, by tier, block and lag
	density []float64
}

// eachBlock calls use with the correlator's pairs in each tier and block, the
// same before the neuron was added, and the index of their first lag.
func (f *neuronFitter) eachBlock(c *correlator, s *neuronPairs, use func(block, first int, now, before []int64)) {
	before, first := s.before, 0
	for _, t := range c.sums[:f.tiers] {
		for b := range t.blocks {
			now := t.blocks[b].pairs[t.first:]
			use(b, first, now, before[:len(now)])
			before = before[len(now):]
		}
		first += t.end - t.first
	}
}

// addAndFit adds a neuron to the correlator, and fits what it added. The error
// comes from the scatter between the blocks of time.
func (f *neuronFitter) addAndFit(c *correlator, neuron int, s *neuronPairs) Estimate {
	if s.before == nil {
		s.before, s.density = make([]int64, len(f.shares)*c.blocks), make([]float64, len(f.shares))
	}
	f.eachBlock(c, s, func(_, _ int, now, before []int64) { copy(before, now) })
	c.add(neuron)
	clear(s.density)
	f.eachBlock(c, s, func(_, first int, now, before []int64) {
		sums, before := s.density[first:][:len(now)], before[:len(now)]
		for k, pairs := range now {
			sums[k] += float64(pairs - before[k])
		}
	})
	floats.Mul(s.density, f.perPair)

	// Under Poisson noise, the integral of the squared fit has this mean. One more pair keeps it above 0.
	poisson := (floats.Dot(f.Weights, s.density) + 1/f.recordedTime) / ((f.To - f.From) * f.recordedTime)
	fit, ok := f.Fit(s.density, clearDecay*clearDecay*poisson)
	if !ok || c.blocks < 2 {
		return Undefined()
	}
	var logTau, amplitude [maxBlocks]float64
	f.eachBlock(c, s, func(b, first int, now, before []int64) {
		for i, pairs := range now {
			k := first + i
			deviation := float64(pairs-before[i])*f.perPair[k] - f.shares[k][b]*s.density[k]
			logTau[b] += fit.LogTauGradient[k] * deviation
			amplitude[b] += fit.AmplitudeGradient[k] * deviation
		}
	})
	scatter := func(deviations []float64) variance {
		n := float64(c.blocks)
		return variance{floats.Dot(deviations, deviations) * n / (n - 1), n - 1}
	}
	noise, v := floats.Dot(f.Weights, f.perPair)*poisson*f.recordedTime, scatter(logTau[:])
	if !(math.Abs(fit.Amplitude) > clearDecay*scatter(amplitude[:]).sd() && v.sd() < widestLogError) ||
		!fit.Describes(2*noise) {
		return Undefined()
	}
	v.value *= fit.Tau * fit.Tau
	return newEstimate(fit.Tau, v).logarithmic()
}

// TauFitDensity returns the histogram of the neurons' timescales, in bins that
// are even in the logarithm.
func (m *Moments) TauFitDensity() (curve Curve) {
	var logs []float64
	for _, n := range slices.Concat(m.Neurons()...) {
		if n.TauFit.Value > 0 {
			logs = append(logs, math.Log10(n.TauFit.Value))
		}
	}
	if len(logs) == 0 {
		return curve
	}
	perDecade := min(20, 2*math.Ceil(math.Cbrt(float64(len(logs)))))
	first := math.Floor(floats.Min(logs) * perDecade)
	shares := make([]float64, int(math.Floor(floats.Max(logs)*perDecade)-first)+1)
	for _, x := range logs {
		shares[int(math.Floor(x*perDecade)-first)] += 1 / float64(len(logs))
	}
	h := CountHistogram{shares: [][]float64{shares}, size: float64(len(logs))}
	at := func(bin float64) float64 { return math.Pow(10, (first+bin)/perDecade) }
	curve.Edges = []float64{at(0)}
	for k := range shares {
		curve.append(at(float64(k)+0.5), h.Share(k, k+1).nonNegative().times(perDecade))
		curve.Edges = append(curve.Edges, at(float64(k+1)))
	}
	return curve
}
