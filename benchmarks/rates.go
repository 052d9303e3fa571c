package main

import (
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/models"
)

const (
	// referenceNetworks is the number of our own networks whose scatter sets the tolerance.
	referenceNetworks = 16
	// falseAlarm is the chance that a right peer fails on one model, in any of its populations.
	falseAlarm = 0.002
)

// rateCheck sets a peer's rate of one population against ours, in hertz.
type rateCheck struct {
	model, peer, population string
	theirs, ours, tolerance float64
}

func (c rateCheck) agrees() bool { return math.Abs(c.theirs-c.ours) <= c.tolerance }

// checkRates simulates networks of our own with the peers' warm-up and duration, and judges the peers that ran.
func (b *bench) checkRates(model string, peers []record) ([]rateCheck, error) {
	peers = slices.DeleteFunc(slices.Clone(peers), func(r record) bool { return r.failure != nil })
	if len(peers) == 0 {
		return nil, nil
	}
	m, err := models.Load(model)
	if err != nil {
		return nil, err
	}
	var ours record
	reference := b.spikefield("", scriptedShare(model), "", "--timing", "grid")
	for seed := 1; seed <= referenceNetworks; seed++ {
		log.Printf("%s, our rates, seed %d of %d", model, seed, referenceNetworks)
		o, err := reference.run(model, m, b.seconds, seed)
		if err != nil {
			return nil, fmt.Errorf("%s with seed %d: %w", model, seed, err)
		}
		ours.outcomes = append(ours.outcomes, o)
	}
	var checks []rateCheck
	for _, theirs := range peers {
		checks = append(checks, judgeRates(m, scriptedShare(model)*b.seconds, ours, theirs)...)
	}
	return checks, nil
}

// judgeRates compares the mean rates of two sets of networks with Student's t. The scatter among our networks holds
// both the differences between wirings and the noise of a short run. It is taken to be at least the error of counting
// Poisson spikes, which matters where a population is all but silent.
func judgeRates(m *models.Model, duration float64, ours, theirs record) []rateCheck {
	n, k := float64(len(ours.outcomes)), float64(len(theirs.outcomes))
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1 - falseAlarm/2/float64(len(m.Populations)))
	var checks []rateCheck
	for i, p := range m.Populations {
		rate := func(o outcome) float64 { return o.Rates[i] }
		mean, scatter := stat.MeanStdDev(ours.values(rate), nil)
		exposure := float64(p.Size) * duration
		counting := math.Sqrt(max(mean*exposure, 1)) / exposure
		checks = append(checks, rateCheck{
			model: m.Name, peer: theirs.name, population: p.Name, theirs: stat.Mean(theirs.values(rate), nil),
			ours: mean, tolerance: t * max(scatter, counting) * math.Sqrt(1/n+1/k),
		})
	}
	return checks
}

// reportRates prints the checks, and returns an error if one of them fails.
func reportRates(checks []rateCheck) error {
	if len(checks) == 0 {
		return nil
	}
	printHeader("Model", "Simulator", "Population", "Its rate, Hz", "Our rate, Hz", "Tolerance, Hz", "Verdict")
	differing := 0
	for _, c := range checks {
		verdict := "agrees"
		if !c.agrees() {
			verdict = "differs"
			differing++
		}
		printRow(c.model, c.peer, c.population, short(c.theirs), short(c.ours), short(c.tolerance), verdict)
	}
	if differing > 0 {
		return fmt.Errorf("%d of the peers' %d rates differ from ours", differing, len(checks))
	}
	return nil
}
