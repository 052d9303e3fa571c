package main

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func TestRatesDifferOnlyBeyondTheirScatter(t *testing.T) {
	m := &models.Model{Populations: []models.Population{{Name: "E", Size: 1e6}, {Name: "I", Size: 1e6}}}
	random := rand.New(rand.NewPCG(1, 2))
	networks := func(count int, inhibitoryRate float64) (r record) {
		for range count {
			rates := []float64{30 + 0.5*random.NormFloat64(), inhibitoryRate + 0.1*random.NormFloat64()}
			r.outcomes = append(r.outcomes, outcome{Rates: rates})
		}
		return r
	}
	const trials = 10_000
	failures := func(inhibitoryRate float64) (count int) {
		for range trials {
			checks := judgeRates(m, 1, networks(referenceNetworks, 10), networks(3, inhibitoryRate))
			if slices.ContainsFunc(checks, func(c rateCheck) bool { return !c.agrees() }) {
				count++
			}
		}
		return count
	}
	if got := failures(10); got < 8 || got > 35 { // 20 are expected, with a standard deviation of 4.5
		t.Errorf("a right peer fails %d of %d times", got, trials)
	}
	if got := failures(10.5); got < 0.99*trials {
		t.Errorf("a peer whose one population is 5%% too fast fails only %d of %d times", got, trials)
	}
}

func TestSilentPopulationToleratesAFewSpikesAndNoMore(t *testing.T) {
	m := &models.Model{Populations: []models.Population{{Size: 100}}}
	silent := record{outcomes: slices.Repeat([]outcome{{Rates: []float64{0}}}, referenceNetworks)}
	for spikes, agrees := range map[float64]bool{1: true, 10: false} {
		theirs := record{outcomes: []outcome{{Rates: []float64{spikes / 100}}}}
		if err := reportRates(judgeRates(m, 1, silent, theirs)); (err == nil) != agrees {
			t.Errorf("%g spikes give the error %v", spikes, err)
		}
	}
}
