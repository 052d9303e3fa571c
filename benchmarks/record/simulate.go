package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/sim"
)

const wirings = 3

// judged lists the statistics of the record.
var judged = [...]compare.Statistic{compare.Rate, compare.RateSD, compare.TauC, compare.S0OverRate}

// truth holds the simulated statistics of one population, over all wirings. A rate that runs away is infinite.
type truth [len(judged)]struct{ value, stdErr float64 }

// network is one of the zoo's, with the truth of each population.
type network struct {
	seed        uint64
	populations []truth
}

// simulateAll writes a row for each population of each network.
func simulateAll(out io.Writer, first, last uint64) error {
	fmt.Fprint(out, "seed")
	for _, s := range judged {
		fmt.Fprintf(out, ",%s,stderr", s)
	}
	fmt.Fprintln(out)
	for seed := first; seed <= last; seed++ {
		populations, err := simulate(seed)
		if err != nil {
			return fmt.Errorf("network %d: %w", seed, err)
		}
		for _, p := range populations {
			row := fmt.Sprint(seed)
			for _, s := range p {
				row += fmt.Sprintf(",%.5g,%.2g", s.value, s.stdErr)
			}
			fmt.Fprintln(out, row)
		}
	}
	return nil
}

func simulate(seed uint64) ([]truth, error) {
	m, err := load(seed)
	if err != nil {
		return nil, err
	}
	all, truths := make([]*compare.Statistics, wirings), make([]truth, len(m.Populations))
	for i := range all {
		trains, _, err := sim.Simulate(context.Background(), m, sim.Options{Seed: seed*wirings + uint64(i)})
		if errors.Is(err, sim.ErrRunaway) {
			for k := range truths {
				truths[k][0].value = math.Inf(1)
			}
			return truths, nil
		} else if err != nil {
			return nil, err
		}
		if all[i], err = compare.Analyze(context.Background(), trains, 0); err != nil {
			return nil, err
		}
	}
	pooled, err := compare.Pool(all...)
	if err != nil {
		return nil, err
	}
	for i := range truths {
		for k, s := range judged {
			e := pooled.Populations[i].Number(s)
			truths[i][k].value, truths[i][k].stdErr = e.Value, e.StdErr
		}
	}
	return truths, nil
}

// readNetworks reads what simulateAll wrote.
func readNetworks(path string) (networks []network, _ error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = 1 + 2*len(judged)
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for line := 1; line < len(rows); line++ {
		numbers := make([]float64, len(rows[line]))
		for i, field := range rows[line] {
			if numbers[i], err = strconv.ParseFloat(field, 64); err != nil {
				return nil, fmt.Errorf("%s, line %d: %w", path, line+1, err)
			}
		}
		if seed := uint64(numbers[0]); len(networks) == 0 || networks[len(networks)-1].seed != seed {
			networks = append(networks, network{seed: seed})
		}
		var t truth
		for k := range t {
			t[k].value, t[k].stdErr = numbers[1+2*k], numbers[2+2*k]
		}
		last := &networks[len(networks)-1]
		last.populations = append(last.populations, t)
	}
	return networks, nil
}
