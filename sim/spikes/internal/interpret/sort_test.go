package interpret

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortAgreesWithAPlainOne(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 200 {
		in, keys := &Recording{}, []string{}
		for range random.IntN(500) {
			time, neuron := math.Pow(float64(random.IntN(trial+1)), 4), random.Uint32N(9)
			in.Times, in.Neurons = append(in.Times, time), append(in.Neurons, neuron)
			keys = append(keys, fmt.Sprintf("%12.0f %d", time, neuron))
		}
		in.sort()
		for i, key := range slices.Sorted(slices.Values(keys)) {
			if got := fmt.Sprintf("%12.0f %d", in.Times[i], in.Neurons[i]); got != key {
				t.Fatalf("trial %d, spike %d: got %s, want %s", trial, i, got, key)
			}
		}
	}
}
