package fit_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikefield/spikefield/compare/fit"
	"github.com/spikefield/spikefield/models"
)

func ExampleRun() {
	file, err := models.Open("glm-erf")
	if err != nil {
		log.Fatal(err)
	}
	result, err := fit.Run(context.Background(), file, fit.Options{
		Free: []string{"g=4:7", "tau_m=10ms:200ms"}, Targets: []string{"E.rate_hz=20", "E.tau_c_ms=150"},
		SkipSimulation: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range result.Parameters {
		fmt.Printf("%s = %.3g%s\n", p.Name, p.Value, p.Unit)
	}
	fmt.Println(result.Summary())
	// Output:
	// g = 5.4
	// tau_m = 85.2ms
	// The theory meets the targets.
}
