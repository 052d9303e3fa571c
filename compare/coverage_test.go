package compare

import (
	"flag"
	"fmt"
	"math"
	"runtime/debug"
	"testing"
)

var (
	coverageTrials = flag.Int("trials", 0, "print the table of coverages in docs/verdicts.md, with this many trials a row")
	firstSeed      = flag.Uint64("first-seed", 0, "the seed of the first trial; measure a changed estimator on seeds it has not seen")
)

var (
	equalPoisson  = poisson("Poisson, 10 Hz", 10, 0)
	spreadPoisson = poisson("Poisson, 10 ± 3 Hz", 10, 3)
	gammaOrder2   = gamma("gamma, CV 0.71, 10 ± 3 Hz", 10, 3, 2)
	gammaOrder4   = gamma("gamma, CV 0.5, 10 Hz", 10, 0, 4)
	ownSwitching  = switching("doubly stochastic, 50 ms, 10 ± 3 Hz", 10, 3, 0.8, 0.05, 0)
	halfShared    = switching("the same, half of the neurons together", 10, 3, 0.8, 0.05, 0.5)
)

// A tally counts the intervals of rate, rate spread, τ_c and S(0)/ν.
type tally [4]struct{ defined, covering float64 }

// cover draws recordings and counts the intervals that hold the truth. It skips
// the curves, which take longer than the four numbers.
func cover(t *testing.T, p process, neurons int, duration float64, trials int) (counts tally) {
	t.Helper()
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // the heap is tiny, and collecting it would take half the time
	for seed := range trials {
		m := measured(t, p.record(*firstSeed+uint64(seed), neurons, duration, 0))
		c := newCorrelation(m)
		tauC, _ := c.tauC()
		truths := []float64{p.rate, p.rateSD, p.tauC, p.s0}
		for i, e := range []Estimate{m.estimate(m.rate), m.rateSD(), tauC, c.spectrumAt(0)} {
			if !math.IsNaN(e.Value) {
				counts[i].defined++
			}
			if e.Low <= truths[i] && truths[i] <= e.High {
				counts[i].covering++
			}
		}
	}
	return counts
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	const trials = 150
	// One process alone may stray from the band by its binomial error.
	slack := 2 * math.Sqrt(0.95*0.05/trials)
	var all tally
	for _, p := range []process{equalPoisson, spreadPoisson, gammaOrder2, gammaOrder4, ownSwitching, halfShared} {
		for i, c := range cover(t, p, 64, 10, trials) {
			if numbers[i] == TauC && math.IsNaN(p.tauC) {
				if c.defined > 0.02*trials {
					t.Errorf("%s: τc is defined in %g of %d trials", p.name, c.defined, trials)
				}
				continue
			}
			if c.defined < 0.9*trials || c.covering/c.defined < 0.9-slack {
				t.Errorf("%s, %s: %g of %g intervals cover the truth, in %d trials", p.name, numbers[i], c.covering, c.defined, trials)
			}
			all[i].defined += c.defined
			all[i].covering += c.covering
		}
	}
	for i, c := range all {
		if share := c.covering / c.defined; share < 0.9 || share > 0.99 {
			t.Errorf("%s: the coverage is %.3f, want 0.90 to 0.99", numbers[i], share)
		}
	}
}

func TestCoverageTable(t *testing.T) {
	if *coverageTrials == 0 {
		t.Skip("give -trials")
	}
	for _, p := range []process{
		equalPoisson, spreadPoisson, gammaOrder2, gammaOrder4, gamma("gamma, CV 0.25, 10 Hz", 10, 0, 16),
		ownSwitching, halfShared, switching("doubly stochastic, 200 ms, 10 ± 3 Hz", 10, 3, 0.8, 0.2, 0),
	} {
		t.Run(p.name, func(t *testing.T) {
			coverageRow(t, p, 20, 50)
			coverageRow(t, p, 100, 10)
			coverageRow(t, p, 1000, 5)
		})
	}
}

func coverageRow(t *testing.T, p process, neurons int, duration float64) {
	row := fmt.Sprintf("| %s | %d × %g s |", p.name, neurons, duration)
	for i, c := range cover(t, p, neurons, duration, *coverageTrials) {
		if numbers[i] == TauC && math.IsNaN(p.tauC) {
			row += fmt.Sprintf(" undefined in %.0f%% |", 100-100*c.defined/float64(*coverageTrials))
			continue
		}
		share := c.covering / c.defined
		row += fmt.Sprintf(" %.1f |", 100*share)
		if share < 0.9-2*math.Sqrt(0.9*0.1/c.defined) || share > 0.99+2*math.Sqrt(0.99*0.01/c.defined) {
			t.Errorf("%s %s is outside 90 to 99%%, beyond its binomial error", row, numbers[i])
		}
	}
	fmt.Println(row)
}

func TestPooledIntervalsCoverTheTruth(t *testing.T) {
	// Each network has a rate of its own, which no single one can show in its error.
	const trials, networks = 100, 4
	covering := 0
	for trial := range trials {
		var m *moments
		for network := range networks {
			seed := uint64(trial*networks + network)
			rate := 10 + 2*newRandom(seed).NormFloat64()
			next := measured(t, poisson("", max(rate, 1), 0).record(seed, 8, 5, 0))
			if m != nil {
				next = join(m, next)
			}
			m = next
		}
		if e := m.estimate(m.rate); e.Low <= 10 && 10 <= e.High {
			covering++
		}
	}
	if covering < 89 { // 0.4% of binomial draws with p = 0.95 lie below
		t.Errorf("%d of %d intervals cover the truth", covering, trials)
	}
}
