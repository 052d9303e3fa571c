package theory

import "gonum.org/v1/gonum/floats"

// freeVoltage is the stationary voltage of a LIF neuron without its threshold.
type freeVoltage struct {
	// The synapse and the membrane commute. With the slower filter last, the
	// curvature is a difference of two curves that lie far apart.
	fast, slow *filter
	external   []float64 // coloured external noise behind the fast filter
	unit       []float64 // C_U for white input of unit density

	between                 []float64 // covariance behind the fast filter
	value, slope, curvature []float64 // C_U and its derivatives
}

func newFreeVoltage(g *group, lags *grid) freeVoltage {
	fast, slow := min(g.neuron.TauM, g.neuron.TauS), max(g.neuron.TauM, g.neuron.TauS)
	v := freeVoltage{
		fast: newFilter(lags, fast), slow: newFilter(lags, slow),
		external: filteredNoise(lags, g.drive.noises, fast), unit: lags.newCurve(),
		between: lags.newCurve(), value: lags.newCurve(), slope: lags.newCurve(), curvature: lags.newCurve(),
	}
	v.slow.apply(v.unit, nil, 0, v.fast.white)
	return v
}

// quietVariance, in mV², is the variance below which a voltage counts as constant.
const quietVariance = 1e-16

func (v *freeVoltage) listen(white float64, coloured []float64) bool {
	v.fast.apply(v.between, nil, white, coloured)
	floats.Add(v.between, v.external)
	v.slow.apply(v.value, v.slope, 0, v.between)
	floats.SubTo(v.curvature, v.value, v.between)
	floats.Scale(1/(v.slow.tau*v.slow.tau), v.curvature)
	if v.quiet() {
		return v.value[0] > -1e-6
	}
	return v.curvature[0] < 0
}

func (v *freeVoltage) quiet() bool { return v.value[0] < quietVariance }

func (v *freeVoltage) voltageVariance() float64 { return max(0, v.value[0]) }

func (v *freeVoltage) whiteResponse() []float64 { return v.unit }

// onGrid returns the covariance at the k-th lag.
func (v *freeVoltage) onGrid(k int) covariance {
	return covariance{v.value[k], v.slope[k], v.curvature[k]}
}

// read returns the covariance at a probe's lag.
func (v *freeVoltage) read(p *probe) covariance {
	return covariance{p.read(v.value), p.read(v.slope), p.read(v.curvature)}
}
