package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// grade tells how close a predicted statistic is to the simulated one.
type grade string

const (
	unjudged grade = "unjudged" // the theory gives no numbers, or the simulation cannot tell the true value
	good     grade = "good"     // within half the limit
	fair     grade = "fair"
	wrong    grade = "wrong" // beyond the limit plus two standard errors
)

// grades rise in gravity. A network gets the gravest among its populations.
var grades = []grade{unjudged, good, fair, wrong}

// gradeOf grades one statistic of one population, by its place in judged.
//
// Where the simulation leaves a statistic undefined, its trains are too close to Poisson trains to measure it,
// which speaks neither for a prediction nor against it. A prediction that is undefined where the simulation
// has a value is wrong, and so is any prediction for a network that runs away.
func gradeOf(k int, predicted float64, t truth) grade {
	rate, value, stdErr := t[0].value, t[k].value, t[k].stdErr
	if math.IsInf(rate, 1) {
		return wrong
	}
	if math.IsNaN(value) {
		return unjudged
	}
	if math.IsNaN(stdErr) {
		stdErr = 0
	}
	limit := [len(judged)]float64{0.1 * value, 0.2 * max(value, rate/4), 0.2 * value, 0.2 * max(value, 0.1)}[k]
	switch miss := math.Abs(predicted - value); {
	case miss <= limit/2:
		return good
	case miss <= limit+2*stdErr:
		return fair
	}
	return wrong
}

// verdict is the judgement of one statistic in one network.
type verdict struct {
	Grade  grade `json:"grade"`
	Warned bool  `json:"warned"` // a warning lists the statistic
}

func (v verdict) isGood() bool         { return v.Grade == good }
func (v verdict) isWrong() bool        { return v.Grade == wrong }
func (v verdict) wrongInSilence() bool { return v.isWrong() && !v.Warned }
func (v verdict) goodButWarned() bool  { return v.isGood() && v.Warned }

// An outcome is one prediction, held against the simulation.
type outcome struct {
	Seed     uint64                        `json:"seed"`
	LIF      bool                          `json:"lif"`
	Closure  theory.Closure                `json:"closure"` // the one that gave the answer
	Solved   bool                          `json:"solved"`  // the prediction has numbers
	Seconds  float64                       `json:"seconds"`
	Verdicts map[compare.Statistic]verdict `json:"verdicts"`
}

// judge predicts a network with a closure, or with its default if the closure is empty.
func judge(ctx context.Context, n network, closure theory.Closure) (outcome, error) {
	m, err := load(n.seed)
	if err != nil {
		return outcome{}, err
	}
	if len(m.Populations) != len(n.populations) {
		return outcome{}, fmt.Errorf("%s has %d populations, but the file has rows for %d; simulate it again",
			m.Name, len(m.Populations), len(n.populations))
	}
	start := time.Now()
	p, err := montecarlo.PredictWith(ctx, m, closure, montecarlo.Options{Seed: 1})
	if err != nil {
		return outcome{}, fmt.Errorf("%s: %w", m.Name, err)
	}
	return outcome{
		Seed: n.seed, LIF: m.Populations[0].Neuron.Has(models.FiresAtThreshold), Closure: p.Closure,
		Solved: p.Status == theory.Converged, Seconds: time.Since(start).Seconds(), Verdicts: verdicts(p, n),
	}, nil
}

func verdicts(p *theory.Prediction, n network) map[compare.Statistic]verdict {
	all := make(map[compare.Statistic]verdict)
	for k, s := range judged {
		gravest := 0
		for i, q := range p.Populations {
			predicted := [len(judged)]float64{q.Rate, q.RateSD, 1e3 * q.TauC, q.S0OverRate}[k]
			gravest = max(gravest, slices.Index(grades, gradeOf(k, predicted, n.populations[i])))
		}
		all[s] = verdict{grades[gravest], slices.ContainsFunc(p.Warnings, func(w theory.Warning) bool {
			return slices.Contains(w.Statistics(), string(s))
		})}
	}
	return all
}
