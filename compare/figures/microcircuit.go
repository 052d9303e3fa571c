package figures

import (
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
)

// microcircuit draws Fig. 11.
func microcircuit(s *maker) (*drawing, error) {
	m, err := models.Load("microcircuit", duration(s.microcircuitSeconds))
	if err != nil {
		return nil, err
	}
	out, err := s.network(m, experiment{Seed: s.Seed, RasterSeconds: 0.5})
	if err != nil {
		return nil, err
	}
	all := out.Populations
	at := slices.IndexFunc(all, func(p panels.Pair) bool { return p.Name == "L4E" })
	layer4, summed := &all[at], all[at].SummedSpectrum()
	summed.Title, summed.NoLegend = layer4.Name, true
	summed.X = panels.Between(panels.FrequencyAxis, 0, 500)

	const top = 175
	raster := panels.Raster(&out.Raster, top, rasterSpikes)
	raster.Span = 2
	var timescales, rates []compare.Estimate
	var predicted []float64
	for _, p := range all {
		timescales, rates = append(timescales, p.Number(compare.TauC)), append(rates, p.Rate)
		predicted = append(predicted, 1e3*p.Theory.TauC)
	}
	rhythm := peak(layer4.PopulationSpectrum, 10, 200)
	twice := around(2*parameter(m, "tau_m"), roughly)
	d := &drawing{
		rows: append([]chart.Row{{Height: top, Panels: []*chart.Panel{layeredSketch(m), raster}}}, chart.Grid(3, 100,
			bars(all, panels.RateAxis, compare.Rate), bars(all, panels.RateSDAxis, compare.RateSD), summed,
			layerSpectra(all, 0), layerSpectra(all, 1), bars(all, panels.TauCAxis, compare.TauC))...),
		caption: fmt.Sprintf("The model microcircuit, simulated for %g s; the paper states no duration. (a) The "+
			"populations, and the projections with a probability of %g or more. (b) Spikes of 2%% of the neurons. "+
			"(c, d) The mean rate and its spread across neurons. (e) The spectrum of the summed activity of L4E, "+
			"with its prediction by linear response in black. "+
			"(f, g) Spectra of single excitatory and inhibitory neurons, with the theory dashed, and (h) their "+
			"timescales. Bands and error bars are 95%% intervals.", s.microcircuitSeconds, leastDrawn),
		claims: []Claim{
			claimAll("$τ_c$ ≈ 2$τ_m$ = 20 ms, in the theory", twice, "ms", "populations", allExact(predicted)),
			claimAll("$τ_c$ ≈ 2$τ_m$ = 20 ms, in the simulation", twice, "ms", "populations", timescales),
			claimPeak("The population spectrum of L4E has a peak near 80 Hz (the highest below 200 Hz)", 80, rhythm),
			claimAll("The mean rates lie between 1 and 10 Hz", limits{1 - closely, 10 * (1 + closely)}, "Hz",
				"populations", rates),
		},
	}
	if s.Quick { // the closure would take longer than all the rest
		return d, nil
	}
	return d, s.addRhythmPeaks(d, m, all, rhythm.Value)
}

// bars draws a statistic of each population, with the theory as crosses.
func bars(all []panels.Pair, axis chart.Axis, statistic compare.Statistic) *chart.Panel {
	simulated := chart.Bars{Name: "simulation", Color: chart.LightGray}
	predicted := chart.Points{Name: "theory", Marker: chart.Cross, Radius: 2.2}
	var names []string
	for i, p := range all {
		e := p.Number(statistic)
		names, simulated.Colors = append(names, p.Name), append(simulated.Colors, chart.Tint(chart.Series(i%2), 0.35))
		simulated.X, simulated.Y = append(simulated.X, float64(i)), append(simulated.Y, e.Value)
		simulated.Low, simulated.High = append(simulated.Low, e.Low), append(simulated.High, e.High)
		predicted.X, predicted.Y = simulated.X, append(predicted.Y, statistic.Of(p.Theory))
	}
	return &chart.Panel{X: chart.Categories("population", names), Y: axis, Layers: []chart.Layer{simulated, predicted}}
}

// layerSpectra draws the spectra of every second population, from the first given.
func layerSpectra(all []panels.Pair, first int) *chart.Panel {
	panel := &chart.Panel{
		X: panels.Between(panels.Logarithmic(panels.FrequencyAxis), 1, 500),
		Y: panels.Between(panels.SpectrumAxis, 0.4, 1.1),
	}
	panel.Layers = []chart.Layer{chart.Rule{At: 1}}
	for i := first; i < len(all); i += 2 {
		p := &all[i]
		simulated := panels.Measured(p.Spectrum, 1, 1)
		simulated.Name, simulated.Color, simulated.Width = p.Name, chart.Series(2+i/2), 1
		panel.Layers = append(panel.Layers, simulated, chart.Line{
			Name: p.Name + ", theory", Unlisted: true, X: p.Spectrum.X, Y: p.Curves.Spectrum, Color: simulated.Color,
			Width: 0.8, Dashed: true,
		})
	}
	panel.Layers = append(panel.Layers, chart.Line{Name: "theory", Width: 0.8, Dashed: true})
	return panel
}
