package models

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// ValueKind says how a [Value] varies between neurons or synapses.
type ValueKind int

// The kinds of value.
const (
	Fixed     ValueKind = iota // Mean everywhere
	Uniform                    // drawn between Min and Max
	Normal                     // drawn with Mean and SD, and again when outside [Min, Max]
	Each                       // one entry of Values for each neuron
	LogNormal                  // like Normal, but log |value − Shift| is normal; Mean and SD are of the value itself
)

// Value is a number, a distribution or a list. The zero Value is a fixed 0.
type Value struct {
	Kind     ValueKind
	Mean, SD float64 // of a Normal or LogNormal: before the limits apply
	Min, Max float64 // infinite where there is no limit; a LogNormal may also leave both at zero
	Values   []float64

	// Shift is where a LogNormal begins, usually zero. All its values lie on the
	// same side of Shift as Mean does.
	Shift float64
}

// NormalValue returns a normal distribution without limits.
func NormalValue(mean, sd float64) Value {
	if sd == 0 {
		return Value{Mean: mean}
	}
	return Value{Kind: Normal, Mean: mean, SD: sd, Min: math.Inf(-1), Max: math.Inf(1)}
}

// Moments returns the mean and the variance of the values that v yields, with
// its limits applied.
func (v Value) Moments() (mean, variance float64) {
	switch v.Kind {
	case Uniform:
		return (v.Min + v.Max) / 2, (v.Max - v.Min) * (v.Max - v.Min) / 12
	case Normal:
		// Beyond 40 standard deviations the density underflows, which keeps ∞·0 out.
		a, b := max((v.Min-v.Mean)/v.SD, -40), min((v.Max-v.Mean)/v.SD, 40)
		unit := distuv.UnitNormal
		mass := unit.CDF(b) - unit.CDF(a)
		shift := (unit.Prob(a) - unit.Prob(b)) / mass
		scale := 1 + (a*unit.Prob(a)-b*unit.Prob(b))/mass - shift*shift
		return v.Mean + v.SD*shift, v.SD * v.SD * scale
	case Each:
		if len(v.Values) > 0 {
			return stat.PopMeanVariance(v.Values, nil)
		}
	case LogNormal:
		if low, high := v.limits(); math.IsInf(low, -1) && math.IsInf(high, 1) {
			return v.Mean, v.SD * v.SD
		}
		mass := v.partialMoment(0)
		first, second := v.partialMoment(1)/mass, v.partialMoment(2)/mass
		return v.Shift + first, max(second-first*first, 0)
	case Fixed:
	}
	return v.Mean, 0
}

// Bounds returns the least and the greatest value that v can yield. Either may
// be infinite. A draw outside them is drawn again.
func (v Value) Bounds() (least, greatest float64) {
	switch v.Kind {
	case Uniform, Normal:
		return v.Min, v.Max
	case LogNormal:
		low, high := v.limits()
		if v.Mean < v.Shift {
			return low, min(high, v.Shift)
		}
		return max(low, v.Shift), high
	case Each:
		if len(v.Values) > 0 {
			return slices.Min(v.Values), slices.Max(v.Values)
		}
	case Fixed:
	}
	return v.Mean, v.Mean
}

// hasBothSigns reports whether v can yield both negative and positive values.
func (v Value) hasBothSigns() bool {
	least, greatest := v.Bounds()
	return least < 0 && greatest > 0
}

// limits returns the min and max of a Normal or LogNormal.
func (v Value) limits() (low, high float64) {
	if v.Kind == LogNormal && v.Min == 0 && v.Max == 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return v.Min, v.Max
}

// shareWithinLimits returns the probability that a draw of a Normal or LogNormal is kept.
func (v Value) shareWithinLimits() float64 {
	if v.Kind == LogNormal {
		return v.partialMoment(0)
	}
	return distuv.UnitNormal.CDF((v.Max-v.Mean)/v.SD) - distuv.UnitNormal.CDF((v.Min-v.Mean)/v.SD)
}

// partialMoment integrates (x − Shift)^k times the density of a LogNormal between its bounds.
func (v Value) partialMoment(k float64) float64 {
	scale := v.Mean - v.Shift
	sigma := math.Sqrt(math.Log1p(v.SD / scale * v.SD / scale))
	below := func(x float64) float64 {
		return distuv.UnitNormal.CDF(math.Log(max((x-v.Shift)/scale, 0))/sigma + (0.5-k)*sigma)
	}
	least, greatest := v.Bounds()
	if !(least < greatest) {
		return 0
	}
	return math.Pow(scale, k) * math.Exp(k*(k-1)*sigma*sigma/2) * math.Abs(below(greatest)-below(least))
}

// typical returns a value in the middle of those that v yields. Unlike the mean of
// [Value.Moments], it has the same bits on every processor.
func (v Value) typical() float64 {
	switch v.Kind {
	case Uniform:
		return (v.Min + v.Max) / 2
	case Each:
		sum := 0.0
		for _, x := range v.Values {
			sum += x
		}
		return sum / float64(len(v.Values))
	case Fixed, Normal, LogNormal:
	}
	least, greatest := v.Bounds()
	return min(max(v.Mean, least), greatest)
}

// reach returns the least value that is ever drawn. No draw has a smaller chance than 2⁻³³,
// so none lies as far as 6.5 standard deviations out.
func (v Value) reach() float64 {
	const farthest = 6.5
	least, greatest := v.Bounds()
	if v.Kind == Normal {
		return max(least, min(v.Mean, greatest)-farthest*v.SD)
	} else if v.Kind == LogNormal && least == v.Shift { // which it never quite reaches
		return least + (v.typical()-least)/1e6
	}
	return least
}

// mapped returns v with every value changed by f, which multiplies by a factor.
func (v Value) mapped(f func(float64) float64) Value {
	v.Mean, v.SD, v.Shift = f(v.Mean)+0, math.Abs(f(v.SD)), f(v.Shift)+0
	if v.Min, v.Max = f(v.Min)+0, f(v.Max)+0; f(1) < 0 {
		v.Min, v.Max = v.Max, v.Min
	}
	v.Values = slices.Clone(v.Values)
	for i, x := range v.Values {
		v.Values[i] = f(x)
	}
	return v
}
