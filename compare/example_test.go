package compare_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Measure 1000 Poisson neurons that fire at 10 Hz for 20 s.
func ExampleAnalyze() {
	trains := &spikes.Trains{Header: spikes.Header{Populations: []spikes.Population{{Name: "A", Size: 1000}}, End: 20}}
	rng := rand.New(rand.NewPCG(1, 2))
	for t := 0.0; t < trains.End; t += rng.ExpFloat64() / (1000 * 10) {
		trains.Times = append(trains.Times, t)
		trains.Neurons = append(trains.Neurons, rng.Uint32N(1000))
	}

	statistics, err := compare.Analyze(context.Background(), trains, 0)
	if err != nil {
		log.Fatal(err)
	}
	p := statistics.Populations[0]
	fmt.Printf("rate %.0f Hz, S(0)/ν %.1f, CV %.1f\n", p.Rate.Value, p.S0OverRate.Value, p.CV.Value)
	fmt.Println(p.Notes[0])
	// Output:
	// rate 10 Hz, S(0)/ν 1.0, CV 1.0
	// τc is undefined: the autocorrelation at lag 0 cannot be told from its plateau
}
