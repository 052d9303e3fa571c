package theory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func ExamplePredict() {
	for _, settings := range [][]string{{"g=6"}, {"g=4.1", "mu_ext=30mV"}} {
		m, err := models.Load("lif-balanced", settings...)
		if err != nil {
			log.Fatal(err)
		}
		p, err := theory.Predict(context.Background(), m, theory.Options{})
		if err != nil {
			log.Fatal(err)
		}
		if p.Status != theory.Converged {
			fmt.Println(p.Status)
			continue
		}
		e := &p.Populations[0]
		fmt.Printf("%s fires at %.2f Hz, with a spread of %.2f Hz across neurons\n", e.Name, e.Rate, e.RateSD)
		fmt.Printf("timescale %.0f ms, S(0)/rate %.2f\n", 1000*e.TauC, e.Spectrum(0)/e.Rate)
	}
	// Output:
	// E fires at 1.58 Hz, with a spread of 1.01 Hz across neurons
	// timescale 54 ms, S(0)/rate 0.76
	// not-applicable
}
