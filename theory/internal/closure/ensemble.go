package closure

import (
	"math"
	"slices"
	"sort"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// Class is a group of neurons with the same static input.
type Class struct {
	Weight    float64 // share of the population
	Rate, CV  float64
	Intervals *Hazard // nil where the intervals are not predicted

	IsMeasured bool // from simulated neurons, whose successive intervals may be correlated
	MeasuredLV float64
}

// Ensemble describes how the neurons of a population differ.
type Ensemble struct {
	Classes []Class
	Rates   *RateDistribution
}

// NewEnsemble describes a population of the neurons n, whose noise must be set.
func NewEnsemble(n Neuron, mean float64, s field.Spread) *Ensemble {
	e := &Ensemble{}
	for _, node := range s.Nodes(mean, s.NodeSpacing(n.Width(), 4)) {
		e.Classes = append(e.Classes, n.Class(node))
	}
	if len(e.Classes) == 1 {
		e.Rates = newRateDistribution(func(float64) float64 { return e.Classes[0].Rate })
		return e
	}
	transfer := n.Transfer(mean+s.Offset(-field.MaxScore), mean+s.Offset(field.MaxScore))
	e.Rates = newRateDistribution(func(z float64) float64 { return transfer(mean + s.Offset(z)) })
	return e
}

// MeasuredClass returns a class with a measured rate. Its intervals have the given cumulative hazard at the
// times (j + ½)·step, and from there on the constant hazard tail.
func MeasuredClass(weight, rate, step float64, cumulative []float64, tail float64) Class {
	c := renewalClass(weight, &Hazard{step, cumulative, tail})
	c.Rate, c.IsMeasured = rate, true
	return c
}

// MeasuredEnsemble describes a population by measured classes with the given scores, between which it interpolates
// the log rate. The true rate grows with the score, so sorting only removes noise.
func MeasuredEnsemble(classes []Class, scores []float64) *Ensemble {
	logRates := make([]float64, len(classes))
	for i, c := range classes {
		logRates[i] = safeLog(c.Rate)
	}
	slices.Sort(logRates)
	return &Ensemble{classes, newRateDistribution(func(z float64) float64 {
		i := sort.SearchFloat64s(scores, z)
		if i == 0 || i == len(scores) {
			return math.Exp(logRates[max(i-1, 0)])
		}
		return math.Exp(logRates[i-1] + (logRates[i]-logRates[i-1])*(z-scores[i-1])/(scores[i]-scores[i-1]))
	})}
}
