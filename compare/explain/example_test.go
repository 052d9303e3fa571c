package explain_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Build a ladder by hand. Package validate does the same with Options.Explain.
func ExampleNew() {
	ctx := context.Background()
	m := must(models.Load("glm-erf", "N_E=800", "N_I=200", "J=0.8mV", "run.duration=10s"))
	network := must(sim.Build(ctx, m, sim.Options{Seed: 1}))
	defer network.Close()
	trains := &spikes.Trains{Header: network.Header()}
	must(network.Run(ctx, trains))

	closure := must(theory.Predict(ctx, m, theory.Options{}))
	e := must(explain.New(explain.Rungs{
		Closure:    closure,
		MonteCarlo: closure, // exact for GLM neurons; for LIF neurons call montecarlo.Predict
		Wiring:     must(theory.PredictWiring(ctx, m, network, theory.Options{})),
		Network:    must(compare.Analyze(ctx, trains, 0)),
		Header:     trains.Header,
	}))
	fmt.Println("each neuron's rate is predicted:", e.Scatter[0].Correlation > 0.98)
	// Output: each neuron's rate is predicted: true
}
