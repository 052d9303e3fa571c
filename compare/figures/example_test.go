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

	result, err := figures.Make(context.Background(), figures.Options{Dir: dir, Numbers: []int{7}, Quick: true})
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
	// [fig07.png fig07.svg fig07.pdf fig07a.csv fig07b.csv]
	// holds: τ_ext hardly changes the rate: the highest over the lowest at one variance
}
