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
		net = net.Full(true)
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
	a.Correlation, a.Exact = lags.NewCurve(), nil
	for k, at := range lags.Lags {
		a.Correlation[k] = correlation(group, at)
	}
	return a
}

// IsWhite reports whether all LIF neurons of a network get just what the classical theory assumes: no noise but
// white noise through instantaneous synapses, and no static input from their wiring.
func IsWhite(net *field.Network) bool {
	net = net.Full(true)
	return !slices.ContainsFunc(net.Groups, func(g *field.Group) bool {
		if !g.Neuron.Has(models.FiresAtThreshold) {
			return false
		}
		noisy := slices.Max(g.Drive.White[:]) > 0
		for _, c := range g.FromGroup {
			if c.Static > 0 || c.Variance() > 0 && !net.Groups[c.Source].IsSource() {
				return true
			}
			noisy = noisy || c.Variance() > 0
		}
		return len(g.Drive.Noises) > 0 || noisy && slices.Max(g.SynapticTimes()) > 0
	})
}
