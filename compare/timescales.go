package compare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/theory"
)

// byRate returns a population's predicted neurons from the slowest to the fastest.
func byRate(p *theory.Population) []theory.Neuron {
	return slices.SortedStableFunc(slices.Values(p.Neurons()), func(a, b theory.Neuron) int {
		return cmp.Compare(a.Rate, b.Rate)
	})
}

// tauFitDensity returns what the histogram of the neurons' measured timescales should show, or nil. Only neurons with
// enough spikes have one, and each has its own error. So each of those counts with the timescale that the theory
// gives the neuron of the same rank in rate, blurred by that error.
func (p *pairing) tauFitDensity() []float64 {
	predicted, edges := byRate(p.predicted), p.TauFitDensity.Edges
	if predicted == nil || edges == nil {
		return nil
	}
	measured := slices.SortedStableFunc(slices.Values(p.Neurons), func(a, b Neuron) int {
		return cmp.Compare(a.Rate, b.Rate)
	})
	density, counted := make([]float64, len(edges)-1), 0.0
	for rank, n := range measured {
		tau := predicted[(2*rank+1)*len(predicted)/(2*len(measured))].TauFit
		if !(tau > 0 && n.TauFit.StdErr > 0) {
			continue
		}
		counted++
		blur := distuv.LogNormal{Mu: math.Log(tau), Sigma: n.TauFit.StdErr / n.TauFit.Value}
		for k := range density {
			density[k] += (blur.CDF(edges[k+1]) - blur.CDF(edges[k])) / math.Log10(edges[k+1]/edges[k])
		}
	}
	if counted == 0 {
		return nil
	}
	for k := range density {
		density[k] /= counted
	}
	return density
}

// timescaleBins is the number of bins in a predicted distribution of τ_fit.
const timescaleBins = 20

// timescalePoints returns the middles of bins that are even in the logarithm and hold all predicted neurons.
// It returns nil if the neurons hardly differ.
func timescalePoints(p predictedPopulation) (middles []float64) {
	low, high := math.Inf(1), 0.0
	for _, n := range p.Neurons() {
		if n.TauFit > 0 {
			low, high = min(low, n.TauFit), max(high, n.TauFit)
		}
	}
	for k := 0; k < timescaleBins && high > 1.001*low; k++ {
		middles = append(middles, low*math.Pow(high/low, (float64(k)+0.5)/timescaleBins))
	}
	return middles
}

// timescaleDensity returns the share of the predicted neurons with a τ_fit that lies in each of those bins, per decade.
func timescaleDensity(p predictedPopulation, middles []float64) []float64 {
	density, width := make([]float64, len(middles)), math.Log10(middles[1]/middles[0])
	fitted := slices.DeleteFunc(slices.Clone(p.Neurons()), func(n theory.Neuron) bool { return !(n.TauFit > 0) })
	for _, n := range fitted {
		k := int(math.Round(math.Log10(n.TauFit/middles[0]) / width))
		density[min(max(k, 0), len(density)-1)] += 1 / (width * float64(len(fitted)))
	}
	return density
}

const timescalesFile = "tau_fit_by_rate.csv"

// timescaleColumns returns the table of equally likely neurons, or nil if no population has a timescale.
func timescaleColumns(populations []predictedPopulation) []table.Column {
	var names []string
	var shares, rates, taus []float64
	for _, p := range populations {
		if math.IsNaN(p.TauFitSD) {
			continue
		}
		neurons := byRate(p.Population)
		for k, n := range neurons {
			names, shares = append(names, p.Name), append(shares, (float64(k)+0.5)/float64(len(neurons)))
			rates, taus = append(rates, n.Rate), append(taus, 1e3*n.TauFit)
		}
	}
	if names == nil {
		return nil
	}
	return []table.Column{
		{Name: "population", Values: names}, {Name: "share_below", Values: shares},
		{Name: "rate_hz", Values: rates}, {Name: "tau_fit_ms", Values: taus},
	}
}
