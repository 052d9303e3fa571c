package closure

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// freeVoltage is the stationary voltage U of a neuron without its threshold
// (eq:LIF_voltage and eq:LIF_current). It is the sum of one independent part for each current.
type freeVoltage struct {
	defaults
	neuron   *models.Neuron
	lags     *lag.Grid
	currents []*currentPart
	total    covarianceCurves
}

// covarianceCurves hold C_U and its first two derivatives. With instantaneous synapses
// there are no derivatives, and their curves stay zero.
type covarianceCurves struct{ value, slope, curvature []float64 }

func newCovarianceCurves(lags *lag.Grid) covarianceCurves {
	return covarianceCurves{lags.NewCurve(), lags.NewCurve(), lags.NewCurve()}
}

// onGrid returns the covariance at the k-th lag.
func (c *covarianceCurves) onGrid(k int) covariance {
	return covariance{c.value[k], c.slope[k], c.curvature[k]}
}

// read returns the covariance at a probe's lag.
func (c *covarianceCurves) read(p *lag.Probe) covariance {
	return covariance{p.Read(c.value), p.Read(c.slope), p.Read(c.curvature)}
}

// currentPart is the part of the free voltage that one synaptic current gives.
type currentPart struct {
	covarianceCurves
	tau float64

	// The input passes the synapse and the membrane, in any order. The slower filter comes
	// second, since the curvature is then a difference of two curves that lie far apart.
	// With instantaneous synapses there is no second filter.
	first, second *lag.Filter
	external      []float64 // the covariance of coloured external noise behind the first filter
	between       []float64 // that of all input there
	unit          []float64 // C_U for white input of unit density
}

func newFreeVoltage(s Setting) *freeVoltage {
	v := &freeVoltage{neuron: &s.Group.Neuron, lags: s.Lags}
	noises := s.Group.Drive.Noises
	for _, tau := range s.Group.SynapticTimes() {
		c := &currentPart{covarianceCurves: newCovarianceCurves(s.Lags), tau: tau}
		if tau == 0 {
			c.first = lag.NewFilter(s.Lags, v.neuron.TauM)
			c.between, c.unit = c.value, c.first.White
		} else {
			c.first = lag.NewFilter(s.Lags, min(v.neuron.TauM, tau))
			c.second = lag.NewFilter(s.Lags, max(v.neuron.TauM, tau))
			c.between, c.unit = s.Lags.NewCurve(), s.Lags.NewCurve()
			c.second.Apply(c.unit, nil, 0, c.first.White)
		}
		c.external, noises = field.FilteredNoise(s.Lags, noises, c.first.Tau), nil
		v.currents = append(v.currents, c)
	}
	if v.total = v.currents[0].covarianceCurves; len(v.currents) > 1 {
		v.total = newCovarianceCurves(s.Lags)
	}
	return v
}

// quietVariance, in mV², is the variance below which a voltage counts as constant.
const quietVariance = 1e-16

// SetNoise filters the input by the synapse (eq:LIF_current_corr) and by the membrane.
func (v *freeVoltage) SetNoise(noise []field.Noise) bool {
	for i, c := range v.currents {
		c.first.Apply(c.between, nil, noise[i].White, noise[i].Coloured)
		floats.Add(c.between, c.external)
		if c.second != nil {
			c.second.Apply(c.value, c.slope, 0, c.between)
			floats.SubTo(c.curvature, c.value, c.between)
			floats.Scale(1/(c.second.Tau*c.second.Tau), c.curvature)
		}
	}
	if len(v.currents) > 1 {
		a, b := v.currents[0], v.currents[1]
		floats.AddTo(v.total.value, a.value, b.value)
		floats.AddTo(v.total.slope, a.slope, b.slope)
		floats.AddTo(v.total.curvature, a.curvature, b.curvature)
	}
	if v.quiet() {
		return v.total.value[0] > -1e-6
	}
	return v.currents[0].second == nil || v.total.curvature[0] < 0
}

func (v *freeVoltage) quiet() bool { return v.total.value[0] < quietVariance }

func (v *freeVoltage) VoltageVariance() float64 { return max(0, v.total.value[0]) }

func (v *freeVoltage) WhiteResponse(current int) []float64 { return v.currents[current].unit }

// variancePerDensity returns the variance that white noise of unit density adds through each current.
func (v *freeVoltage) variancePerDensity() (variances []float64) {
	for _, c := range v.currents {
		variances = append(variances, c.unit[0])
	}
	return variances
}

// synapticTime returns the τ_s with which white input would make the voltage as smooth as it is, when
// a further fluctuation is added to it. One that is faster than the voltage counts as just as fast.
func (v *freeVoltage) synapticTime(added Fluctuation) float64 {
	if v.quiet() || v.currents[0].second == nil {
		return v.currents[0].tau
	}
	variance, slopeVariance := v.total.value[0], -v.total.curvature[0]
	return max(variance/slopeVariance, (variance+added.Variance)/(slopeVariance+added.SlopeVariance)) / v.neuron.TauM
}
