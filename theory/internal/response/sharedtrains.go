package response

import (
	"math"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// SharedEffect tells what the input that neurons share does to their own trains, at the same rates.
type SharedEffect struct {
	TauC       float64 // the relative change; NaN for Poisson trains
	S0OverRate float64 // the change
}

// SharedEffects returns the effect on each group. Rates gives a group's rate and its variance, and correlation
// its complete Ĉ, to which the transform of [Loop.SharedSpectra] is added.
func (a *Analysis) SharedEffects(
	rates func(group int) field.Activity, correlation func(group int, lag float64) float64,
) []SharedEffect {
	last := len(a.samples)
	frequencies := make([]float64, last+1)
	added := atPoints(a.Loop, last, func(k int) []float64 { return a.sharedSpectra(a.samples[k]) })
	for k, s := range a.samples {
		frequencies[k] = s.frequency()
	}
	frequencies[0], frequencies[last] = 0, 2*frequencies[last-1]
	shortest, horizon := a.net.TimeRange()
	lags := lag.NewGrid(shortest/4, 0.07, 4*horizon)
	return parallel.Map(len(a.groups), func(i int) SharedEffect {
		g, spectrum, response := a.net.Groups[i], make([]float64, last+1), lags.NewCurve()
		trains := withCorrelation(rates(i), lags, i, correlation)
		for k := range added {
			// A negative value says that the private input amplifies itself beyond all bounds.
			if spectrum[k] = math.Abs(added[k][g.Members[0]]); g.Neuron.Has(models.FiresAtThreshold) {
				spectrum[k] = saturated(spectrum[k], frequencies[k], &trains)
			}
		}
		for k, at := range lags.Lags {
			response[k] = lag.PolylineTransform(frequencies, spectrum, at)
		}
		before := trains.Statistics(lags).TauC
		trains.Modulate(lags, response)
		return SharedEffect{trains.Statistics(lags).TauC/before - 1, spectrum[0] / trains.Rate}
	})
}

// saturated limits the spectrum with which neurons that fire at a threshold follow a damped rhythm. Near a
// resonance, linear response swings their rate by more than its mean, and gives peaks that are 4 to 50 times too
// high. In simulated networks whose asynchronous state is stable, f S(f) levels off at 0.1 to 0.25 of the mean
// squared rate.
func saturated(spectrum, f float64, trains *field.Activity) float64 {
	const level = 0.2
	return spectrum / (1 + f*spectrum/(level*(trains.Rate*trains.Rate+trains.Variance)))
}
