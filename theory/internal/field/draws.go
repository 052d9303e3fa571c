package field

import (
	"math"
	"sort"

	"github.com/spikefield/spikefield/models"
)

// Quantile returns the function that gives the value below which a share of the draws of v lies.
func Quantile(v models.Value) func(share float64) float64 {
	if low, high := valueRange(v); low == high {
		return func(float64) float64 { return low }
	}
	edges := valueEdges(v, 256)
	shares := make([]float64, len(edges))
	for i, edge := range edges {
		shares[i] = shareBelow(v, edge)
	}
	return func(share float64) float64 {
		i := min(max(sort.SearchFloat64s(shares, share), 1), len(shares)-1)
		return edges[i-1] + (edges[i]-edges[i-1])*min(1, (share-shares[i-1])/(shares[i]-shares[i-1]))
	}
}

// RoundedDelays returns the shortest of the delays v in whole steps, and the share of that and of each longer one.
func RoundedDelays(v models.Value, step float64) (shortest int, shares []float64) {
	low, _ := valueRange(v)
	shortest = max(1, int(math.Floor(low/step+0.5+1e-9)))
	for k, below := shortest, 0.0; below < 1; k++ {
		next := shareBelow(v, (float64(k)+0.5)*step)
		if next > 1-1e-5 {
			next = 1
		}
		shares, below = append(shares, next-below), next
	}
	return shortest, shares
}
