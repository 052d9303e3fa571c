package dataset

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/table"
)

// A keptCurve is a measured curve that stands in the manifest of a dataset without spikes. Its bins are the same
// in every row, so that the rows stack into one array.
type keptCurve struct {
	name, unit, meaning string
	axis                string // what the points are, with their unit
	points              []float64
	measure             func(p *compare.Population, points []float64) []float64
}

var (
	timeEdges = []float64{
		0, 0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 2,
	}
	frequencyEdges = []float64{1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400}

	keptCurves = []keptCurve{
		{
			"autocorrelation_hz2", "Hz²", "the mean autocorrelation of single neurons, without delta peak and plateau",
			"edges of the bins of the lag, in s", timeEdges,
			func(p *compare.Population, x []float64) []float64 { return binMeans(p.Autocorrelation, x) },
		},
		{
			"spectrum_over_rate", "", "S(f)/ν of single neurons", "edges of the bands, in Hz", frequencyEdges,
			func(p *compare.Population, x []float64) []float64 { return binMeans(p.Spectrum, x) },
		},
		{
			"population_spectrum_over_rate", "", "the spectrum of the summed trains over their summed rate",
			"edges of the bands, in Hz", frequencyEdges,
			func(p *compare.Population, x []float64) []float64 { return binMeans(p.PopulationSpectrum, x) },
		},
		{
			"isi_density_per_s", "1/s", "the density of the interspike intervals of all neurons together",
			"edges of the bins of the interval, in s", timeEdges,
			func(p *compare.Population, x []float64) []float64 { return binMeans(p.ISIDensity, x) },
		},
		{
			"rate_quantiles_hz", "Hz", "quantiles of the neurons' measured rates", "shares of the neurons",
			[]float64{0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99}, rateQuantiles,
		},
	}
)

// addCurves adds the curves of one population. The comparison is nil if the simulation ran away.
func addCurves(row *batch.Row, c *compare.Comparison, population int) {
	p := &compare.Population{}
	if c != nil {
		p = &c.Statistics.Populations[population]
	}
	for _, k := range keptCurves {
		values := k.measure(p, k.points)
		for i, x := range values { // more digits would be noise, and double the size of the text
			values[i], _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
		}
		row.List(k.name, values, k.unit, k.meaning+"; a list")
	}
}

// describeCurves puts the points of each curve into the manifest's metadata, as a JSON list.
func describeCurves(metadata map[string]string) {
	for _, k := range keptCurves {
		metadata["spikefield.dataset.points."+k.name] = string(table.AppendList(nil, k.points))
	}
}

func rateQuantiles(p *compare.Population, shares []float64) []float64 {
	quantiles, rates := slices.Repeat([]float64{math.NaN()}, len(shares)), slices.Sorted(slices.Values(p.Rates))
	for i := 0; i < len(shares) && len(rates) > 0; i++ {
		quantiles[i] = stat.Quantile(shares[i], stat.Empirical, rates, nil)
	}
	return quantiles
}

// binMeans returns the mean of a curve over what it covers of each bin, or NaN if that is less than half. The curve is
// constant in its own bins if it has any, and otherwise linear between its points.
func binMeans(c compare.Curve, edges []float64) []float64 {
	knots := c.X
	if c.Edges != nil {
		knots = c.Edges
	}
	means := make([]float64, len(edges)-1)
	for bin := range means {
		var area, covered float64
		for k := 1; k < len(knots); k++ {
			from, to := max(knots[k-1], edges[bin]), min(knots[k], edges[bin+1])
			if from >= to {
				continue
			}
			y := c.Y[k-1]
			if c.Edges == nil {
				y += (c.Y[k] - y) * ((from+to)/2 - knots[k-1]) / (knots[k] - knots[k-1])
			}
			area, covered = area+y*(to-from), covered+to-from
		}
		if means[bin] = area / covered; 2*covered < edges[bin+1]-edges[bin] {
			means[bin] = math.NaN()
		}
	}
	return means
}
