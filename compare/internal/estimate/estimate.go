package estimate

import "math"

// An Estimate is a measured number with its 95% interval.
type Estimate struct {
	Value, StdErr, Low, High float64

	DOF        float64 // degrees of freedom of StdErr
	NoiseShare float64 // the share of StdErr² that a longer recording would shrink
}

// A Curve is a measured function with a pointwise 95% band, and with Edges if it is given in bins.
type Curve struct{ X, Y, Low, High, Edges []float64 }

func newEstimate(value float64, v variance) Estimate {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return Undefined()
	}
	half := v.halfWidth()
	return Estimate{Value: value, StdErr: v.sd(), Low: value - half, High: value + half, DOF: v.dof}
}

// Undefined returns the estimate of a number that does not exist.
func Undefined() Estimate {
	nan := math.NaN()
	return Estimate{Value: nan, StdErr: nan, Low: nan, High: nan}
}

func (e Estimate) times(factor float64) Estimate {
	e.Value, e.StdErr, e.Low, e.High = factor*e.Value, factor*e.StdErr, factor*e.Low, factor*e.High
	return e
}

// AtLeast returns the estimate with the given standard error, if its own is smaller.
func (e Estimate) AtLeast(stdErr float64) Estimate {
	if e.StdErr < stdErr {
		return newEstimate(e.Value, known(stdErr))
	}
	return e
}

// root returns the square root of an estimate that noise may have made
// negative. Near zero the lower end is a one-sided bound, as in Feldman and
// Cousins (1998), and the longer arm of the interval sets the standard error.
func (e Estimate) root() Estimate {
	root := func(x float64) float64 { return math.Sqrt(max(x, 0)) }
	if e.StdErr > 0 {
		oneSided := e.Value - StudentT(0.95, e.DOF)*e.StdErr
		e.Low += (oneSided - e.Low) * min(1, max(0, 1-oneSided/(2*e.StdErr)))
		// A square that came out low has too low an error as well. Away from zero
		// the upper arm therefore grows as it would on a logarithmic scale.
		arm, value := e.High-e.Value, max(e.Value, 0)
		e.High += arm * arm * value / (2 * (value*value + arm*arm))
	}
	r := e
	r.Value, r.Low, r.High = root(e.Value), root(e.Low), root(e.High-min(0, e.Value))
	r.StdErr = max(r.Value-r.Low, r.High-r.Value) / StudentT(0.975, e.DOF)
	if r.Low == 0 { // so that Value ± 1.96 StdErr holds 0 too
		r.StdErr = max(r.StdErr, r.Value/1.95)
	}
	return r
}

// logarithmic makes the interval of a positive estimate even in the logarithm,
// as suits a ratio, which scatters by factors.
func (e Estimate) logarithmic() Estimate {
	factor := math.Exp(min(10, (e.High-e.Value)/e.Value))
	e.Low, e.High = e.Value/factor, e.Value*factor
	return e
}

// nonNegative moves a value that noise has made negative to 0, with its
// interval, and cuts off the part of that which the statistic cannot reach.
func (e Estimate) nonNegative() Estimate {
	e.Value, e.Low, e.High = max(e.Value, 0), max(e.Low, 0), e.High-min(e.Value, 0)
	return e
}

func (c *Curve) append(x float64, e Estimate) {
	c.X, c.Y = append(c.X, x), append(c.Y, e.Value)
	c.Low, c.High = append(c.Low, e.Low), append(c.High, e.High)
}
