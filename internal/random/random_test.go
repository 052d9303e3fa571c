package random

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestQuantilesFollowTheNormalDistributionIntoItsTails(t *testing.T) {
	normal := Normal(0, 1, math.Inf(-1), math.Inf(1))
	q := normal.Tabulate()
	for rank := 1.0; rank < 1<<31; rank *= 1.01 {
		odd := uint32(rank) | 1
		want := distuv.UnitNormal.Quantile(float64(odd) * 0x1p-32)
		low, high := float64(q.At(odd<<1)), float64(q.At(odd<<1|1))
		if !(math.Abs(low-want) <= 1e-5) || !(math.Abs(high+want) <= 1e-5) {
			t.Fatalf("rank %d gives %v and %v, want ±%v", odd, low, high, want)
		}
	}
	least, greatest := normal.Range()
	if float64(q.At(0)) != least || float64(q.At(1)) != greatest || !(math.Abs(float64(q.At(math.MaxUint32))) <= 1e-6) {
		t.Errorf("the extreme bits give %v, %v and %v", q.At(0), q.At(1), q.At(math.MaxUint32))
	}
}

func TestBernoulliTrials(t *testing.T) {
	for p, trials := range map[float64]int{1e-8: 4e9, 1e-4: 1e8, 0.1: 1e6, 0.9: 1e5, 1: 1000} {
		neighbours, n := 0.0, float64(trials)
		successes := NewBernoulli(p, p*n).Successes(nil, New(1, Targets, 0, 0), trials)
		for i := 1; i < len(successes); i++ {
			if successes[i] == successes[i-1]+1 {
				neighbours++
			}
		}
		count := float64(len(successes))
		if !(math.Abs(count-n*p) <= 4*math.Sqrt(n*p*(1-p))) ||
			!(math.Abs(neighbours-(count-1)*p) <= 4*math.Sqrt(count*p*(1-p))) {
			t.Errorf("p = %v: %v successes in %v trials, %v of them in a row", p, count, n, neighbours)
		}
	}
}

func TestPoissonMoments(t *testing.T) {
	const n = 20000
	for _, mean := range []float64{0, 0.01, 1, 7.5, 3e4} {
		counts, stream, draws := NewPoisson(mean), New(1, PoissonDrive, 0, 0), make([]float64, n)
		for i := range draws {
			draws[i] = float64(counts.Draw(&stream))
		}
		m, v := stat.MeanVariance(draws, nil)
		if !(math.Abs(m-mean) <= 4*math.Sqrt(mean/n)) || !(math.Abs(v-mean) <= 4*math.Sqrt((mean+2*mean*mean)/n)) {
			t.Errorf("mean %v and variance %v, want %v", m, v, mean)
		}
	}
}

func TestCountsHoldThePoissonProbabilities(t *testing.T) {
	for _, mean := range []float64{0.3, 7.3, 150, 1e5} {
		c, words := NewCounts(mean), map[float32]float64{} // how many of the 2³² words give each count
		for _, entry := range c.entries {
			below := float64(entry.threshold) / float64(len(c.entries))
			words[entry.counts[0]] += below
			words[entry.counts[1]] += 0x1p32/float64(len(c.entries)) - below
		}
		for count, n := range words {
			if want := (distuv.Poisson{Lambda: mean}).Prob(float64(count)); !(math.Abs(n*0x1p-32-want) <= 0x1p-31) {
				t.Errorf("mean %v: P(%v) = %v, want %v", mean, count, n*0x1p-32, want)
			}
		}
		const n = 1 << 18
		drawn, counts, stream := make([]float32, n), make([]float64, n), New(1, PoissonDrive, 0, 0)
		c.Fill(drawn, &stream)
		for i, count := range drawn {
			counts[i] = float64(count)
		}
		m, v := stat.MeanVariance(counts, nil)
		if !(math.Abs(m-mean) <= 4*math.Sqrt(mean/n)) || !(math.Abs(v-mean) <= 4*math.Sqrt((mean+2*mean*mean)/n)) {
			t.Errorf("mean %v and variance %v, want %v", m, v, mean)
		}
		for lag := 1; lag <= 3; lag++ {
			if c := stat.Correlation(counts[lag:], counts[:n-lag], nil); !(math.Abs(c) <= 4/math.Sqrt(n)) {
				t.Errorf("mean %v: correlation %v at lag %d", mean, c, lag)
			}
		}
	}
}

func TestNeighbouringStreamsAreUnrelated(t *testing.T) {
	var firsts []float64
	for seed := range uint64(20) {
		for group := range 20 {
			for member := range 20 {
				stream := New(seed, Targets, group, member)
				firsts = append(firsts, stream.Uniform())
			}
		}
	}
	for _, lag := range []int{1, 20, 400} {
		c := stat.Correlation(firsts[lag:], firsts[:len(firsts)-lag], nil)
		if !(math.Abs(c) <= 4/math.Sqrt(float64(len(firsts)))) {
			t.Errorf("correlation %v at lag %d", c, lag)
		}
	}
	if slices.Sort(firsts); len(slices.Compact(firsts)) != 8000 {
		t.Error("two streams begin alike")
	}
}
