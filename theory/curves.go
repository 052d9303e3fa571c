package theory

import (
	"math"
	"sync"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// curves holds the functions that describe a population.
type curves struct {
	lags     *lag.Grid
	activity field.Activity
	// neurons is computed on first use, since a search for parameters never asks for it.
	neurons func() ([]Class, *closure.RateDistribution)
	meanLV  func() float64
	singles []Neuron
	// spectrum remembers the values of a closure's own formula, since a comparison asks for them again and again.
	spectrum func(f float64) float64
	// countCorrelation is that of one population, and nil in the curves of a group.
	countCorrelation func() float64
}

func newCurves(lags *lag.Grid, a field.Activity, ensemble func() *closure.Ensemble) *curves {
	ensemble = sync.OnceValue(ensemble)
	meanLV := sync.OnceValue(func() float64 {
		var sum, firing float64
		for _, c := range ensemble().Classes {
			if lv := c.LocalVariation(); !math.IsNaN(lv) {
				sum, firing = sum+c.Weight*lv, firing+c.Weight
			}
		}
		return sum / firing
	})
	neurons := sync.OnceValues(func() (classes []Class, _ *closure.RateDistribution) {
		e := ensemble()
		for _, c := range e.Classes {
			classes = append(classes, Class{c.Weight, c.Rate, c.CV, c.Intervals})
		}
		return classes, e.Rates
	})
	spectrum := func(f float64) float64 { return a.Spectrum(lags, f) }
	if a.Exact != nil {
		spectrum = remembered(spectrum)
	}
	return &curves{lags: lags, activity: a, neurons: neurons, meanLV: meanLV, spectrum: spectrum}
}

// MeanLV returns the local variation of the interspike intervals, averaged over the neurons that fire. It is NaN
// unless HasISI.
func (p *Population) MeanLV() float64 {
	if p.curves == nil || math.IsNaN(p.MeanCV) {
		return math.NaN()
	}
	return p.curves.meanLV()
}

// CountCorrelation returns the population's own entry of [Prediction.CountCorrelations] for the [CountWindow], or NaN.
func (p *Population) CountCorrelation() float64 {
	if p.curves == nil || p.curves.countCorrelation == nil {
		return math.NaN()
	}
	return p.curves.countCorrelation()
}

// Autocorrelation returns the mean single-neuron autocorrelation in Hz²,
// without the delta peak ν δ(τ) and without the plateau σ_ν².
func (p *Population) Autocorrelation(lag float64) float64 {
	if p.curves == nil {
		return math.NaN()
	}
	return p.curves.lags.At(p.curves.activity.Correlation, math.Abs(lag))
}

// Spectrum returns the mean single-neuron power spectrum in Hz. It tends to
// Rate at high frequency, and leaves out the plateau's delta peak at zero.
func (p *Population) Spectrum(f float64) float64 {
	if p.curves == nil {
		return math.NaN()
	}
	return p.curves.spectrum(math.Abs(f))
}

// remembered returns a function that keeps the latest values of f. It is safe for concurrent use.
func remembered(f func(float64) float64) func(float64) float64 {
	const mostKept = 2000
	var mu sync.Mutex
	kept := map[float64]float64{}
	return func(x float64) float64 {
		mu.Lock()
		defer mu.Unlock()
		y, known := kept[x]
		if !known {
			if len(kept) >= mostKept {
				clear(kept)
			}
			y = f(x)
			kept[x] = y
		}
		return y
	}
}

// RateCDF returns the share of neurons whose long-run rate is at most rate.
func (p *Population) RateCDF(rate float64) float64 {
	return p.ofRates((*closure.RateDistribution).CDF, rate)
}

// RateDensity returns the density of the long-run rates across neurons, in
// 1/Hz. It is 0 everywhere if all neurons have the same rate.
func (p *Population) RateDensity(rate float64) float64 {
	return p.ofRates((*closure.RateDistribution).Density, rate)
}

// RateQuantile returns the rate below which the given share of neurons lies,
// for a share strictly between 0 and 1.
func (p *Population) RateQuantile(share float64) float64 {
	return p.ofRates((*closure.RateDistribution).Quantile, share)
}

func (p *Population) ofRates(f func(*closure.RateDistribution, float64) float64, x float64) float64 {
	if p.curves == nil {
		return math.NaN()
	}
	_, rates := p.curves.neurons()
	return f(rates, x)
}

// Classes splits the population into groups of neurons with the same static
// input, in the order of that input. The weights add up to 1. The classes are
// the nodes of a quadrature: sums over them give averages of smooth functions
// of the rate, while RateCDF gives shares of neurons. Do not change the slice.
func (p *Population) Classes() []Class {
	if p.curves == nil {
		return nil
	}
	classes, _ := p.curves.neurons()
	return classes
}

// HasISI reports whether interspike intervals are predicted. The closed form
// for GLM neurons has none, and neither has a silent population.
func (p *Population) HasISI() bool {
	for _, c := range p.Classes() {
		if c.intervals != nil && c.Rate > 0 {
			return true
		}
	}
	return false
}

// ISIDensity returns the density of interspike intervals in 1/s, with the same
// weight for each neuron that fires. It is NaN unless HasISI.
func (p *Population) ISIDensity(t float64) float64 {
	return p.meanISIDensity(t, func(c Class) float64 { return c.Weight })
}

// PooledISIDensity returns the density of the intervals of all neurons thrown
// together, which weights each neuron by its rate. It is NaN unless HasISI.
func (p *Population) PooledISIDensity(t float64) float64 {
	return p.meanISIDensity(t, func(c Class) float64 { return c.Weight * c.Rate })
}

func (p *Population) meanISIDensity(t float64, weight func(Class) float64) float64 {
	var sum, total float64
	for _, c := range p.Classes() {
		if c.Rate > 0 {
			sum += weight(c) * c.ISIDensity(t)
			total += weight(c)
		}
	}
	return sum / total
}

// Class is a group of neurons with the same static input. In a recording of
// length T one of them yields Rate·(T − t)·ISIDensity(t) dt intervals of
// length t.
type Class struct {
	Weight float64 // share of the population
	Rate   float64
	CV     float64 // of the interspike intervals; NaN where they are not predicted

	intervals *closure.Hazard
}

// ISIDensity returns the density of the class's interspike intervals in 1/s,
// or NaN where they are not predicted.
func (c Class) ISIDensity(t float64) float64 {
	if c.intervals == nil {
		return math.NaN()
	}
	return c.intervals.Density(t)
}

// ISISurvival returns the probability that an interval is longer than t, or
// NaN where intervals are not predicted.
func (c Class) ISISurvival(t float64) float64 {
	if c.intervals == nil {
		return math.NaN()
	}
	return c.intervals.Survival(t)
}
