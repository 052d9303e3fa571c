package panels

import "github.com/spikefield/spikefield/internal/chart"

var tauFitAxis = chart.Axis{Label: chart.Math("fitted timescale $τ_{fit}$ (ms)"), Column: "tau_fit_ms", Log: true}

// FittedTimescales shows how the neurons' own fitted timescales spread.
func (p *Pair) FittedTimescales() *chart.Panel {
	panel := &chart.Panel{
		X: tauFitAxis, Y: chart.Axis{Label: "density (per decade)", Column: "density_per_decade"},
		Layers: []chart.Layer{p.histogram(p.TauFitDensity, 1e3)},
	}
	if p.Curves.TauFitDensity != nil {
		line := Predicted(Scaled(1e3, p.TauFitDensity.X), p.Curves.TauFitDensity)
		line.Name = "theory, blurred"
		panel.Layers = append(panel.Layers, line)
	} else if p.Curves.TauFit > 0 {
		rule := chart.Rule{Name: "theory", At: 1e3 * p.Curves.TauFit, Vertical: true, Color: chart.Black, Width: 0.9}
		panel.Layers = append(panel.Layers, rule)
	}
	return panel
}

// TimescalesByRate shows each neuron's fitted timescale against its rate, for so many neurons at most.
func (p *Pair) TimescalesByRate(most int) *chart.Panel {
	dots := chart.Points{Name: p.label(), Marker: chart.Dot, Radius: 0.7, Color: chart.Gray}
	for _, n := range p.Neurons {
		if n.TauFit.Value > 0 && len(dots.X) < most {
			dots.X, dots.Y = append(dots.X, n.Rate), append(dots.Y, 1e3*n.TauFit.Value)
		}
	}
	var rates, taus []float64
	for _, n := range p.Singles {
		rates, taus = append(rates, n.Rate), append(taus, 1e3*n.TauFit)
	}
	return &chart.Panel{X: RateAxis, Y: tauFitAxis, Layers: withTheory(rates, taus, dots)}
}
