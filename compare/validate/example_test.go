package validate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/models"
)

// Check the predicted rates of a small network against eight simulations.
func ExampleRun() {
	m, err := models.Load("glm-exp", "N_E=800", "N_I=200", "run.duration=2s")
	if err != nil {
		log.Fatal(err)
	}
	result, err := validate.Run(context.Background(), m, validate.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	check := result.Checks[0]
	fmt.Println(check.Population, check.Statistic, check.Verdict)
	// Output: E rate_hz agrees
}
