package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

type distribution interface{ CDF(x float64) float64 }

// Kolmogorov's test, at a level of 10⁻⁴ each.
func TestDrawnDelaysFollowTheirDistribution(t *testing.T) {
	const n = 200000
	within := func(v models.Value, low, high float64) models.Value {
		v.Min, v.Max = low*ms, high*ms
		return v
	}
	bell, variance := distuv.Normal{Mu: 3 * ms, Sigma: ms}, math.Log1p(1.5*1.5)
	for name, c := range map[string]struct {
		delay models.Value
		whole distribution
	}{
		"uniform":    {uniform(ms, 4*ms), distuv.Uniform{Min: ms, Max: 4 * ms}},
		"normal":     {within(normal(3*ms, ms, 0), 0.1, math.Inf(1)), bell},
		"upper tail": {within(normal(3*ms, ms, 0), 6, math.Inf(1)), bell},
		"lower tail": {within(normal(3*ms, ms, 0), 0.1, 0.5), bell},
		"lognormal": {
			within(logNormal(2*ms, 3*ms), 0.1, 50),
			distuv.LogNormal{Mu: math.Log(2*ms) - variance/2, Sigma: math.Sqrt(variance)},
		},
	} {
		m := newModel(models.Grid, ms, population("all", 500, lif))
		m.Projections = []models.Projection{total(0, n, fixed(0.01), c.delay)}
		var shares []float64
		low, high := c.whole.CDF(c.delay.Min), c.whole.CDF(c.delay.Max)
		for _, e := range record(t, m, sim.Options{Seed: 1}).edges {
			shares = append(shares, (c.whole.CDF(e.Delay)-low)/(high-low))
		}
		slices.Sort(shares)
		distance := 0.0
		for i, share := range shares {
			distance = max(distance, math.Abs(share-(float64(i)+0.5)/n))
		}
		wantNear(t, name+": the synapses", float64(len(shares)), n, 0)
		wantNear(t, name+": the distance from the distribution", distance, 0, math.Sqrt(math.Log(2/1e-4)/2/n))
	}
}

// Sorted by target, the synapses must look like independent draws, within a row and from one source to the next.
func TestTargetsWeightsAndDelaysAreIndependent(t *testing.T) {
	const size, n, bins = 512, 1 << 19, 8
	m := newModel(models.Grid, ms, population("all", size, lif))
	m.Projections = []models.Projection{total(0, n, uniform(0, 1), uniform(ms, 2*ms))}
	edges := record(t, m, sim.Options{Seed: 1}).edges
	bin := func(share float64) int { return min(int(share*bins), bins-1) }
	weight := func(i int) int { return bin(edges[i%n].Weight) }
	delay := func(i int) int { return bin(edges[i%n].Delay/ms - 1) }
	source := func(i int) int { return int(edges[i].Source % bins) }
	target := func(i int) int { return int(edges[i].Target % bins) }
	for name, of := range map[string][3]func(i int) int{
		"target, weight and delay": {target, weight, delay},
		"high bits of the target":  {func(i int) int { return int(edges[i].Target * bins / size) }, weight, delay},
		"source and target":        {source, target, delay},
		"neighbours in a row":      {source, weight, func(i int) int { return delay(i + 1) }},
	} {
		counts := make([]float64, bins*bins*bins)
		for i := range edges {
			counts[(of[0](i)*bins+of[1](i))*bins+of[2](i)]++
		}
		chiSquare := stat.ChiSquare(counts, slices.Repeat([]float64{n / bins / bins / bins}, len(counts)))
		if p := (distuv.ChiSquared{K: float64(len(counts) - 1)}).CDF(chiSquare); !(p > 1e-4 && p < 1-1e-4) {
			t.Errorf("%s: χ² = %v in %d cells", name, chiSquare, len(counts))
		}
	}
}
