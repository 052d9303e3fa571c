package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
)

// leastDrift is the SD of a slow change, as a share of the rate, from which it counts.
const leastDrift = 0.1

// A driftTest asks whether half a cosine and a whole one, over the recording,
// explain more of a neuron's rates in the blocks than their scatter allows.
type driftTest struct {
	times   []float64 // of the blocks
	cosines [2][]float64
	limit   float64 // of the F-test
}

func newDriftTest(times []float64) driftTest {
	t, n := driftTest{times: times, limit: math.Inf(1)}, float64(len(times))
	for j := range t.cosines {
		for b := range times {
			t.cosines[j] = append(t.cosines[j], math.Sqrt(2/n)*math.Cos(math.Pi*float64(j+1)*(float64(b)+0.5)/n))
		}
	}
	if n >= 8 {
		t.limit = distuv.F{D1: 2, D2: n - 3}.Quantile(1 - noteChance)
	}
	return t
}

// finds takes a neuron's spikes in each block.
func (t driftTest) finds(counts [maxBlocks]float64) bool {
	n, rates := float64(len(t.times)), counts[:len(t.times)]
	floats.Div(rates, t.times)
	mean := floats.Sum(rates) / n
	floats.AddConst(-mean, rates)
	slow := special.Square(floats.Dot(t.cosines[0], rates)) + special.Square(floats.Dot(t.cosines[1], rates))
	// The scatter of a few counts may vanish by chance, so that of Poisson trains is its floor.
	scatter := max((floats.Dot(rates, rates)-slow)/(n-3), mean/t.times[0])
	return slow/2 > t.limit*scatter && slow/n > special.Square(leastDrift*mean)
}

// DriftNote is empty unless more neurons drift than chance explains, and 1% of them at least.
func (m *Moments) DriftNote() string {
	neurons := slices.Concat(m.Neurons()...)
	drifting, all := 0.0, float64(len(neurons))
	for _, n := range neurons {
		if n.Drifts {
			drifting++
		}
	}
	byChance := distuv.Binomial{N: all, P: noteChance}
	if drifting >= 0.01*all && byChance.Survival(drifting-1) < 0.01 {
		return fmt.Sprintf("the rate of %.0f of %.0f neurons drifts over the recording, "+
			"which counts as a slow correlation in τc, S(0)/ν and the rate spread; neurons.csv marks them",
			drifting, all)
	}
	return ""
}
