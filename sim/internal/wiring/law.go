package wiring

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// lawOf returns the distribution of a drawn value times a positive factor. Its single precision hides
// that processors differ in the last bit of package math's results.
func lawOf(v models.Value, factor float64) (l kernel.Law) {
	distribution := cells.Distribution(v)
	if distribution == nil {
		return l
	}
	scaled := func(x float64) float32 { return float32(x * factor) }
	least, greatest := distribution.Range()
	l.Least, l.Greatest = scaled(least), scaled(greatest)
	truncate := func(mean, sd, low, high float64) {
		l.Keep(distuv.UnitNormal.CDF((low-mean)/sd), distuv.UnitNormal.CDF((mean-high)/sd))
	}
	switch {
	case v.Kind == models.Uniform || least == greatest:
		l.Family, l.Mean, l.SD = kernel.Uniform, l.Least, scaled(greatest-least)
		l.Keep(0, 0)
	case v.Kind == models.Normal:
		l.Family, l.Mean, l.SD = kernel.Normal, scaled(v.Mean), scaled(v.SD)
		truncate(v.Mean, v.SD, v.Min, v.Max)
	default:
		low, high := v.Bounds()
		mean, sd, low, high := random.Underlying(v.Mean, v.SD, v.Shift, low, high)
		perOctave := math.Copysign(math.Log2E, v.Mean-v.Shift)
		l.Family, l.Mean, l.SD = kernel.LogNormal, float32(perOctave*mean), float32(perOctave*sd)
		l.Scale, l.Shift = scaled(v.Mean-v.Shift), scaled(v.Shift)
		truncate(mean, sd, low, high)
	}
	return l
}
