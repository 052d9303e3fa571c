package response

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// SharedEffect tells what the input that neurons share does to their own trains, at the same rates.
type SharedEffect struct {
	TauC       float64 // the relative change; NaN for Poisson trains
	S0OverRate float64 // the change
	// LinearTauC is TauC without [saturated]. It holds if the network keeps up a rhythm after all.
	LinearTauC float64
}

// SharedEffects returns the effect on each group. Rates gives a group's rate and its variance, and correlation
// its complete Ĉ, to which the transform of [Loop.SharedSpectra] is added.
func (a *Analysis) SharedEffects(
	rates func(group int) field.Activity, correlation func(group int, lag float64) float64,
) []SharedEffect {
	last := len(a.samples)
	frequencies, added := make([]float64, last+1), make([][]float64, last)
	for k, s := range a.samples {
		frequencies[k], added[k] = s.frequency(), a.sharedSpectra(s.point)
	}
	frequencies[0], frequencies[last] = 0, 2*frequencies[last-1]
	shortest, horizon := a.net.TimeRange()
	lags := lag.NewGrid(shortest/4, 0.07, 4*horizon)
	effects := make([]SharedEffect, len(a.groups))
	for i, g := range a.net.Groups {
		trains, spectrum := withCorrelation(rates(i), lags, i, correlation), make([]float64, last+1)
		for k := range added {
			// A negative value says that the private input amplifies itself beyond all bounds.
			spectrum[k] = math.Abs(added[k][g.Members[0]])
		}
		linear := changeOfTauC(trains, lags, frequencies, spectrum)
		effects[i] = SharedEffect{linear, spectrum[0] / trains.Rate, linear}
		if g.Neuron.Has(models.FiresAtThreshold) {
			for k, f := range frequencies {
				spectrum[k] = saturated(spectrum[k], f, &trains)
			}
			effects[i].TauC = changeOfTauC(trains, lags, frequencies, spectrum)
		}
	}
	return effects
}

// changeOfTauC returns the relative change of τ_c when a spectrum is added to that of the trains.
func changeOfTauC(trains field.Activity, lags *lag.Grid, frequencies, spectrum []float64) float64 {
	before, response := trains.Statistics(lags).TauC, lags.NewCurve()
	for k, at := range lags.Lags {
		response[k] = lag.PolylineTransform(frequencies, spectrum, at)
	}
	trains.Correlation = slices.Clone(trains.Correlation)
	trains.Modulate(lags, response)
	return trains.Statistics(lags).TauC/before - 1
}

// saturated limits the spectrum with which neurons that fire at a threshold follow a damped rhythm. Near a
// resonance, linear response swings their rate by more than its mean, and gives peaks that are 4 to 50 times too
// high. In simulated networks whose asynchronous state is stable, f S(f) levels off at 0.1 to 0.25 of the mean
// squared rate.
func saturated(spectrum, f float64, trains *field.Activity) float64 {
	const level = 0.2
	return spectrum / (1 + f*spectrum/(level*(trains.Rate*trains.Rate+trains.Variance)))
}
