package models

import (
	"math"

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
	LogNormal                  // drawn with Mean and SD, which are those of the value itself; it has the sign of Mean
)

// Value is a number, a distribution or a list. The zero Value is a fixed 0.
type Value struct {
	Kind     ValueKind
	Mean, SD float64 // of a Normal: before the limits apply
	Min, Max float64 // of a Normal: infinite where there is no limit
	Values   []float64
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
		return stat.PopMeanVariance(v.Values, nil)
	case LogNormal:
		return v.Mean, v.SD * v.SD
	case Fixed:
	}
	return v.Mean, 0
}
