package main

import (
	"os"
	"testing"

	"github.com/spikefield/spikefield/theory"
)

// The paper's closure must keep the record that docs/theory.md promises.
func TestWarningsKeepTheirRecord(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1 for full-size checks")
	}
	networks, err := readRates("rates.csv")
	if err != nil {
		t.Fatal(err)
	}
	all, err := judge(networks, theory.RescaledHertz)
	if err != nil {
		t.Fatal(err)
	}
	good, silent, warned := count(all, outcome.good), count(all, outcome.wrongInSilence),
		count(all, outcome.goodButWarned)
	if len(all) < 200 || good < len(all)/3 || silent > len(all)/50 || warned > good/4 {
		t.Errorf("of %d networks, %d are wrong without a warning; of %d good ones, %d have a warning",
			len(all), silent, good, warned)
	}
}

// The stored rates are of use only while the generator draws the networks that were simulated.
func TestStoredRatesBelongToTheirNetworks(t *testing.T) {
	networks, err := readRates("rates.csv")
	if err != nil {
		t.Fatal(err)
	}
	all, err := judge(networks[:20], theory.Diffusion)
	if err != nil || count(all, outcome.good) < 8 {
		t.Errorf("only %d of 20 predictions are good, and the error is %v", count(all, outcome.good), err)
	}
}
