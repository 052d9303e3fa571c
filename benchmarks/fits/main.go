// Fits measures how often a fit finds hidden parameters of the random networks of internal/zoo. From the root of
// the repository:
//
//	go run ./benchmarks/fits benchmarks/fits/outcomes.jsonl
//
// It takes 30 GLM networks and 30 LIF networks, and fits each like a recording of one of its wirings, and to targets
// from the mean of several. It adds each outcome to the file, does not repeat those that it finds there, and prints
// the table of docs/fitting.md. Remove the file when the fit changes. Work on the fit with other seeds, by -first.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/fit"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

const wirings = 3 // of the targets, and of the confirming simulation

// outcome is that of one fit.
type outcome struct {
	Seed             uint64
	Kind, Mode       string
	Closure          string
	Reached, Differs bool
	Parameters       []hidden
	Summary          string
}

// hidden is a parameter whose true value is 1.
type hidden struct {
	Range     string
	Value     float64
	Low, High float64 `json:",omitempty"`
	Open      bool
}

func main() {
	first := flag.Uint64("first", 5001, "the first seed")
	count := flag.Int("count", 30, "the number of networks of each kind")
	threads := flag.Int("threads", 0, "the number of threads; 0 for all")
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("usage: go run ./benchmarks/fits [-first SEED] [-count N] [-threads N] OUTCOMES.jsonl")
	}
	outcomes, err := study(flag.Arg(0), *first, *count, *threads)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(table(outcomes))
}

func study(path string, first uint64, count, threads int) (outcomes []outcome, err error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if outcomes, err = readOutcomes(file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, part := range [][2]string{{"GLM", "like"}, {"LIF", "like"}, {"GLM", "target"}, {"LIF", "target"}} {
		kind, mode := part[0], part[1]
		for seed, done := first, 0; done < count; seed++ {
			n, small := draw(seed)
			if !small || n.kind != kind {
				continue
			}
			if !slices.ContainsFunc(outcomes, func(o outcome) bool { return o.Seed == seed && o.Mode == mode }) {
				r, err := n.fit(seed, mode, threads)
				if errors.Is(err, errNoActivity) {
					continue
				} else if err != nil {
					return nil, fmt.Errorf("network %d: %w", seed, err)
				}
				log.Println(seed, kind, mode, r.Prediction.Closure, r.Summary())
				outcomes = append(outcomes, n.outcome(seed, mode, r))
				if err := json.NewEncoder(file).Encode(outcomes[len(outcomes)-1]); err != nil {
					return nil, err
				}
			}
			done++
		}
	}
	return outcomes, nil
}

var errNoActivity = errors.New("the network runs away or is silent, so there is no activity to fit")

func (n network) fit(seed uint64, mode string, threads int) (*fit.Result, error) {
	ctx := context.Background()
	file, err := models.Parse(fmt.Sprint("network ", seed), n.text, "")
	if err != nil {
		return nil, err
	}
	truth, err := file.Resolve()
	if err != nil {
		return nil, err
	}
	recordings := make([]*compare.Statistics, wirings)
	if mode == "like" {
		recordings = recordings[:1]
	}
	for i := range recordings {
		trains, _, err := sim.Simulate(ctx, truth, sim.Options{Seed: seed*wirings + uint64(i), Threads: threads})
		if errors.Is(err, sim.ErrRunaway) || err == nil && len(trains.Times) == 0 {
			return nil, errNoActivity
		} else if err != nil {
			return nil, err
		}
		if recordings[i], err = compare.Analyze(ctx, trains, threads); err != nil {
			return nil, err
		}
	}
	o := fit.Options{Settings: n.starts, Free: n.free, Realizations: wirings, Seed: 1, Threads: threads}
	if mode == "like" {
		o.Like = recordings[0]
		return fit.Run(ctx, file, o)
	}
	pooled, err := compare.Pool(recordings...)
	if err != nil {
		return nil, err
	}
	o.Targets = targets(&pooled.Populations[0])
	return fit.Run(ctx, file, o)
}

// targets returns the rate of a population, and its other statistics if they are measured to within the tolerance.
func targets(p *compare.Population) (targets []string) {
	for _, s := range []compare.Statistic{compare.Rate, compare.RateSD, compare.TauC, compare.S0OverRate} {
		if e := p.Number(s); s == compare.Rate || e.StdErr < 0.05*e.Value {
			targets = append(targets, fmt.Sprintf("%s.%s=%.4g", p.Name, s, e.Value))
		}
	}
	return targets
}

func (n network) outcome(seed uint64, mode string, r *fit.Result) outcome {
	o := outcome{
		Seed: seed, Kind: n.kind, Mode: mode, Closure: string(r.Prediction.Closure),
		Reached: r.Reached, Differs: r.Differs(), Summary: r.Summary(),
	}
	for i, p := range r.Parameters {
		h := hidden{Range: n.free[i], Value: p.Value, Open: p.Open}
		if p.Low <= p.High {
			h.Low, h.High = p.Low, p.High
		}
		o.Parameters = append(o.Parameters, h)
	}
	return o
}
