package random

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	cellsPerOctave = 128
	octaves        = 32
	// firstCell is the top half of float32(1): exponent and seven bits of mantissa.
	firstCell = 127 * cellsPerOctave
)

// Quantiles turns 32 random bits into a draw from a continuous distribution.
//
// It interpolates the inverse distribution function on cells that shrink
// toward both tails; a normal distribution is followed to a few millionths of
// its standard deviation, out to 6.3 of them. The table is in single
// precision, which hides that processors differ in the last bit of package
// math's results.
type Quantiles struct {
	table [2][octaves * cellsPerOctave]float32 // the lower and the upper half
}

// Distribution is a continuous distribution, given by its inverse distribution function.
type Distribution func(p float64) float64

// Uniform returns the uniform distribution on [low, high].
func Uniform(low, high float64) Distribution {
	return func(p float64) float64 { return low + p*(high-low) }
}

// Normal returns the normal distribution restricted to [low, high].
func Normal(mean, sd, low, high float64) Distribution {
	unit := distuv.UnitNormal
	a, b := (low-mean)/sd, (high-mean)/sd
	return func(p float64) float64 {
		// Work in the nearer tail, where probabilities keep their digits.
		if below := (1-p)*unit.CDF(a) + p*unit.CDF(b); below <= 0.5 {
			return min(max(mean+sd*unit.Quantile(below), low), high)
		}
		return min(max(mean-sd*unit.Quantile((1-p)*unit.CDF(-a)+p*unit.CDF(-b)), low), high)
	}
}

// LogNormal returns the distribution of shift ± exp(x) with a normal x that has
// the given mean and standard deviation, restricted to [low, high]. The sign is
// that of mean − shift.
func LogNormal(mean, sd, shift, low, high float64) Distribution {
	scale := mean - shift
	zMean, zSD, zLow, zHigh := Underlying(mean, sd, shift, low, high)
	z, sign := Normal(zMean, zSD, zLow, zHigh), math.Copysign(1, scale)
	return func(p float64) float64 {
		if zSD == 0 {
			return mean
		}
		return min(max(shift+scale*math.Exp(sign*z(p)), low), high)
	}
}

// Underlying returns the arguments of [Normal] for the z of a [LogNormal] draw, which is
// shift + (mean − shift)·exp(±z). The sign lets the draw rise with z.
func Underlying(mean, sd, shift, low, high float64) (zMean, zSD, zLow, zHigh float64) {
	scale := mean - shift
	variance, sign := math.Log1p(sd/scale*(sd/scale)), math.Copysign(1, scale)
	toZ := func(value float64) float64 { return sign * math.Log(max((value-shift)/scale, 0)) }
	return -sign * variance / 2, math.Sqrt(variance), toZ(low), toZ(high)
}

// Exponential returns the exponential distribution with mean 1.
func Exponential() Distribution {
	return func(p float64) float64 { return -math.Log1p(-p) }
}

// Range returns the least and the greatest draw from the distribution's table.
func (quantile Distribution) Range() (least, greatest float64) {
	return float64(float32(quantile(0x1p-32))), float64(float32(quantile(1 - 0x1p-32)))
}

// Tabulate returns the table that draws from the distribution, or nil for a nil one.
func (quantile Distribution) Tabulate() *Quantiles {
	if quantile == nil {
		return nil
	}
	q := new(Quantiles)
	for cell := range q.table[0] {
		p := min(float64(math.Float32frombits(uint32(firstCell+cell)<<16))*0x1p-32, 0.5)
		q.table[0][cell] = float32(quantile(p))
		q.table[1][cell] = float32(quantile(1 - p))
	}
	return q
}

// At returns the draw for the random bits r.
func (q *Quantiles) At(r uint32) float32 {
	half := &q.table[r&1]
	position := math.Float32bits(float32(int32(r>>1 | 1)))
	cell := (position>>16 - firstCell) % (octaves * cellsPerOctave)
	low, high := half[cell], half[(cell+1)%(octaves*cellsPerOctave)]
	return low + float32((high-low)*(float32(int32(position&0xffff))*0x1p-16))
}
