package figures

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

const (
	rasterSpikes = 12000 // the most that a raster shows
	realizations = 10    // networks in Fig. 5
)

// exponentialNetwork draws Fig. 2.
func exponentialNetwork(s *maker) (*drawing, error) {
	m, err := models.Load("glm-exp", duration(s.glmSeconds))
	if err != nil {
		return nil, err
	}
	out, err := s.network(m, experiment{Seed: s.Seed, Merge: true, RasterSeconds: 0.5})
	if err != nil {
		return nil, err
	}
	const height = 115
	p := &out.Populations[0]
	return &drawing{
		rows: chart.Grid(2, height, balancedSketch(m), panels.Raster(&out.Raster, height, rasterSpikes),
			p.RateDistribution(), p.Correlation()),
		caption: fmt.Sprintf("The model glm-exp, simulated for %g s. (a) The two populations. (b) Spikes of 2%% of "+
			"the neurons. (c) Rates across all neurons; the theory includes the counting noise of the recording. "+
			"(d) The mean autocorrelation of single neurons, without its plateau. Bands are 95%% intervals.",
			s.glmSeconds),
		claims: []Claim{
			claimBoth("$τ_c$ ≈ $τ_m$ = 20 ms", around(parameter(m, "tau_m"), roughly), "ms", 1e3*p.Theory.TauC,
				p.Number(compare.TauC)),
		},
	}, nil
}

// errorFunctionNetworks draws Fig. 5.
func errorFunctionNetworks(s *maker) (*drawing, error) {
	m, err := models.Load("glm-erf", duration(s.glmSeconds))
	if err != nil {
		return nil, err
	}
	p, err := s.solve(theory.RescaledHertz, m.Name)
	if err != nil {
		return nil, err
	}
	networks := make(ensemble, realizations)
	for i := range networks {
		e := experiment{Seed: validate.Seed(s.Seed, i), Merge: true, RasterSeconds: 0.5, Wiring: true}
		if networks[i], err = s.network(m, e); err != nil {
			return nil, err
		}
	}

	edges := floats.Span(make([]float64, 26), 0, parameter(m, "c1"))
	rates := networks.panel(panels.RateAxis, panels.Logarithmic(panels.RateDensityAxis),
		func(n *panels.Pair) (x, y []float64) { return density(edges, n.Rates) })
	x, _ := density(edges, nil)
	half := edges[1] / 2
	rates.Layers = append(rates.Layers, panels.Predicted(x, sample(x, func(r float64) float64 {
		return (p.RateCDF(r+half) - p.RateCDF(r-half)) / (2 * half)
	})))
	rates.X, rates.Y = panels.Between(rates.X, 0, parameter(m, "c1")), panels.Between(rates.Y, 1e-4, 0.1)

	first := &networks[0].Populations[0]
	correlation := networks.panel(panels.Between(panels.LagAxis, 0, 200), panels.AutocorrelationAxis,
		func(n *panels.Pair) (x, y []float64) {
			c, rate := n.Autocorrelation, n.Rate.Value
			return panels.Scaled(1e3, c.X), panels.Scaled(1/(rate*rate), c.Y)
		})
	correlation.Layers = append(correlation.Layers, chart.Rule{},
		panels.Predicted(panels.Scaled(1e3, first.Autocorrelation.X),
			panels.Scaled(1/(p.Rate*p.Rate), first.Curves.Autocorrelation)))
	spectrum := networks.panel(panels.Logarithmic(panels.FrequencyAxis), panels.SpectrumAxis,
		func(n *panels.Pair) (x, y []float64) { return n.Spectrum.X, n.Spectrum.Y })
	spectrum.Layers = append(spectrum.Layers, chart.Rule{At: 1},
		panels.Predicted(first.Spectrum.X, first.Curves.Spectrum))
	spectrum.Y.Zero = true

	meanRates := networks.spread(panels.RateAxis, compare.Rate, p)
	fromWiring := chart.Points{Name: "theory for its wiring", Marker: chart.Cross, Color: chart.Red, Radius: 2}
	for i, n := range networks {
		fromWiring.X, fromWiring.Y = append(fromWiring.X, float64(i)+0.33), append(fromWiring.Y, n.WiringRate)
	}
	meanRates.Layers = append(meanRates.Layers, fromWiring)

	const height = 105
	return &drawing{
		rows: chart.Grid(2, height, panels.Raster(&networks[0].Raster, height, rasterSpikes), rates,
			correlation, spectrum,
			meanRates, networks.spread(panels.TauCAxis, compare.TauC, p)),
		caption: fmt.Sprintf("%d networks of the model glm-erf, each simulated for %g s. (a) Spikes of 2%% of the "+
			"neurons of the first. (b) Rates across neurons, (c) the mean autocorrelation of single neurons without "+
			"its plateau, and (d) their spectrum; the band is the 95%% interval of the mean over networks. (e, f) "+
			"Each network's mean rate and timescale, against the theory with its predicted standard deviation "+
			"between wirings. The paper shows one network and has no panels e and f.", realizations, s.glmSeconds),
		claims: []Claim{
			claimBoth("$τ_c$ ≈ 2$τ_m$ = 40 ms", around(2*parameter(m, "tau_m"), roughly), "ms", 1e3*p.TauC,
				networks.mean(func(n *panels.Pair) float64 { return 1e3 * n.TauC.Value })),
			claimBoth("CV > 2, read from the spectrum as √($S$(0)/$ν$)", above(2), "", math.Sqrt(p.S0OverRate),
				networks.mean(func(n *panels.Pair) float64 { return math.Sqrt(n.S0OverRate.Value) })),
			claimOne("CV > 2, measured on the intervals themselves, as the root of their mean CV$^2$", above(2), "",
				networks.mean(func(n *panels.Pair) float64 { return n.CV.Value })),
		},
	}, nil
}

