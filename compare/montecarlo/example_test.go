package montecarlo_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/models"
)

// This is "spikefield predict brunel-hakim --seed 1 --effort 0.1". The model leaves the choice of the closure to auto.
func ExamplePredictWith() {
	m, err := models.Load("brunel-hakim")
	if err != nil {
		log.Fatal(err)
	}
	p, err := montecarlo.PredictWith(context.Background(), m, "", montecarlo.Options{Seed: 1, Effort: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.1f Hz, %s, with a rhythm of about %.0f0 Hz\n",
		p.Closure, p.MeanRate, p.Stability.State, p.Oscillation.Frequency/10)
	// Output: mesoscopic: 3.5 Hz, unstable, with a rhythm of about 140 Hz
}

// In this network the mean input alone drives most neurons to fire, and the
// analytic closures do not apply.
func ExamplePredict() {
	m, err := models.Load("lif-balanced", "g=4.1", "mu_ext=25mV")
	if err != nil {
		log.Fatal(err)
	}
	p, err := montecarlo.Predict(context.Background(), m, montecarlo.Options{Seed: 1, Effort: 0.03})
	if err != nil {
		log.Fatal(err)
	}
	e := &p.Populations[0]
	fmt.Printf("%s: %.0f Hz, at a mean free voltage of %.0f mV\n", p.Status, e.Rate, e.Regime.MeanVoltage)
	// Output: converged: 20 Hz, at a mean free voltage of 21 mV
}
