package field

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Modulate adds to the correlation what a further fluctuation of the input gives it in linear response.
//
// That response does not know that a neuron cannot fire just after a spike. So what it puts at those lags
// is moved to the lags at which the neuron recovers. This keeps its area, which is the change of S(0).
func (a *Activity) Modulate(lags *lag.Grid, response []float64) {
	lost, recovering, ready := lags.NewCurve(), lags.NewCurve(), 0.0
	for k, c := range a.Correlation {
		ready = max(ready, min(1, 1+c/(a.Rate*a.Rate+a.Variance)))
		a.Correlation[k] += ready * response[k]
		lost[k], recovering[k] = (1-ready)*response[k], ready*(1-ready)
	}
	if area := lags.Integral(recovering); area > 0 {
		floats.AddScaled(a.Correlation, lags.Integral(lost)/area, recovering)
	}
}