// density returns the centres of bins of equal width and the density of the
// values in each. The last bin also takes what counting noise carries past it.
func density(edges, values []float64) (x, y []float64) {
	width := edges[1] - edges[0]
	y = make([]float64, len(edges)-1)
	for _, v := range values {
		y[min(int((v-edges[0])/width), len(y)-1)] += 1 / (width * float64(len(values)))
	}
	return sample(edges[1:], func(edge float64) float64 { return edge - width/2 }), y
}

// ensemble is several networks of one model, each merged into one population.
type ensemble []*outcome

// meanOf returns the mean of independent values with its Student-t interval.
func meanOf(values []float64) compare.Estimate {
	n := float64(len(values))
	mean, sd := stat.MeanStdDev(values, nil)
	stdErr := stat.StdErr(sd, n)
	half := stdErr * distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	return compare.Estimate{Value: mean, StdErr: stdErr, Low: mean - half, High: mean + half}
}

func (e ensemble) mean(of func(*panels.Pair) float64) compare.Estimate {
	var values []float64
	for _, n := range e {
		values = append(values, of(&n.Populations[0]))
	}
	return meanOf(values)
}

// panel draws a curve of each network, and their mean. A curve has further points where its data show fine
// structure, so the mean is taken at the points of the first.
func (e ensemble) panel(xAxis, yAxis chart.Axis, curve func(*panels.Pair) (x, y []float64)) *chart.Panel {
	panel := &chart.Panel{X: xAxis, Y: yAxis}
	mean := chart.Line{Name: "mean of the networks", Color: chart.Blue, Width: 1.2}
	all := make([]interp.PiecewiseLinear, len(e))
	mean.X, _ = curve(&e[0].Populations[0])
	for i, n := range e {
		x, y := curve(&n.Populations[0])
		_ = all[i].Fit(x, y) // its error is always nil; it panics unless there are two or more points, ascending
		panel.Layers = append(panel.Layers, chart.Line{
			Name: fmt.Sprint("network ", i+1), Unlisted: true, X: x, Y: y,
			Color: chart.Tint(chart.Gray, 0.3), Width: 0.4,
		})
	}
	for _, x := range mean.X {
		var values []float64
		for _, c := range all {
			values = append(values, c.Predict(x))
		}
		m := meanOf(values)
		mean.Y, mean.Low, mean.High = append(mean.Y, m.Value), append(mean.Low, m.Low), append(mean.High, m.High)
	}
	panel.Layers = append(panel.Layers,
		chart.Line{Name: "single networks", Color: chart.Tint(chart.Gray, 0.3), Width: 0.4}, mean)
	return panel
}

// spread draws a statistic of each network over the band that the theory expects.
func (e ensemble) spread(axis chart.Axis, statistic compare.Statistic, p *theory.Population) *chart.Panel {
	points := chart.Points{Name: "simulation", Color: chart.Blue, Radius: 2.2}
	var names []string
	for i, n := range e {
		estimate := n.Populations[0].Number(statistic)
		if statistic == compare.Rate {
			estimate = n.Populations[0].NetworkRate
		}
		names = append(names, fmt.Sprint(i+1))
		points.X, points.Y = append(points.X, float64(i)), append(points.Y, estimate.Value)
		points.Low, points.High = append(points.Low, estimate.Low), append(points.High, estimate.High)
	}
	x := chart.Categories("network", names)
	x.Label = "network"
	value, sd := statistic.Of(p.Statistics), statistic.Of(p.WiringSD)
	level := func(y float64) []float64 { return []float64{y, y} }
	ends := []float64{-0.49, float64(len(e)) - 0.51}
	return &chart.Panel{X: x, Y: axis, Layers: []chart.Layer{
		chart.Line{
			Name: "theory ± SD", X: ends, Y: level(value), Low: level(value - sd), High: level(value + sd),
			Color: chart.Gray,
		},
		points,
	}}
}
