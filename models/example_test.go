package models_test

import (
	"fmt"
	"log"

	"github.com/spikefield/spikefield/models"
)

func Example() {
	m, err := models.Load("lif-balanced", "g=5", "run.duration=2s")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Neurons(), "neurons for", m.Run.Duration, "s")
	for _, p := range m.Projections {
		fmt.Println(m.Populations[p.From].Name, "→", m.Populations[p.To].Name, p.Weight.Mean, "mV")
	}
	// Output:
	// 50000 neurons for 2 s
	// E → E 0.1 mV
	// E → I 0.1 mV
	// I → E -0.5 mV
	// I → I -0.5 mV
}

func ExampleModel_Validate() {
	m, err := models.Load("glm-exp")
	if err != nil {
		log.Fatal(err)
	}
	m.Projections[1].Probability = 10
	fmt.Println(m.Validate())
	// Output: projection 1: probability: a probability lies between 0 and 1, not at 10
}
