package figures

import (
	"fmt"
	"math"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
)

// link returns a projection as a link between the nodes of its populations.
func link(p *models.Projection) chart.Link {
	return chart.Link{From: p.From, To: p.To, Inhibits: p.Weight.Mean < 0, Value: p.Probability}
}

// balancedSketch draws an excitatory and an inhibitory population.
func balancedSketch(m *models.Model) *chart.Panel {
	network := chart.Network{Quantity: "probability", Nodes: []chart.Node{
		{Name: m.Populations[0].Name, X: 0.3, Y: 0.58, Radius: 26, Color: chart.Blue},
		{Name: m.Populations[1].Name, X: 0.75, Y: 0.58, Radius: 17, Color: chart.Red},
	}}
	for i := range m.Projections {
		l := link(&m.Projections[i])
		if l.Width, l.Bend = 1.2, 0.25; l.Inhibits {
			l.Width = 2.4
		}
		if l.From == l.To {
			l.Bend = 0.5 * float64(1-l.From)
		}
		network.Links = append(network.Links, l)
	}
	note := func(x, y float64, c chart.Color, format string, value float64) chart.Note {
		return chart.Note{X: x, Y: y, Color: c, Text: chart.Math(fmt.Sprintf(format, value))}
	}
	return &chart.Panel{Layers: []chart.Layer{
		network,
		note(0.54, 0.81, chart.Blue, "$J$ = %g mV", parameter(m, "J")),
		note(0.54, 0.35, chart.Red, "−%g $J$", parameter(m, "g")),
		note(0.3, 0.27, chart.Black, "$N_E$ = %g", parameter(m, "N_E")),
		note(0.75, 0.27, chart.Black, "$N_I$ = %g", parameter(m, "N_I")),
		note(0.52, 0.12, chart.Black, "each pair connects with $p$ = %g", parameter(m, "p")),
	}}
}

// leastDrawn is the connection probability below which the sketch of the
// microcircuit leaves a projection out.
const leastDrawn = 0.04

// layeredSketch draws layers from the top down, each with an excitatory
// population and then an inhibitory one.
func layeredSketch(m *models.Model) *chart.Panel {
	network := chart.Network{Quantity: "probability"}
	layers := float64(len(m.Populations) / 2)
	for i, p := range m.Populations {
		network.Nodes = append(network.Nodes, chart.Node{
			Name: p.Name, Color: chart.Series(i % 2), Radius: 12,
			X: 0.35 + 0.42*float64(i%2), Y: 1 - (float64(i/2)+0.45)/layers,
		})
	}
	for i := range m.Projections {
		l := link(&m.Projections[i])
		if l.Value < leastDrawn {
			continue
		}
		l.Width = 0.2 + 4.5*l.Value
		switch rows := float64(l.To/2 - l.From/2); {
		case l.From == l.To:
			l.Bend = 0.5 - 0.5*float64(l.From%2)
		case l.From%2 == l.To%2 && math.Abs(rows) > 1: // round the outside, past the layers between
			l.Bend = math.Copysign(0.55, rows*float64(2*(l.From%2)-1))
		default:
			l.Bend = 0.1
		}
		network.Links = append(network.Links, l)
	}
	return &chart.Panel{Layers: []chart.Layer{network}}
}
