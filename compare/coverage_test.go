package compare

import (
	"flag"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"testing"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/expfit"
)

var (
	coverageTrials = flag.Int("trials", 0, "print the coverages of docs/verdicts.md, with this many draws a row")
	firstSeed      = flag.Uint64("first-seed", 0,
		"the seed of the first draw; measure a changed estimator on new seeds")
)

var (
	equalPoisson  = poisson("Poisson, 10 Hz", 10, 0)
	spreadPoisson = poisson("Poisson, 10 ± 3 Hz", 10, 3)
	gammaOrder2   = gamma("gamma, CV 0.71, 10 ± 3 Hz", 10, 3, 2)
	gammaOrder4   = gamma("gamma, CV 0.5, 10 Hz", 10, 0, 4)
	ownSwitching  = switching("doubly stochastic, 50 ms, 10 ± 3 Hz", 10, 3, 0.8, 0.05, 0)
	halfShared    = switching("the same, half of the neurons together", 10, 3, 0.8, 0.05, 0.5)
	rhythm80      = rhythmic("80 Hz rhythm, coherent for 100 ms", 10, 0.9, 80, 0.1)
	bursts        = bursty("bursts, dead time 1 ms", 0.001)
	twoTimescales = superposed("two timescales, 10 and 200 ms",
		switching("", 14, 0, 0.9, 0.01, 0), switching("", 6, 0, 0.9, 0.2, 0))
)

var covered = []string{"rate", "rate spread", "τc", "S(0)/ν", "spectrum", "τfit"}

// A tally counts, for each of those, the intervals that are defined and that hold the truth.
type tally [6]struct{ defined, covering float64 }

// A row is a kind of recording.
type row struct {
	process
	size string
	draw func(t *testing.T, seed uint64) *estimate.Moments
}

func plainRow(p process, neurons int, duration float64) row {
	return row{p, fmt.Sprintf("%d × %g s", neurons, duration), func(t *testing.T, seed uint64) *estimate.Moments {
		return measured(t, p.record(seed, neurons, duration, 0))
	}}
}

func trialRow(p process, neurons, trials int, duration float64) row {
	size := fmt.Sprintf("%d × %d trials of %g s", neurons, trials, duration)
	return row{p, size, func(t *testing.T, seed uint64) *estimate.Moments {
		return measured(t, p.trials(seed, neurons, trials, duration)...)
	}}
}

// coarseRow has stamps of 1 ms in the first half, and of 10 ms in the second.
func coarseRow(p process) row {
	return row{p, "100 × 20 s, stamps of 1 and 10 ms", func(t *testing.T, seed uint64) *estimate.Moments {
		return measured(t, restamped(p.record(seed, 100, 20, 0), 989, sixDigits))
	}}
}

func pooledRow(p process) row {
	return row{p, "4 networks of 32 × 10 s", func(t *testing.T, seed uint64) *estimate.Moments {
		m := measured(t, p.record(4*seed, 32, 10, 0))
		for network := range uint64(3) {
			m = estimate.Join(m, measured(t, p.record(4*seed+network+1, 32, 10, 0)))
		}
		return m
	}}
}

