package theory

import (
	"math"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/expfit"
	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// describeGroups describes each group in the state that s evaluated last. The result keeps
// the system's neurons, so the system must be back in that state before any curve is read.
func describeGroups(s *solve.System) []Population {
	return parallel.Map(len(s.Neurons), func(i int) Population {
		neuron, in, out := s.Neurons[i], s.Inputs[i], s.Outputs[i]
		out.Correlation = slices.Clone(out.Correlation)
		lags := neuron.Complete(&in, &out, s.Lags)
		return Population{
			Statistics: Statistics(out.Statistics(lags)), Regime: regime(s, i), PopulationPeak: math.NaN(),
			curves: newCurves(lags, out, func() *closure.Ensemble {
				return closure.NewEnsemble(neuron, in.Mean, in.Spread)
			}),
		}
	})
}

// setPopulations gives each population the numbers of its group. Those of later steps are NaN.
func (j *job) setPopulations() {
	p, nan := j.p, math.NaN()
	p.MeanRate = 0
	for i, population := range j.model.Populations {
		g := &j.groups[j.net.GroupOf[i]]
		p.Populations = append(p.Populations, Population{
			Name: population.Name, Statistics: g.Statistics, StdErr: g.StdErr, Regime: g.Regime,
			WiringSD: Statistics(response.UndefinedStatistics()),
			TauInf:   nan, Gain: nan, LoopGain: nan, TauFit: nan, TauFitSD: nan,
			PopulationPeak: g.PopulationPeak, SharedRateShift: nan,
		})
		p.MeanRate += float64(population.Size) * g.Rate
	}
	p.MeanRate /= float64(j.model.Neurons())
}

// setCurves gives each population the curves of its group, and the numbers that describe their shape.
func (j *job) setCurves() {
	var tails []response.Tail
	if !j.Simulated {
		tails = response.Tails(j.sol.System)
	}
	p := j.p
	correlations := sync.OnceValue(p.ownCountCorrelations)
	parallel.For(len(j.groups), func(i int) {
		g, group, tauFit := j.net.Groups[i], &j.groups[i], math.NaN()
		decays := !math.IsNaN(group.TauC)
		if decays {
			tauFit = expfit.OfCurve(group.Autocorrelation, g.Neuron.Refractory)
		}
		if !j.Simulated {
			group.curves.singles = j.describeNeurons(i, tauFit)
		}
		spread := tauFitSD(group.curves.singles)
		for _, member := range g.Members {
			q, own := &p.Populations[member], *group.curves
			q.TauFitSD = spread
			own.countCorrelation = func() float64 {
				switch all := correlations(); {
				case member >= len(all) || math.IsInf(all[member], 0):
					return math.NaN()
				case math.Abs(all[member]) < 1e-14: // the rounding error of unconnected neurons
					return 0
				default:
					return all[member]
				}
			}
			if q.curves, q.TauFit = &own, tauFit; tails == nil {
				continue
			}
			if q.Gain, q.LoopGain = tails[i].Gain, tails[i].LoopGain; decays {
				q.TauInf = tails[i].Tau
			}
		}
	})
}

func regime(s *solve.System, group int) Regime {
	g, in := s.Net.Groups[group], &s.Inputs[group]
	r := Regime{
		MeanVoltage: in.Mean, StaticSD: math.Sqrt(in.Spread.Variance()),
		DynamicSD: math.Sqrt(s.Neurons[group].VoltageVariance()), SharedSD: math.NaN(),
		ThresholdDistance: math.NaN(), N0Eta: s.Outputs[group].N0Eta, SmallestIndegree: smallestIndegree(g),
	}
	gap := g.Neuron.Threshold - in.Mean
	if r.DynamicSD > 0 {
		r.ThresholdDistance = gap / r.DynamicSD
	}
	r.ShareAboveThreshold = in.Spread.ShareAbove(gap)
	return r
}

func smallestIndegree(g *field.Group) float64 {
	smallest := math.NaN()
	for _, c := range g.FromPopulation {
		if c.Indegree > 0 && !(c.Indegree > smallest) {
			smallest = c.Indegree
		}
	}
	return smallest
}
