package theory

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// assess adds the theory of whole populations to p, and warns of each assumption that fails.
func (p *Prediction) assess(_ context.Context, sol *solve.Solution, groups []Population) {
	var warnings field.Warnings
	defer func() { p.addWarnings(warnings) }()
	for i, g := range sol.Net.Groups {
		if share := groups[i].Regime.ShareAboveThreshold; share > 0.25 && !math.IsNaN(groups[i].Regime.N0Eta) {
			warnings.Warn(field.Closure, sol.Net.Name(g), "%.0f%% of the neurons of %s have a mean free voltage above threshold, where the closure gives too low a rate.", 100*share, sol.Net.Name(g))
		}
	}
	if len(p.Populations) > response.MaxPopulations {
		warnings.Warn(field.Synchrony, "", "The stability of the asynchronous state was not checked, since the model has over %d populations. Look at a simulation's population spectrum.", response.MaxPopulations)
		return
	}
	trains := make([]response.Trains, len(groups))
	for i := range groups {
		trains[i] = response.Trains{Rate: groups[i].Rate, Spectrum: groups[i].Spectrum}
	}
	analysis := response.NewLoop(sol.System, trains).Analyse()
	if p.Stability = newStability(analysis); p.Stability.State == Unstable {
		warnings.Warn(field.Synchrony, "", "The asynchronous state is unstable: the populations oscillate at about %.3g Hz.", p.Stability.Frequency)
		return
	}
	p.loop = analysis
	shared := analysis.SharedVariances()
	for i, peak := range analysis.Peaks() {
		p.Populations[i].PopulationPeak, p.Populations[i].Regime.SharedSD = peak, math.Sqrt(shared[i])
	}
}
