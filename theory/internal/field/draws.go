package field

import (
	"sort"

	"github.com/spikefield/spikefield/models"
)

// Quantile returns the function that gives the value below which a share of the draws of v lies.
func Quantile(v models.Value) func(share float64) float64 {
	if low, high := valueRange(v); low == high {
		return func(float64) float64 { return low }
	}
	if n := len(v.Values); v.Kind == models.Each {
		return func(share float64) float64 { return v.Values[min(int(share*float64(n)), n-1)] }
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
