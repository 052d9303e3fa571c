package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// Signal is a random signal with the autocorrelation exp(−|lag|/Tau), which several inputs and sources may share.
type Signal struct {
	Tau     float64
	Inputs  []*models.Input
	Sources []int // populations

	number int
}

// SignalsOf returns the random signals of a model. They point into it.
func SignalsOf(m *models.Model) (signals []*Signal) {
	of := func(modulation *models.Modulation) *Signal {
		i := slices.IndexFunc(signals, func(s *Signal) bool { return s.number == modulation.Signal })
		if i < 0 {
			i, signals = len(signals), append(signals, &Signal{Tau: modulation.Tau, number: modulation.Signal})
		}
		return signals[i]
	}
	for i := range m.Inputs {
		if in := &m.Inputs[i]; CourseOf(in).Is(models.Random) {
			s := of(in.Modulation)
			s.Inputs = append(s.Inputs, in)
		}
	}
	for i := range m.Populations {
		if n := &m.Populations[i].Neuron; SourceCourse(n).Is(models.Random) {
			s := of(n.Modulation)
			s.Sources = append(s.Sources, i)
		}
	}
	return signals
}

// Spectrum returns the signal's two-sided spectral density, in 1/Hz.
func (s *Signal) Spectrum(f float64) float64 {
	return (&models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 1, Tau: s.Tau}).Spectrum(f)
}

// ClippedCovariance returns the covariance at a lag of a random modulation that stops at zero. By Price's theorem it
// is the integral, over the correlation, of the chance that the factor is positive at both times.
func ClippedCovariance(m *models.Modulation, lag float64) float64 {
	if m.Depth == 0 {
		return 0
	}
	level, correlation := 1/m.Depth, math.Exp(-lag/m.Tau)
	both := func(x float64) float64 {
		return special.NormalCDF(level) - 2*special.OwenT(level, math.Sqrt((1-correlation*x)/(1+correlation*x)))
	}
	return m.Depth * m.Depth * correlation * quad.Fixed(both, 0, 1, 12, nil, 0)
}
