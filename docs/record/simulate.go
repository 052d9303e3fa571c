package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/sim"
)

const (
	wirings     = 3
	ratesHeader = "seed,rate_e_hz,stderr_e_hz,rate_i_hz,stderr_i_hz"
	ratesRow    = "%d,%g,%g,%g,%g\n"
)

// network holds the simulated rates of E and I, as means over wirings. They are infinite if they run away.
type network struct {
	seed         uint64
	rate, stdErr [2]float64
}

func simulateAll(out io.Writer, first, last uint64) error {
	fmt.Fprintln(out, ratesHeader)
	for seed := first; seed <= last; seed++ {
		n, err := simulate(seed)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, strings.ReplaceAll(ratesRow, "%g", "%.5g"), seed, n.rate[0], n.stdErr[0], n.rate[1],
			n.stdErr[1])
	}
	return nil
}

func simulate(seed uint64) (network, error) {
	n := network{seed: seed}
	m, err := load(seed, "run.warmup=0.5s", "run.duration=2s")
	if err != nil {
		return n, err
	}
	var rates [2][]float64
	for wiring := range uint64(wirings) {
		_, result, err := sim.Simulate(context.Background(), m, sim.Options{Seed: wiring + 1, Record: []uint32{0}})
		if errors.Is(err, sim.ErrRunaway) {
			n.rate = [2]float64{math.Inf(1), math.Inf(1)}
			return n, nil
		} else if err != nil {
			return n, err
		}
		for i := range rates {
			rates[i] = append(rates[i], result.Rates[i])
		}
	}
	for i := range rates {
		mean, sd := stat.MeanStdDev(rates[i], nil)
		n.rate[i], n.stdErr[i] = mean, stat.StdErr(sd, wirings)
	}
	return n, nil
}

// readRates reads what simulateAll wrote.
func readRates(path string) ([]network, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var networks []network
	for row := range strings.Lines(strings.TrimPrefix(string(text), ratesHeader+"\n")) {
		var n network
		if _, err := fmt.Sscanf(row, ratesRow, &n.seed, &n.rate[0], &n.stdErr[0], &n.rate[1],
			&n.stdErr[1]); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, len(networks)+2, err)
		}
		networks = append(networks, n)
	}
	return networks, nil
}
