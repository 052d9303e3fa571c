package response

import (
	"context"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// SecondOpinion solves the network of s again with [closure.Linearized], from the state of s, in which
// correlation gives the groups' complete Ĉ. It returns the statistics of each population, or nil if it fails.
func SecondOpinion(
	ctx context.Context, s *solve.System, correlation func(group int, lag float64) float64,
) (populations []field.Statistics) {
	net := s.Net
	if s.Method.Classical {
		net = field.Reduce(net.Model, field.Options{Merge: true})
	}
	groups := solve.Completed(ctx, net, &closure.Linearized, func(i int, lags *lag.Grid) field.Activity {
		group := s.Net.GroupOf[net.Groups[i].Members[0]]
		return withCorrelation(s.Outputs[group], lags, group, correlation)
	})
	if groups == nil {
		return nil
	}
	for _, group := range net.GroupOf {
		populations = append(populations, groups[group])
	}
	return populations
}

// withCorrelation returns an activity with a group's correlation, on the given lags.
func withCorrelation(
	a field.Activity, lags *lag.Grid, group int, correlation func(group int, lag float64) float64,
) field.Activity {
	a.Correlation = lags.NewCurve()
	for k, at := range lags.Lags {
		a.Correlation[k] = correlation(group, at)
	}
	return a
}

// IsWhite reports whether all LIF neurons of a model get just what the classical theory assumes: white noise
// through instantaneous synapses, and no static input from their wiring.
func IsWhite(m *models.Model) bool {
	net := field.Reduce(m, field.Options{})
	return !slices.ContainsFunc(net.Groups, func(g *field.Group) bool {
		if !g.Neuron.Has(models.FiresAtThreshold) {
			return false
		}
		for source, c := range g.FromGroup {
			if c.Variance() > 0 && (c.Static > 0 || !net.Groups[source].IsSource()) {
				return true
			}
		}
		return len(g.Drive.Noises) > 0 || slices.Max(g.SynapticTimes()) > 0
	})
}

// WithSharedInput returns the statistics of each group's trains without and with the input that its neurons
// share, at the same rates. Trains gives a group's rates, and correlation its complete Ĉ.
func (a *Analysis) WithSharedInput(
	trains func(group int) field.Activity, correlation func(group int, lag float64) float64,
) (without, with []field.Statistics) {
	frequencies, spectra := make([]float64, len(a.samples)+1), make([][]float64, len(a.groups))
	for k, s := range a.samples {
		frequencies[k] = s.frequency()
		added := a.sharedSpectra(s.point)
		for i, g := range a.net.Groups {
			spectra[i] = append(spectra[i], added[g.Members[0]])
		}
	}
	frequencies[0], frequencies[len(a.samples)] = 0, 2*frequencies[len(a.samples)-1]
	shortest, horizon := a.net.TimeRange()
	lags := lag.NewGrid(shortest/4, 0.07, 4*horizon)
	response := lags.NewCurve()
	for i, spectrum := range spectra {
		activity := withCorrelation(trains(i), lags, i, correlation)
		without, spectrum = append(without, activity.Statistics(lags)), append(spectrum, 0)
		for k, at := range lags.Lags {
			response[k] = lag.PolylineTransform(frequencies, spectrum, at)
		}
		activity.Modulate(lags, response)
		with = append(with, activity.Statistics(lags))
	}
	return without, with
}
