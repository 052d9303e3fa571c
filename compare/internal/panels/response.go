package panels

import (
	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/chart"
)

// TimeAxis is that of a trial.
var TimeAxis = chart.Axis{Label: "time (s)", Column: "time_s"}

// Response shows the rate in time.
func Response(c compare.ResponseCurves) *chart.Panel {
	return inTime(RateAxis, c.Rate, c.PredictedRate)
}

// Fano shows the Fano factor across trials in time.
func Fano(c compare.ResponseCurves) *chart.Panel {
	return inTime(chart.Axis{Label: "Fano factor", Column: "fano"}, c.Fano, c.PredictedFano)
}

func inTime(y chart.Axis, measured compare.Curve, predicted []float64) *chart.Panel {
	return &chart.Panel{X: TimeAxis, Y: y, Layers: withTheory(measured.X, predicted, Measured(measured, 1, 1))}
}
