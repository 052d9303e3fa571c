package closure

import (
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// source is a neuron that fires as a Poisson process, whatever the network does. Its rate may follow a random signal.
type source struct {
	defaults
	rate              float64
	zero, correlation []float64
}

func newSource(s Setting) *source {
	r := &source{rate: s.Group.SourceRate(), zero: s.Lags.NewCurve(), correlation: s.Lags.NewCurve()}
	if n := &s.Group.Neuron; n.Modulation != nil {
		for k, lag := range s.Lags.Lags {
			r.correlation[k] = n.Rate * n.Rate * field.ClippedCovariance(n.Modulation, lag)
		}
	}
	return r
}

func (*source) SetNoise([]field.Noise) bool   { return true }
func (*source) VoltageVariance() float64      { return 0 }
func (*source) Width() float64                { return 1 }
func (r *source) WhiteResponse(int) []float64 { return r.zero }

func (r *source) Respond(_ float64, _ field.Spread, out *field.Activity) { r.RespondAt(nil, out) }

func (r *source) RespondAt(_ []field.Node, out *field.Activity) {
	copy(out.Correlation, r.correlation)
	*out = field.Activity{
		Rate: r.rate, Correlation: out.Correlation, MeanCV: r.Class(field.Node{}).CV, N0Eta: math.NaN(),
	}
}

func (r *source) Class(n field.Node) Class {
	if r.rate == 0 || r.correlation[0] != 0 {
		return Class{Weight: n.Weight, Rate: r.rate, CV: math.NaN()}
	}
	// The hazard is constant, so its table needs one entry, at half a step.
	intervals := &Hazard{step: 1 / r.rate, cumulative: []float64{0.5}, tail: r.rate}
	return Class{Weight: n.Weight, Rate: r.rate, CV: 1, Intervals: intervals}
}

func (r *source) Transfer(_, _ float64) func(float64) float64 {
	return func(float64) float64 { return r.rate }
}

func (*source) Susceptibility(*field.Input, float64, BeyondGaussian) *Susceptibility {
	return unresponsive(1)
}
