package figures_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/spikefield/spikefield/compare/figures"
)

func ExampleMake() {
	dir, err := os.MkdirTemp("", "figures")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	result, err := figures.Make(context.Background(), figures.Options{Dir: dir, Numbers: []int{12}})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range result.Figures {
		fmt.Println(f.Files)
		for _, claim := range f.Claims {
			fmt.Printf("%s: %s\n", claim.Outcome, claim.Statement)
		}
	}
	// Output:
	// [fig12.png fig12.svg fig12.pdf fig12a.csv fig12b.csv]
	// holds: The two closures agree: Kolmogorov–Smirnov distance of the intervals
	// holds: The two closures agree: largest distance of S/ν
}
