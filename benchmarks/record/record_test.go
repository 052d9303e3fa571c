package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/theory"
)

func TestGradesFollowTheirDefinition(t *testing.T) {
	const rate, spread, tauC, slowPower = 0, 1, 2, 3
	nan := math.NaN()
	usual := truth{{20, 0.5}, {1, 0}, {10, nan}, {0.01, 0}}
	poisson, runaway := truth{{20, 0}, {}, {nan, nan}, {1, 0}}, truth{{math.Inf(1), 0}}
	for _, c := range []struct {
		statistic int
		predicted float64
		truth     truth
		want      grade
	}{
		{rate, 20.9, usual, good}, {rate, 21.1, usual, fair}, {rate, 17.1, usual, fair}, {rate, 16.9, usual, wrong},
		{spread, 1.4, usual, good}, {spread, 0.1, usual, fair}, {spread, 2.1, usual, wrong},
		{tauC, 9.1, usual, good}, {tauC, 11.9, usual, fair}, {tauC, 12.1, usual, wrong}, {tauC, nan, usual, wrong},
		{slowPower, 0.019, usual, good}, {slowPower, 0.029, usual, fair}, {slowPower, 0.031, usual, wrong},
		{tauC, 10, poisson, unjudged}, {tauC, nan, poisson, unjudged},
		{rate, 20, runaway, wrong}, {spread, 0, runaway, wrong},
	} {
		if got := gradeOf(c.statistic, c.predicted, c.truth); got != c.want {
			t.Errorf("%s of %g for %v is %s, want %s", judged[c.statistic], c.predicted, c.truth, got, c.want)
		}
	}
}

func TestANetworkIsAsBadAsItsWorstPopulation(t *testing.T) {
	measured := truth{{20, 0}, {8, 0}, {10, 0}, {1, 0}}
	p := &theory.Prediction{Populations: []theory.Population{
		{Statistics: theory.Statistics{Rate: 20, RateSD: 8, TauC: 0.01, S0OverRate: 1}},
		{Statistics: theory.Statistics{Rate: 30, RateSD: 9, TauC: 0.01, S0OverRate: 1}},
	}}
	got := verdicts(p, network{populations: []truth{measured, measured}})
	if !got[compare.Rate].wrongInSilence() || got[compare.RateSD].Grade != fair || !got[compare.TauC].isGood() {
		t.Error(got)
	}
}

func TestKeptOutcomesAreNotJudgedAgain(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "networks.csv")
	table := func(rate string) string {
		row := "1," + rate + ",0.1,0,0.1,NaN,NaN,1,0.01\n" // of a GLM network that fires at 40 Hz
		if err := os.WriteFile(path, []byte("seed,,,,,,,,\n"+row+row), 0o644); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if err := run(&out, []string{"judge", "-closures", "default", "-keep", folder, path}); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	first, second := table("40"), table("80")
	if !strings.Contains(first, "| the default | Rate | 100% | 0% | 0% |") || second != first {
		t.Errorf("first\n%s\nand then\n%s", first, second)
	}
}

func long() bool { return os.Getenv("SPIKEFIELD_LONG") != "" }

// sample judges the first networks of the record, which are in random order, and five times as many in a long test.
func sample(t *testing.T, file, closure string, size int) record {
	t.Helper()
	networks, err := readNetworks(file)
	if err != nil {
		t.Fatal(err)
	}
	if long() {
		size *= 5
	}
	outcomes, err := judgeAll(t.Context(), networks[:size], closure, "")
	if err != nil {
		t.Fatal(err)
	}
	return record{closure, outcomes}
}

// atMost holds a part of a sample to a share of it. It fails if a record with that share would give so many less
// than once in twenty times.
func atMost(t *testing.T, what string, part, whole record, share float64) {
	t.Helper()
	found, of := float64(len(part.outcomes)), float64(len(whole.outcomes))
	if of == 0 {
		t.Errorf("%s, %s: there is no network to judge by", whole.closure, what)
	} else if (distuv.Binomial{N: of, P: share}).Survival(found-1) < 0.05 {
		t.Errorf("%s, %s: %g of %g networks, which is over %g%%", whole.closure, what, found, of, 100*share)
	}
}

func holdWarnings(t *testing.T, r record) {
	t.Helper()
	for k, s := range judged {
		atMost(t, labels[k]+" wrong without a warning", r.where(s, verdict.wrongInSilence), r, 0.04)
		atMost(t, labels[k]+" good but warned", r.where(s, verdict.goodButWarned), r.where(s, verdict.isGood), 0.3)
	}
}

func TestTheDefaultKeepsItsRecord(t *testing.T) {
	// This is the default wherever that needs no simulated neurons.
	holdWarnings(t, sample(t, "networks.csv", string(theory.RescaledHertz), 40))
	if long() {
		holdWarnings(t, sample(t, "networks.csv", defaultClosure, 8))
	}
}

func TestNeuronsWithPartsKeepTheirRecord(t *testing.T) {
	if !long() {
		t.Skip("set SPIKEFIELD_LONG=1 for full-size checks")
	}
	holdWarnings(t, sample(t, "parts.csv", defaultClosure, 3))
}

func TestAutoKeepsItsRecord(t *testing.T) {
	r := sample(t, "networks.csv", string(theory.Auto), 6)
	holdWarnings(t, r)
	r = r.lif()
	atMost(t, "Rate wrong", r.where(compare.Rate, verdict.isWrong), r, 0.04)
	atMost(t, "τ_c wrong", r.where(compare.TauC, verdict.isWrong), r, 0.15)
	atMost(t, "S(0)/ν wrong", r.where(compare.S0OverRate, verdict.isWrong), r, 0.08)
	atMost(t, "τ_c not within 10%", r.where(compare.TauC, func(v verdict) bool { return !v.isGood() }), r, 0.4)
}
