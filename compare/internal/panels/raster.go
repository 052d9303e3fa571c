package panels

import (
	"math"
	"slices"
	"sort"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Raster shows the spikes of the recorded neurons, the first at the top, in a
// panel of the given height. Populations take turns in blue and red. If there
// are more than the most spikes given, it shows a shorter time.
func Raster(t *spikes.Trains, height float64, most int) *chart.Panel {
	row := func(neuron int) int { // among the recorded neurons
		if t.Recorded == nil {
			return neuron
		}
		i, _ := slices.BinarySearch(t.Recorded, uint32(neuron))
		return i
	}
	end := t.End
	if len(t.Times) > most {
		end = t.Times[most]
	}
	rows := float64(row(t.Size()))
	panel := &chart.Panel{
		X:        chart.Axis{Label: "time (s)", Column: "time_s", Min: t.Start, Max: end},
		Y:        chart.Axis{Label: "neurons", Column: "row", Min: -1, Max: rows, Ticks: []chart.Tick{}},
		NoLegend: true,
	}

	radius := 0.42
	if len(t.Times) < most/4 {
		radius = 0.55
	}
	radius = min(1, max(radius, 0.45*height/rows))

	lineHeight := 7.0
	if len(t.Populations) > statistic.MostListed { // a solid column of names is hard to read
		lineHeight = 14
	}
	var ends []int
	dots := make([]chart.Points, len(t.Populations))
	first, lastTick := 0, math.Inf(1)
	for i, p := range t.Populations {
		dots[i] = chart.Points{Name: p.Name, Marker: chart.Dot, Color: chart.Series(i % 2), Radius: radius}
		// A name moves within its band to clear the one above, or else is left out.
		top, bottom := rows-float64(row(first))-0.5, rows-float64(row(first+p.Size))-0.5
		if at := min((top+bottom)/2, lastTick-lineHeight*rows/height); top > bottom && at >= bottom {
			panel.Y.Ticks, lastTick = append(panel.Y.Ticks, chart.Tick{Value: at, Label: p.Name}), at
		}
		first += p.Size
		ends = append(ends, first)
	}
	for i, neuron := range t.Neurons {
		if p := sort.SearchInts(ends, int(neuron)+1); p < len(dots) && t.Times[i] <= end {
			dots[p].X, dots[p].Y = append(dots[p].X, t.Times[i]), append(dots[p].Y, rows-1-float64(row(int(neuron))))
		}
	}
	for _, d := range dots {
		panel.Layers = append(panel.Layers, d)
	}
	return panel
}
