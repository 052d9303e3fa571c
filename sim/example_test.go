package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func ExampleSimulate() {
	// One LIF neuron, held at 25 mV by a constant input, first reaches its
	// threshold of 20 mV after τ_m ln 5.
	m := &models.Model{
		Name: "one-neuron",
		Run:  models.Run{Duration: 0.1, Step: 1e-4, Timing: models.Exact},
		Populations: []models.Population{{Name: "cell", Size: 1, Neuron: models.Neuron{
			Kind: models.LIF, TauM: 0.02, TauS: 0.005, Refractory: 0.002, Threshold: 20,
		}}},
		Inputs: []models.Input{{Kind: models.Constant, Mean: models.Value{Mean: 25}}},
	}
	trains, result, err := sim.Simulate(context.Background(), m, sim.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f s, %.0f Hz\n", trains.Times, result.Rates[0])
	// Output: [0.032189 0.066378] s, 20 Hz
}
