package main

import (
	"math"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// instantaneous is the place of τ_s = 0 on the logarithmic axis of τ_s/τ_m.
const instantaneous = 0.004

// drawMap shows where each closure is right for LIF networks. GLM neurons need no closure.
func drawMap(byClosure map[string][]outcome) *chart.Figure {
	var panels []*chart.Panel
	for _, name := range theory.Closures() {
		kinds := []chart.Points{
			{Name: "no numbers", Color: chart.LightGray},
			{Name: "right", Color: chart.Blue},
			{Name: "right, warned", Color: chart.Sky, Marker: chart.Square},
			{Name: "wrong, warned", Color: chart.Orange, Marker: chart.Triangle},
			{Name: "wrong, no warning", Color: chart.Black, Marker: chart.Cross},
		}
		for _, o := range byClosure[name] {
			if n := &o.model.Populations[0].Neuron; n.Has(models.Resets) {
				kind := &kinds[o.kind()]
				kind.X = append(kind.X, max(n.Kinetics().Slowest()/n.TauM, instantaneous))
				kind.Y = append(kind.Y, coupling(o.model))
			}
		}
		panel := &chart.Panel{
			Title: name, NoLegend: len(panels) > 0,
			X: chart.Axis{Label: chart.Math("$τ_s/τ_m$"), Log: true, Min: 0.003, Max: 1.2, Ticks: []chart.Tick{
				{Value: instantaneous, Label: "0"}, {Value: 0.01, Label: "0.01"}, {Value: 0.1, Label: "0.1"},
				{Value: 1, Label: "1"},
			}},
			Y: chart.Axis{Label: "coupling", Log: true},
		}
		for _, kind := range kinds {
			panel.Layers = append(panel.Layers, kind)
		}
		panels = append(panels, panel)
	}
	return &chart.Figure{Rows: chart.Grid(2, 150, panels...)}
}

// kind returns the outcome's place in the legend.
func (o outcome) kind() int {
	switch {
	case !o.solved:
		return 0
	case o.wrongInSilence():
		return 4
	case o.wrong:
		return 3
	case o.warned:
		return 2
	}
	return 1
}

// coupling returns √(Σ K J²) over the synapses onto one neuron, in units of the way from reset to threshold.
func coupling(m *models.Model) float64 {
	sum, target := 0.0, &m.Populations[0]
	for i := range m.Projections {
		if p := &m.Projections[i]; p.To == 0 {
			weight, _ := p.Weight.Moments()
			sum += m.Synapses(p) / float64(target.Size) * weight * weight
		}
	}
	return math.Sqrt(sum) / (target.Neuron.Threshold - target.Neuron.Reset)
}
