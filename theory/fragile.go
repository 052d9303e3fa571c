package theory

import (
	"context"
	"errors"
	"math"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// weakFeedback is the gain of the slow feedback below which a state is taken to be far from losing its stability.
const weakFeedback = 0.2

var errNoRoughState = errors.New("a rougher approximation of the neuron does not settle near this state")

// fragileState asks whether a stable state survives the departures from the mean field that a finite network has.
func fragileState(ctx context.Context, s *subject) (finding, error) {
	if s.analysis == nil {
		return finding{}, errNoAnalysis
	}
	gain, population := s.analysis.SoftestDirection()
	if gain < weakFeedback || s.analysis.Unstable || s.symmetryBroken {
		return finding{}, nil
	}
	name, slowest := s.model.Populations[population].Name, s.net.Groups[s.net.GroupOf[population]].SlowestTime()
	const text = "The state is stable, but only just. The network amplifies slow changes of the rate of %s, " +
		"which has so few neurons that %s. " + mayDiffer
	switch s.sol.Fate(ctx, population, math.Abs(1-gain)/slowest, &closure.MonteCarlo) {
	case solve.TippedByWiring:
		return warnIf(true, text, name, "some wirings put it into quite another state")
	case solve.TippedBySpikes:
		return warnIf(true, text, name, "chance in their wiring and spikes can tip it into another state")
	case solve.Unknown:
		return finding{}, errNoRoughState
	case solve.Lasts:
	}
	return finding{}, nil
}
