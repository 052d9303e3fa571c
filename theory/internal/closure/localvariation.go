package closure

import (
	"math"
	"sort"
)

// LocalVariation returns LV, the mean of 3 ((a − b)/(a + b))² over successive intervals a and b. A class of simulated
// neurons has measured it. In any other the intervals are independent, and it is a double sum over their quantiles.
func (c Class) LocalVariation() float64 {
	h := c.Intervals
	switch {
	case c.IsMeasured:
		return c.MeasuredLV
	case h == nil || !(h.tail > silentHazard):
		return math.NaN()
	}
	// The shares 3x² − 2x³ at even x lie closer together in both tails, where the quantiles change fastest.
	const points = 64
	var intervals, weights [points]float64
	sum := 0.0
	for i := range points {
		x := (float64(i) + 0.5) / points
		intervals[i], weights[i] = h.timeAt(-math.Log1p(-x*x*(3-2*x))), 6*x*(1-x)/points
		for k, other := range intervals[:i] {
			ratio := (intervals[i] - other) / (intervals[i] + other)
			sum += 6 * weights[i] * weights[k] * ratio * ratio
		}
	}
	return sum
}

// timeAt returns when the cumulative hazard reaches a positive value.
func (h *Hazard) timeAt(cumulative float64) float64 {
	j, last := sort.SearchFloat64s(h.cumulative, cumulative), len(h.cumulative)-1
	switch {
	case j == 0:
		return cumulative / h.cumulative[0] * h.step / 2
	case j > last:
		return (float64(last)+0.5)*h.step + (cumulative-h.cumulative[last])/h.tail
	}
	return (float64(j) + 0.5 - (h.cumulative[j]-cumulative)/h.increment(j)) * h.step
}
