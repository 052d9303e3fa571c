package figures

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// lifScan draws Fig. 9.
func lifScan(s *maker) (*drawing, error) {
	drive := dimension{
		"mu_ext", "mV", 21, 30, chart.Axis{Label: chart.Math("external input $μ_{ext}$ (mV)"), Column: "mu_ext_mv"},
	}
	g, err := s.scan("lif-balanced", drive, inhibition(4.1, 6), s.lifPoints)
	if err != nil {
		return nil, err
	}
	lags, frequencies := floats.Span(make([]float64, 301), 0, 150), floats.LogSpan(make([]float64, 150), 0.3, 300)
	correlations := &chart.Panel{
		X: panels.Between(panels.LagAxis, 0, 150), Y: panels.AutocorrelationAxis, Layers: []chart.Layer{chart.Rule{}},
	}
	spectra := &chart.Panel{
		X: panels.Logarithmic(panels.FrequencyAxis), Y: panels.SpectrumAxis, Layers: []chart.Layer{chart.Rule{At: 1}},
		NoLegend: true,
	}
	var marks []chart.Layer
	for _, e := range []struct {
		drive, inhibition float64
		marker            chart.Marker
		color             chart.Color
	}{{22, 5.8, chart.Circle, chart.Red}, {25, 5.2, chart.Square, chart.Purple}, {28, 4.7, chart.Triangle, chart.Sky}} {
		p, err := s.solve(theory.RescaledHertz, "lif-balanced", g.x.setting(e.drive), g.y.setting(e.inhibition))
		if err != nil {
			return nil, err
		}
		name := chart.Math(fmt.Sprintf("$μ_{ext}$ = %g mV, |$J_I/J_E$| = %g", e.drive, e.inhibition))
		marks = append(marks, chart.Points{
			Name: name, Unlisted: true, X: []float64{e.drive}, Y: []float64{e.inhibition}, Marker: e.marker,
			Color: e.color, Radius: 3,
		})
		correlations.Layers = append(correlations.Layers,
			chart.Points{Name: name, Marker: e.marker, Color: e.color}, chart.Line{
				Name: name, Color: e.color, Width: 1.3, X: lags,
				Y: sample(lags, func(ms float64) float64 { return p.Autocorrelation(ms/1e3) / (p.Rate * p.Rate) }),
			})
		spectra.Layers = append(spectra.Layers, chart.Line{
			Name: name, Color: e.color, Width: 1.3, X: frequencies,
			Y: sample(frequencies, func(f float64) float64 { return p.Spectrum(f) / p.Rate }),
		})
	}
	return &drawing{
		rows: chart.Grid(2, mapHeight, heatMap(g, panels.RateAxis, rateOf, marks...),
			heatMap(g, panels.TauCAxis, tauCOf, marks...), correlations, spectra),
		caption: fmt.Sprintf("The theory of the model lif-balanced on %d points. (a, b) Rate and timescale. In the "+
			"hatched region there is no fluctuation-driven solution, so the closure does not apply. (c, d) "+
			"Autocorrelation and spectrum at the three symbols.", len(g.cells)),
		claims: []Claim{
			claimOne("The largest $τ_c$ is about 60 ms", around(60, closely), "ms",
				exact(quantile(cellValues(g, tauCOf), 1))),
			claimAll("The rate stays below about 20 Hz", below(20*(1+closely)), "Hz", "points",
				allExact(cellValues(g, rateOf))),
		},
	}, nil
}

// balancedLIF runs the network of Fig. 10.
func (s *maker) balancedLIF() (*models.Model, *outcome, error) {
	m, err := models.Load("lif-balanced", duration(s.lifSeconds))
	if err != nil {
		return nil, nil, err
	}
	out, err := s.network(m, experiment{Seed: s.Seed, Merge: true, RasterSeconds: 2})
	return m, out, err
}

// lifNetwork draws Fig. 10.
func lifNetwork(s *maker) (*drawing, error) {
	m, out, err := s.balancedLIF()
	if err != nil {
		return nil, err
	}
	const height = 110
	p := &out.Populations[0]
	summed := p.WithIndependent(p.SummedSpectrum())
	summed.X = panels.Between(summed.X, 1, 500)
	return &drawing{
		rows: chart.Grid(3, height, panels.Raster(&out.Raster, height, rasterSpikes), p.RateDistribution(),
			p.Intervals(),
			p.Correlation(), p.SingleSpectrum(), summed),
		caption: fmt.Sprintf("The model lif-balanced, simulated for %g s. (a) Spikes of 2%% of the neurons. (b) "+
			"Rates across all neurons. (c) Their interspike intervals, pooled. (d, e) The mean autocorrelation and "+
			"spectrum of single neurons. (f) The spectrum of the summed activity, with its prediction by linear "+
			"response, which the paper lacks, and what independent neurons would give. Bands are 95%% intervals. "+
			"The simulated $τ_c$ is %.2f times the predicted one.",
			m.Run.Duration, p.TauC.Value/p.Theory.TauC),
		claims: []Claim{
			claimOne("$τ_c$ ≈ 55 ms, in the theory", around(55, closely), "ms", exact(1e3*p.Theory.TauC)),
			claimOne("$τ_c$ ≈ 55 ms, in the simulation", around(55, closely), "ms", p.Number(compare.TauC)),
			claimBoth("CV$^2$ ≈ 0.75, read from the spectrum as $S$(0)/$ν$", around(0.75, closely), "",
				p.Theory.S0OverRate, p.S0OverRate),
			claimPeak("The spectrum of single neurons peaks near 10 Hz", 10, peak(p.Spectrum, 2, 200)),
			claimPeak("The population spectrum peaks near 30 Hz", 30, peak(p.PopulationSpectrum, 2, 200)),
		},
	}, nil
}
