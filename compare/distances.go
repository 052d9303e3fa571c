package compare

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/expfit"
)

// independentPoints is how many independent looks the points of one curve are
// worth. With 10 the bound on a distribution is Kolmogorov's, within 4%.
const independentPoints = 10

// distance checks the largest of the gaps between two curves. Noise alone makes
// that positive. So the distance is shown to exceed a value only by a gap that
// does so with its error widened for the number of points, and to stay below
// one only if all gaps do.
func (p *pairing) distance(s Statistic, gaps []gap, complete bool) Check {
	check := Check{Population: p.Name, Statistic: s, Tolerance: p.tolerances.Distance}
	var largest, highest gap
	if len(gaps) == 0 {
		largest = newGap(public(estimate.Undefined()), 0, predictionError{})
		check.Low, check.High = math.NaN(), math.NaN()
	}
	for _, g := range gaps {
		near, far := g.low(), g.high()
		if g.value < 0 {
			near, far = -far, -near
		}
		size, dof := math.Abs(g.value), g.measured.dof
		if g.predicted.sd() > g.measured.StdErr {
			dof = math.Inf(1)
		}
		widening := estimate.StudentT(1-0.025/independentPoints, dof) / estimate.StudentT(0.975, dof)
		check.Low = max(check.Low, size-widening*(size-near))
		if size >= math.Abs(largest.value) {
			largest = g
		}
		if far > check.High {
			highest = g
		}
		check.High = max(check.High, far)
	}
	check.Simulation, check.StdErr = math.Abs(largest.value), largest.stdErr()
	check.Difference = check.Simulation
	check.decide(highest, p.moments.Networks, p.moments.Duration)
	if !complete {
		check.addNote(noWiringSpread)
	}
	return check
}

// rateDistance compares the spike counts with those that the predicted rates
// would give in the same window.
func (p *pairing) rateDistance() Check {
	d, complete := p.predictionError(Rate)
	if p.moments.Networks == 1 { // what all neurons share moves the whole distribution
		d.wiring = math.Hypot(d.wiring, p.moments.SharedRateError())
	}
	h := p.moments.Histogram(min(200, 20+int(4*math.Sqrt(float64(len(p.Rates))))))
	var gaps []gap
	for k, below := range p.counting.below(h.Limits) {
		// A change of the mean rate comes from a shift of the neurons' normal inputs.
		slope := 0.0
		if below > 0 && below < 1 {
			slope = distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(below)) / p.counting.scale
		}
		gaps = append(gaps, newGap(public(h.Share(0, k)), below, d.times(slope)))
	}
	return p.distance(RateDistance, gaps, complete)
}

// isiSurvival returns the predicted share of all intervals that are longer than t.
func (p *pairing) isiSurvival(t float64) float64 {
	var longer, all float64
	for _, class := range p.predicted.Classes() {
		if class.Rate > 0 {
			longer += class.Weight * class.Rate * class.ISISurvival(t)
			all += class.Weight * class.Rate
		}
	}
	return longer / all
}

func (p *pairing) isiDistance() Check {
	d, complete := p.predictionError(Rate)
	edges := p.moments.IntervalEdges()
	var gaps []gap
	for bin, share := range p.isiCumulative {
		t := edges[bin+1]
		// A change of the rate stretches all intervals alike.
		slope := t * p.predicted.PooledISIDensity(t) / p.predicted.Rate
		// Few intervals can all lie on one side of t, and then show no scatter.
		share = share.AtLeast(1 / float64(p.Spikes))
		gaps = append(gaps, newGap(public(share), 1-p.isiSurvival(t), d.times(slope)))
	}
	if len(p.Autocorrelation.X) == 0 {
		gaps = nil
	}
	return p.distance(ISIDistance, gaps, complete)
}

// spectrumDistance measures in units of the rate, or of the predicted spectrum
// where that is larger, so that it matches the tolerance of S(0)/ν.
func (p *pairing) spectrumDistance() Check {
	atZero, complete := p.predictionError(S0OverRate)
	var gaps []gap
	for i, f := range p.Spectrum.X {
		predicted := p.predicted.Spectrum(f) / p.predicted.Rate
		if math.IsNaN(predicted) {
			return p.distance(SpectrumDistance, nil, true)
		}
		d := atZero // a wiring scales the departure from a flat spectrum
		if departure := math.Abs(p.predicted.S0OverRate - 1); departure > math.Abs(predicted-1) {
			d.wiring *= math.Abs(predicted-1) / departure
		}
		unit := max(1, predicted)
		gaps = append(gaps, newGap(public(p.spectrum[i]).times(1/unit), predicted/unit, d.times(1/unit)))
	}
	return p.distance(SpectrumDistance, gaps, complete)
}

func (p *pairing) curves() PredictedCurves {
	c := PredictedCurves{TauFit: math.NaN()}
	if !hasCurves(p.predicted) {
		return c
	}
	if p.TauFitTo > p.TauFitFrom {
		c.TauFit = expfit.Between(p.predicted.Autocorrelation, p.TauFitFrom, p.TauFitTo)
	}
	c.TauFitDensity = p.tauFitDensity()
	below := p.counting.below(p.moments.RateHistogram().Limits)
	c.RateDensity = binned(p.RateDensity.Edges, func(k int) float64 { return below[k] })
	if p.predicted.HasISI() {
		edges := p.ISIDensity.Edges
		c.ISIDensity = binned(edges, func(k int) float64 { return -p.isiSurvival(edges[k]) })
	}
	for _, lag := range p.Autocorrelation.X {
		c.Autocorrelation = append(c.Autocorrelation, p.predicted.Autocorrelation(lag))
	}
	if p.predicted.Rate > 0 {
		for _, f := range p.Spectrum.X {
			c.Spectrum = append(c.Spectrum, p.predicted.Spectrum(f)/p.predicted.Rate)
		}
	}
	if p.summed != nil {
		c.PopulationSpectrum = p.summed.bandMeans(p.PopulationSpectrum.Edges)
	}
	return c
}

// binned returns the mean density in each bin, from the cumulative distribution
// at each edge.
func binned(edges []float64, cumulative func(edge int) float64) []float64 {
	var density []float64
	for k := 1; k < len(edges); k++ {
		density = append(density, max(0, cumulative(k)-cumulative(k-1))/(edges[k]-edges[k-1]))
	}
	return density
}
