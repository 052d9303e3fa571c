package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// An outcome is one prediction, held against the simulated rates.
type outcome struct {
	model *models.Model
	seed  uint64

	solved bool // the prediction has numbers
	warned bool
	stable bool // by the prediction

	miss  float64 // the largest relative error of a rate
	wrong bool    // a rate misses by more than 10% plus two standard errors
}

func (o outcome) hasNumbers() bool      { return o.solved }
func (o outcome) good() bool            { return o.solved && o.miss <= 0.05 }
func (o outcome) isWrong() bool         { return o.wrong }
func (o outcome) wrongInSilence() bool  { return o.wrong && !o.warned }
func (o outcome) goodButWarned() bool   { return o.good() && o.warned }
func (o outcome) calledStable() bool    { return o.stable }
func (o outcome) stableAndWithin() bool { return o.stable && o.miss <= 0.1 }

// judge predicts each network with a closure, or with its default if the closure is empty.
func judge(networks []network, closure theory.Closure) ([]outcome, error) {
	const effort = 0.04 // enough for rates
	var outcomes []outcome
	for _, n := range networks {
		m, err := load(n.seed)
		if err != nil {
			return nil, err
		}
		p, err := montecarlo.PredictWith(context.Background(), m, closure, montecarlo.Options{Seed: 1, Effort: effort})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.Name, err)
		}
		o := outcome{
			model: m, seed: n.seed, solved: p.Status == theory.Converged, warned: len(p.Warnings) > 0,
			stable: p.Stability != nil && p.Stability.State == theory.Stable,
		}
		for i, q := range p.Populations {
			miss := math.Abs(q.Rate/n.rate[i] - 1)
			o.miss, o.wrong = max(o.miss, miss), o.wrong || !(miss <= 0.1+2*n.stdErr[i]/n.rate[i])
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func count(outcomes []outcome, is func(outcome) bool) int {
	return len(slices.DeleteFunc(slices.Clone(outcomes), func(o outcome) bool { return !is(o) }))
}

// judgeAll prints a row of Markdown for each closure, and draws the map.
func judgeAll(out io.Writer, ratesPath, mapPath string) error {
	networks, err := readRates(ratesPath)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "| Closure | Gives numbers | Good | Wrong | Wrong without a warning | Good ones with a warning |"+
		" Within 10% if called stable |\n|---|---|---|---|---|---|---|")
	byClosure := map[string][]outcome{}
	for _, name := range slices.Concat([]string{""}, theory.Closures()) {
		all, err := judge(networks, theory.Closure(name))
		if err != nil {
			return err
		}
		byClosure[name] = all
		label := "`" + name + "`"
		if name == "" {
			label = "the default"
		}
		percent := func(is func(outcome) bool, of int) float64 { return 100 * float64(count(all, is)) / float64(of) }
		fmt.Fprintf(out, "| %s | %.0f%% | %.0f%% | %.0f%% | %.1f%% | %.0f%% | %.0f%% |\n", label,
			percent(outcome.hasNumbers, len(all)), percent(outcome.good, len(all)), percent(outcome.isWrong, len(all)),
			percent(outcome.wrongInSilence, len(all)), percent(outcome.goodButWarned, count(all, outcome.good)),
			percent(outcome.stableAndWithin, count(all, outcome.calledStable)))
	}
	return drawMap(byClosure).Save(mapPath)
}
