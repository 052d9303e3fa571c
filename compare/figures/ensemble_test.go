package figures

import (
	"slices"
	"testing"

	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
)

func TestMeanOfCurvesWithDifferentPoints(t *testing.T) {
	networks := ensemble{{Populations: make([]panels.Pair, 1)}, {Populations: make([]panels.Pair, 1)}}
	panel := networks.panel(chart.Axis{}, chart.Axis{}, func(p *panels.Pair) (x, y []float64) {
		if p == &networks[0].Populations[0] {
			return []float64{0, 1, 2}, []float64{0, 4, 0}
		}
		return []float64{0, 0.5, 1.5, 2}, []float64{2, 3, 5, 6}
	})
	if mean := panel.Layers[len(panel.Layers)-1].(chart.Line); !slices.Equal(mean.Y, []float64{1, 4, 3}) {
		t.Errorf("the mean is %v", mean.Y)
	}
}
