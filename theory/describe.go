package theory

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// curves holds the functions that describe a population.
type curves struct {
	lags        *grid
	rate        float64
	correlation []float64
	// ensemble is computed on first use, since a parameter scan never asks for it.
	ensemble func() *ensemble
}

// ensemble describes how the neurons of a population differ.
type ensemble struct {
	classes []Class
	rates   *rateDistribution
}

// newEnsemble describes the neurons that r stands for. It takes r for itself.
func newEnsemble(r responder, mean float64, s spread) *ensemble {
	e := &ensemble{}
	for _, n := range s.nodes(mean, s.nodeSpacing(r.width(), 4)) {
		e.classes = append(e.classes, r.class(n))
	}
	if len(e.classes) == 1 {
		e.rates = newRateDistribution(func(float64) float64 { return e.classes[0].Rate })
		return e
	}
	transfer := r.transfer(mean+s.offset(-maxScore), mean+s.offset(maxScore))
	e.rates = newRateDistribution(func(z float64) float64 { return transfer(mean + s.offset(z)) })
	return e
}

// populations describes the state that was evaluated last. The result takes
// over the system's responders, so the system must not be used afterwards.
func (s *system) populations() []Population {
	populations := make([]Population, len(s.net.groupOf))
	gains, tails := s.gains(), map[string]float64{}
	for i, g := range s.net.groups {
		r, in, out := s.responders[i], s.inputs[i], &s.outputs[i]
		p := Population{
			Statistics: out.statistics(s.lags, math.Inf(1)),
			TauInf:     math.NaN(), Gain: gains[i], LoopGain: math.NaN(),
			Regime: s.regime(i),
			curves: &curves{
				lags: s.lags, rate: out.rate, correlation: slices.Clone(out.correlation),
				ensemble: sync.OnceValue(func() *ensemble { return newEnsemble(r, in.mean, in.spread) }),
			},
		}
		if tail := s.tailRate(i, gains, tails); tail > 0 {
			p.LoopGain = max(0, 1-tail*g.neuron.TauM*g.neuron.TauM)
			if !math.IsNaN(p.TauC) {
				p.TauInf = 1 / math.Sqrt(tail)
			}
		}
		for _, member := range g.members {
			populations[member] = p
			populations[member].Name = s.net.model.Populations[member].Name
		}
	}
	return populations
}

func (s *system) regime(group int) Regime {
	g, in := s.net.groups[group], &s.inputs[group]
	r := Regime{
		MeanVoltage: in.mean, StaticSD: math.Sqrt(in.spread.variance()),
		DynamicSD:         math.Sqrt(s.responders[group].voltageVariance()),
		ThresholdDistance: math.NaN(), N0Eta: s.outputs[group].n0eta, SmallestIndegree: math.NaN(),
	}
	gap := g.neuron.Threshold - in.mean
	if r.DynamicSD > 0 {
		r.ThresholdDistance = gap / r.DynamicSD
	}
	r.ShareAboveThreshold = in.spread.shareAbove(gap)
	for _, c := range g.fromPopulation {
		if c.indegree > 0 && !(c.indegree > r.SmallestIndegree) {
			r.SmallestIndegree = c.indegree
		}
	}
	return r
}

// shareAbove returns the share of neurons whose static input exceeds offset.
func (s spread) shareAbove(offset float64) float64 {
	if s.shape == nil && s.gaussian > 0 {
		return special.NormalCDF(-offset / math.Sqrt(s.gaussian))
	}
	low, high := -float64(maxScore), float64(maxScore)
	if s.offset(low) > offset {
		return 1
	}
	if s.offset(high) <= offset {
		return 0
	}
	for high-low > 1e-9 {
		if middle := (low + high) / 2; s.offset(middle) > offset {
			high = middle
		} else {
			low = middle
		}
	}
	return special.NormalCDF(-high)
}

// closureNotes warns of LIF populations that the hazard closures describe badly.
func closureNotes(m *models.Model, populations []Population) (notes []string) {
	for i, p := range populations {
		r := &p.Regime
		if m.Populations[i].Neuron.Kind == models.LIF && r.ShareAboveThreshold > 0.25 {
			notes = append(notes, fmt.Sprintf("%.0f%% of the neurons of %s have a mean free voltage above threshold, where the closure gives too low a rate; "+
				"the monte-carlo closure has no such limit.", 100*r.ShareAboveThreshold, p.Name))
		}
	}
	return notes
}
