package theory

import (
	"math"
	"slices"

	"github.com/spikefield/spikefield/internal/expfit"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// describeGroups describes each group in the state that s evaluated last. The result keeps
// the system's neurons, so the system must be back in that state before any curve is read.
func describeGroups(s *solve.System) []Population {
	groups := make([]Population, len(s.Neurons))
	for i, tail := range response.Tails(s) {
		neuron, in, out := s.Neurons[i], s.Inputs[i], s.Outputs[i]
		out.Correlation = slices.Clone(out.Correlation)
		lags := neuron.Complete(&in, &out, s.Lags)
		groups[i] = Population{
			Statistics: Statistics(out.Statistics(lags)), TauInf: tail.Tau, Gain: tail.Gain, LoopGain: tail.LoopGain,
			curves: newCurves(lags, out, func() *closure.Ensemble {
				return closure.NewEnsemble(neuron, in.Mean, in.Spread)
			}),
		}
		if math.IsNaN(groups[i].TauC) {
			groups[i].TauInf = math.NaN()
		}
	}
	return groups
}

// setPopulations gives each population the description of its group.
func (p *Prediction) setPopulations(s *solve.System, groups []Population) {
	m := s.Net.Model
	for i, g := range s.Net.Groups {
		q := &groups[i]
		q.Regime, q.PopulationPeak, q.SharedRateShift, q.TauFit = regime(s, i), math.NaN(), math.NaN(), math.NaN()
		if !math.IsNaN(q.TauC) {
			q.TauFit = expfit.OfCurve(q.Autocorrelation, g.Neuron.Refractory)
		}
	}
	p.Populations, p.MeanRate, p.MeanRateWiringSD = nil, 0, 0
	for i, population := range m.Populations {
		q := groups[s.Net.GroupOf[i]]
		q.Name = population.Name
		p.Populations = append(p.Populations, q)
		p.MeanRate += float64(population.Size) * q.Rate
	}
	p.MeanRate /= float64(m.Neurons())
}

func regime(s *solve.System, group int) Regime {
	g, in := s.Net.Groups[group], &s.Inputs[group]
	r := Regime{
		MeanVoltage: in.Mean, StaticSD: math.Sqrt(in.Spread.Variance()),
		DynamicSD: math.Sqrt(s.Neurons[group].VoltageVariance()), SharedSD: math.NaN(),
		ThresholdDistance: math.NaN(), N0Eta: s.Outputs[group].N0Eta, SmallestIndegree: math.NaN(),
	}
	gap := g.Neuron.Threshold - in.Mean
	if r.DynamicSD > 0 {
		r.ThresholdDistance = gap / r.DynamicSD
	}
	r.ShareAboveThreshold = in.Spread.ShareAbove(gap)
	for _, c := range g.FromPopulation {
		if c.Indegree > 0 && !(c.Indegree > r.SmallestIndegree) {
			r.SmallestIndegree = c.Indegree
		}
	}
	return r
}
