package field

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/lag"
)

// NegligibleRate is a rate, in Hz, so low that a neuron would fire less than once a week.
const NegligibleRate = 1e-6

// Activity holds the spike statistics of a population.
type Activity struct {
	Rate        float64
	Variance    float64   // of the rate across neurons
	Correlation []float64 // Ĉ, without delta peak and plateau

	MeanCV float64
	N0Eta  float64 // the regularity of the threshold crossings, in the closures that count them
	// Leftover is the size of the correlation at the last lags computed, relative to lag 0.
	Leftover float64
	// Exact is the spectrum of a closure that knows it without the correlation, which may be cut short. It may be nil.
	Exact func(f float64) float64
}

// Spectrum returns the mean spectrum of one neuron at a frequency f ≥ 0.
func (a *Activity) Spectrum(g *lag.Grid, f float64) float64 {
	if a.Exact != nil {
		return a.Exact(f)
	}
	return max(0, a.Rate+g.Transform(a.Correlation, f))
}

// Add adds weight times the statistics of b.
func (a *Activity) Add(weight float64, b *Activity) {
	a.Rate += weight * b.Rate
	a.Variance += weight * b.Variance
	a.MeanCV += weight * b.MeanCV
	floats.AddScaled(a.Correlation, weight, b.Correlation)
}

// SetRates sets the mean and the variance from the rate at each node.
func (a *Activity) SetRates(nodes []Node, rates []float64) {
	a.Rate, a.Variance = 0, 0
	for i, n := range nodes {
		a.Rate += n.Weight * rates[i]
	}
	for i, n := range nodes {
		a.Variance += n.Weight * (rates[i] - a.Rate) * (rates[i] - a.Rate)
	}
}

// Statistics are the numbers that describe an activity. theory.Statistics defines them.
type Statistics struct {
	Rate, RateSD, TauC, TauCSquared, TauCMoment, S0OverRate, MeanCV float64
}

// Statistics returns the numbers of an activity.
func (a *Activity) Statistics(g *lag.Grid) Statistics {
	s := Statistics{
		Rate: a.Rate, RateSD: math.Sqrt(max(0, a.Variance)), MeanCV: a.MeanCV,
		S0OverRate: max(0, 1+2*g.Integral(a.Correlation)/a.Rate),
	}
	if a.Exact != nil {
		s.S0OverRate = a.Exact(0) / a.Rate
	}
	s.TauC, s.TauCSquared, s.TauCMoment = g.Timescales(a.Correlation)
	return s
}

// Fields returns a pointer to each statistic, for code that treats all alike.
func (s *Statistics) Fields() [7]*float64 {
	return [...]*float64{&s.Rate, &s.RateSD, &s.TauC, &s.TauCSquared, &s.TauCMoment, &s.S0OverRate, &s.MeanCV}
}
