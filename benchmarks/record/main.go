// Record measures how often each closure is right on the random networks of internal/zoo, and how often it
// warns. From the root of the repository:
//
//	go run ./benchmarks/record simulate 2001 2200 > benchmarks/record/networks.csv
//	go run ./benchmarks/record judge -map docs/gallery/record.svg benchmarks/record/networks.csv
//	go run ./benchmarks/record judge -closures default,auto -keep outcomes benchmarks/record/networks.csv
//	go run ./benchmarks/record judge -closures auto benchmarks/record/parts.csv
//	go run ./benchmarks/record model 2001 > network.toml
//
// The first command simulates the networks with those seeds, and its statistics stay valid while the theory
// changes. The second prints the tables of docs/theory.md and draws its map. The third judges two closures only,
// and keeps each outcome in a folder, from which a later run takes it. Empty that folder when the theory
// changes. The fourth judges networks of neurons with parts, which have the seeds 10001 to 10100.
// The last command prints one network.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func main() {
	log.SetFlags(0)
	if err := run(os.Stdout, os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

var errUsage = errors.New("usage: go run ./benchmarks/record simulate FIRST LAST | model SEED | " +
	"judge [-closures A,B] [-keep FOLDER] [-map FILE.svg] NETWORKS.csv")

func run(out io.Writer, arguments []string) error {
	seed := func(i int) uint64 {
		n, err := strconv.ParseUint(arguments[i], 10, 64)
		if err != nil {
			log.Fatalf("%q is no seed", arguments[i])
		}
		return n
	}
	switch {
	case len(arguments) == 3 && arguments[0] == "simulate":
		return simulateAll(out, seed(1), seed(2))
	case len(arguments) > 1 && arguments[0] == "judge":
		return runJudge(out, arguments[1:])
	case len(arguments) == 2 && arguments[0] == "model":
		_, err := fmt.Fprint(out, zoo.Draw(seed(1)))
		return err
	}
	return errUsage
}

func runJudge(out io.Writer, arguments []string) error {
	known := slices.Concat([]string{defaultClosure}, theory.Closures())
	flags := flag.NewFlagSet("judge", flag.ContinueOnError)
	closures := flags.String("closures", strings.Join(known, ","), "the closures to judge")
	folder := flags.String("keep", "", "a folder that keeps each network's outcome")
	mapPath := flags.String("map", "", "a file for the map of where each closure is right")
	if flags.Parse(arguments) != nil || flags.NArg() != 1 {
		return errUsage
	}
	var records []record
	for name := range strings.SplitSeq(*closures, ",") {
		if !slices.Contains(known, name) {
			return fmt.Errorf("the closure %q is unknown; choose from %s", name, strings.Join(known, ", "))
		}
		records = append(records, record{closure: name})
	}
	networks, err := readNetworks(flags.Arg(0))
	if err != nil {
		return err
	}
	if len(networks) == 0 {
		return fmt.Errorf("%s holds no network", flags.Arg(0))
	}
	for i, r := range records {
		if records[i].outcomes, err = judgeAll(context.Background(), networks, r.closure, *folder); err != nil {
			return err
		}
	}
	if printTables(out, records); *mapPath == "" {
		return nil
	}
	figure, err := drawMap(records)
	if err != nil {
		return err
	}
	return figure.Save(*mapPath)
}

func load(seed uint64, settings ...string) (*models.Model, error) {
	file, err := models.Parse(fmt.Sprint("network ", seed), zoo.Draw(seed), "")
	if err != nil {
		return nil, err
	}
	return file.Resolve(settings...)
}
