package field

import (
	"math"
	"sort"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// This file describes the distributions from which a model draws its weights,
// delays and inputs. A value of the kind Each holds the ascending quantiles of an edge list.

// logScale returns the mean and the SD of the logarithm of a log-normal value's distance from its shift.
func logScale(v models.Value) (mean, sd float64) {
	size := math.Abs(v.Mean - v.Shift)
	variance := math.Log1p(v.SD * v.SD / (size * size))
	return math.Log(size) - variance/2, math.Sqrt(variance)
}

// score returns the standard normal variable that gives a normal or log-normal v the value x.
func score(v models.Value, x float64) float64 {
	if v.Kind != models.LogNormal {
		return (x - v.Mean) / v.SD
	}
	mean, sd := logScale(v)
	return math.Copysign(1, v.Mean-v.Shift) * (math.Log(math.Abs(x-v.Shift)) - mean) / sd
}

// valueAt is the inverse of score.
func valueAt(v models.Value, z float64) float64 {
	if v.Kind != models.LogNormal {
		return v.Mean + z*v.SD
	}
	mean, sd := logScale(v)
	sign := math.Copysign(1, v.Mean-v.Shift)
	return v.Shift + sign*math.Exp(mean+sign*z*sd)
}

// valueRange returns the range that holds all but a negligible share of the draws of v.
func valueRange(v models.Value) (low, high float64) {
	switch low, high = v.Bounds(); v.Kind {
	case models.Normal, models.LogNormal:
		if v.SD == 0 {
			return v.Mean, v.Mean
		}
		reach := math.Hypot(min(max(0, score(v, low)), score(v, high)), MaxScore)
		return max(low, valueAt(v, -reach)), min(high, valueAt(v, reach))
	case models.Fixed, models.Uniform, models.Each:
	}
	return low, high
}

// shareBelow returns the share of the draws of v that lie below x.
func shareBelow(v models.Value, x float64) float64 {
	switch low, high := valueRange(v); {
	case x <= low:
		return 0
	case x >= high:
		return 1
	case v.Kind == models.Uniform:
		return (x - low) / (high - low)
	case v.Kind == models.Each:
		return float64(sort.SearchFloat64s(v.Values, x)) / float64(len(v.Values))
	default:
		sign := -math.Copysign(1, score(v, low)) // works in the tail where Φ keeps its digits
		cdf := func(x float64) float64 { return special.NormalCDF(sign * score(v, x)) }
		return (cdf(x) - cdf(low)) / (cdf(high) - cdf(low))
	}
}

// valueEdges returns the edges of bins that follow the density of v, which must vary.
func valueEdges(v models.Value, bins int) []float64 {
	low, high := valueRange(v)
	edges := make([]float64, bins+1)
	for i := range edges {
		x := float64(i) / float64(bins)
		if edges[i] = low + x*(high-low); v.Kind == models.LogNormal {
			edges[i] = valueAt(v, (1-x)*score(v, low)+x*score(v, high))
		}
	}
	return edges
}

// partialMoments returns the mean of |x|^power over the draws of v, in two parts: that of
// the negative draws and that of the others.
func partialMoments(v models.Value, power float64) (negative, positive float64) {
	add := func(share, x float64) {
		if x < 0 {
			negative += share * math.Pow(-x, power)
		} else {
			positive += share * math.Pow(x, power)
		}
	}
	if low, high := valueRange(v); low == high {
		add(1, low)
		return negative, positive
	}
	if v.Kind == models.Each {
		for _, x := range v.Values {
			add(1/float64(len(v.Values)), x)
		}
		return negative, positive
	}
	edges := valueEdges(v, 128)
	for i, edge := range edges[1:] {
		add(shareBelow(v, edge)-shareBelow(v, edges[i]), (edges[i]+edge)/2)
	}
	return negative, positive
}

// IsGaussian reports whether the limits or the skew of v are negligible.
func IsGaussian(v models.Value) bool {
	switch v.Kind {
	case models.Uniform:
		return v.Max == v.Min
	case models.Normal:
		return v.Min <= v.Mean-MaxScore*v.SD && v.Max >= v.Mean+MaxScore*v.SD
	case models.LogNormal:
		return v.SD == 0
	case models.Fixed, models.Each:
	}
	return true
}