// cover draws recordings and counts the intervals that hold the truth. It skips
// the curves, which take longer than the numbers.
func (r row) cover(t *testing.T, draws int) (counts tally) {
	t.Helper()
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // the heap is tiny, and collecting it would take half the time
	for seed := range uint64(draws) {
		m := r.draw(t, *firstSeed+seed)
		c := m.Correlation()
		tauC, _ := c.TauC()
		tauFit, from, to, _ := c.TauFit()
		truths := []float64{r.rate, r.rateSD, r.tauC, r.s0, r.spectrum(r.probe), math.NaN()}
		if tauFit.Value > 0 {
			truths[5] = expfit.Between(r.correlation, from, to)
		}
		estimates := []estimate.Estimate{m.Rate(), m.RateSD(), tauC, c.SpectrumAt(0), c.SpectrumAt(r.probe), tauFit}
		for i, e := range estimates {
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

// checkCoverage holds each row to 90% within its binomial error, and all together to 90 to 99%.
func checkCoverage(t *testing.T, draws int, rows ...row) {
	var all tally
	for _, r := range rows {
		hasFit := !math.IsNaN(expfit.OfCurve(r.correlation, 0))
		for i, c := range r.cover(t, draws) {
			name := fmt.Sprintf("%s, %s, %s", r.name, r.size, covered[i])
			if covered[i] == "τc" && math.IsNaN(r.tauC) || covered[i] == "τfit" && !hasFit {
				if c.defined > math.Ceil(0.02*float64(draws)) {
					t.Errorf("%s: it is defined in %g of %d draws", name, c.defined, draws)
				}
				continue
			}
			if c.defined < 0.9*float64(draws) && covered[i] != "τfit" ||
				c.covering/c.defined < 0.9-2*math.Sqrt(0.95*0.05/c.defined) {
				t.Errorf("%s: %g of %g intervals cover the truth, in %d draws", name, c.covering, c.defined, draws)
			}
			all[i].defined += c.defined
			all[i].covering += c.covering
		}
	}
	for i, c := range all {
		share := c.covering / c.defined
		if !(share >= 0.9 && share <= 0.99+2*math.Sqrt(0.99*0.01/c.defined)) {
			t.Errorf("%s: the coverage is %.3f, want 0.90 to 0.99", covered[i], share)
		}
	}
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	var rows []row
	for _, p := range []process{equalPoisson, spreadPoisson, gammaOrder2, gammaOrder4, ownSwitching, halfShared} {
		rows = append(rows, plainRow(p, 64, 10))
	}
	checkCoverage(t, 150, rows...)
}

func TestIntervalsCoverTheTruthOfHarderRecordings(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1")
	}
	checkCoverage(t, 30, plainRow(bursts, 32, 10), plainRow(twoTimescales, 100, 20), coarseRow(ownSwitching),
		trialRow(ownSwitching, 50, 10, 2), pooledRow(ownSwitching), plainRow(rhythm80, 200, 20))
}

func TestCoverageTable(t *testing.T) {
	if *coverageTrials == 0 {
		t.Skip("give -trials")
	}
	rows := []row{
		plainRow(rhythm80, 100, 50), plainRow(bursts, 100, 10), plainRow(twoTimescales, 100, 20),
		coarseRow(spreadPoisson), coarseRow(ownSwitching),
		trialRow(ownSwitching, 50, 25, 2), trialRow(gammaOrder2, 100, 3, 5),
		pooledRow(ownSwitching), pooledRow(gammaOrder2),
	}
	for _, p := range []process{
		spreadPoisson, gammaOrder2, gamma("gamma, CV 0.25, 10 Hz", 10, 0, 16),
		ownSwitching, halfShared, switching("doubly stochastic, 200 ms, 10 ± 3 Hz", 10, 3, 0.8, 0.2, 0),
	} {
		rows = append(rows, plainRow(p, 20, 50), plainRow(p, 1000, 5))
	}
	for i, r := range rows {
		t.Run(fmt.Sprint(i), r.print)
	}
}

// print gives a dash for a statistic that is defined in under a quarter of the draws.
func (r row) print(t *testing.T) {
	line := fmt.Sprintf("| %s | %s |", r.name, r.size)
	for i, c := range r.cover(t, *coverageTrials) {
		if c.defined < float64(*coverageTrials)/4 {
			line += " – |"
			t.Logf("%s is defined in %g draws", covered[i], c.defined)
			continue
		}
		share := c.covering / c.defined
		if line += fmt.Sprintf(" %.0f |", 100*share); share < 0.9-2*math.Sqrt(0.9*0.1/c.defined) {
			t.Errorf("%s: %s is under 90%%, beyond its binomial error", line, covered[i])
		}
	}
	fmt.Println(line)
}

func TestPooledIntervalsCoverTheTruth(t *testing.T) {
	// Each network has a rate of its own, which no single one can show in its error.
	const trials, networks = 100, 4
	covering := 0
	for trial := range trials {
		var m *estimate.Moments
		for network := range networks {
			seed := uint64(trial*networks + network)
			rate := 10 + 2*newRandom(seed).NormFloat64()
			next := measured(t, poisson("", max(rate, 1), 0).record(seed, 8, 5, 0))
			if m != nil {
				next = estimate.Join(m, next)
			}
			m = next
		}
		if e := m.Rate(); e.Low <= 10 && 10 <= e.High {
			covering++
		}
	}
	if covering < 89 { // 0.4% of binomial draws with p = 0.95 lie below
		t.Errorf("%d of %d intervals cover the truth", covering, trials)
	}
}
