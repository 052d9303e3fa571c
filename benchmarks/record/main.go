// Record measures how often each closure is right on the random networks of internal/zoo, and how often it
// warns. From the root of the repository:
//
//	go run ./docs/record simulate 1001 1200 > docs/record/rates.csv
//	go run ./docs/record judge docs/record/rates.csv docs/gallery/record.svg
//	go run ./docs/record model 1001 > network.toml
//
// The first command simulates the networks with those seeds, and its rates stay valid while the theory
// changes. The second prints the table of docs/theory.md and draws its map. The third prints one network.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
)

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(arguments []string) error {
	seed := func(i int) uint64 {
		n, err := strconv.ParseUint(arguments[i], 10, 64)
		if err != nil {
			log.Fatalf("%q is no seed", arguments[i])
		}
		return n
	}
	switch {
	case len(arguments) == 3 && arguments[0] == "simulate":
		return simulateAll(os.Stdout, seed(1), seed(2))
	case len(arguments) == 3 && arguments[0] == "judge":
		return judgeAll(os.Stdout, arguments[1], arguments[2])
	case len(arguments) == 2 && arguments[0] == "model":
		_, err := fmt.Print(zoo.Draw(seed(1)))
		return err
	}
	return errors.New("usage: go run ./docs/record simulate FIRST LAST | judge RATES.csv MAP.svg | model SEED")
}

func load(seed uint64, settings ...string) (*models.Model, error) {
	file, err := models.Parse(fmt.Sprint("network ", seed), zoo.Draw(seed), "")
	if err != nil {
		return nil, err
	}
	return file.Resolve(settings...)
}
