package compare

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// unconnected returns a model of Poisson neurons whose log rates are normal,
// with the given median and SD.
func unconnected(size int, median, sd float64) *models.Model {
	return &models.Model{
		Name: "unconnected",
		Run:  models.Run{Duration: 1, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{{
			Name: "A", Size: size, Neuron: models.Neuron{Kind: models.GLMExp, TauM: 0.02, C1: median, C2: 1},
		}},
		Inputs: []models.Input{{Kind: models.Constant, Mean: models.NormalValue(0, sd)}},
	}
}

// lognormal makes the spikes of that model.
func lognormal(t *testing.T, seed uint64, size int, median, sd, duration float64) *Statistics {
	rng, trains := newRandom(seed), make([][]float64, size)
	for i := range trains {
		trains[i] = poissonTrain(rng, median*math.Exp(sd*rng.NormFloat64()), 0, duration, nil)
	}
	return analyzed(t, merge(onePopulation(size, duration), trains))
}

func predict(t *testing.T, m *models.Model) *theory.Prediction {
	t.Helper()
	p, err := theory.Predict(context.Background(), m, theory.Options{})
	if err != nil || p.Status != theory.Converged {
		t.Fatalf("the prediction is %+v, with the error %v", p, err)
	}
	return p
}

func compared(t *testing.T, s *Statistics, p *theory.Prediction) *Comparison {
	t.Helper()
	c, err := Compare(s, p, Tolerances{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *Comparison) find(s Statistic) Check {
	return c.Checks[slices.IndexFunc(c.Checks, func(check Check) bool { return check.Statistic == s })]
}

func TestVerdictsFollowTheInterval(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		want      Verdict
	}{
		{-0.9, 0.9, Agrees}, {0.5, 0.6, Agrees}, {1.1, 3, Differs}, {-3, -1.1, Differs},
		{0.9, 3, Inconclusive}, {-1.1, 0, Inconclusive}, {-2, 2, Inconclusive}, {math.NaN(), math.NaN(), Inconclusive},
	} {
		if got := verdict(c.low, c.high, 1); got != c.want {
			t.Errorf("%g to %g gives %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestTheRightModelAgreesDespiteCountingNoise(t *testing.T) {
	// With two spikes a neuron, the measured rates spread twice as wide as the true ones.
	s := lognormal(t, 1, 50_000, 1, 0.4, 2)
	c := compared(t, s, predict(t, unconnected(50_000, 1, 0.4)))
	if c.Count(Agrees) != 7 || len(c.Checks) != 7 || c.Summary() != "Theory and simulation agree in all 7 checks." {
		t.Errorf("%s %+v", c.Summary(), c.Checks)
	}
	if kolmogorov, got := 1.63/math.Sqrt(50_000), c.find(RateDistance); got.Simulation > kolmogorov || got.Low != 0 {
		t.Errorf("the rate distribution is %+v, beyond the 1%% point of %g", got, kolmogorov)
	}
	follows(t, "rate density", s.Populations[0].RateDensity,
		func(k int) float64 { return c.Predicted[0].RateDensity[k] })
}

func TestAWrongModelDiffers(t *testing.T) {
	c := compared(t, lognormal(t, 1, 5000, 10, 0.4, 5), predict(t, unconnected(5000, 7, 0.4)))
	if !strings.Contains(c.Summary(), "differ in 3: rate (A), rate spread (A), rate distribution (A).") {
		t.Errorf("%s %+v", c.Summary(), c.Checks)
	}
	loose, err := Compare(c.Statistics, c.Prediction, Tolerances{Rate: 0.6, Other: 0.6, Distance: 0.5})
	if err != nil || loose.Count(Agrees) != len(loose.Checks) {
		t.Errorf("with wide tolerances: %+v, %v", loose, err)
	}

	// These trains have the right rate, and S(f)/ν rises from 0.25.
	c = compared(t, analyzed(t, gammaOrder4.record(1, 500, 10, 0)), predict(t, unconnected(500, 10, 0)))
	for _, s := range []Statistic{Rate, RateSD, TauC, S0OverRate, SpectrumDistance} {
		want := Differs
		if s == Rate || s == RateSD {
			want = Agrees
		}
		if got := c.find(s); got.Verdict != want {
			t.Errorf("gamma trains against Poisson: %+v, want %s", got, want)
		}
	}
	if got := c.find(SpectrumDistance); !(math.Abs(got.Simulation-0.75) <= 4*got.StdErr) {
		t.Errorf("the spectrum distance is %+v, want 0.75", got)
	}
}

func TestOneNetworkCarriesTheSpreadBetweenWirings(t *testing.T) {
	s, p := lognormal(t, 1, 2000, 12, 0.1, 5), predict(t, unconnected(2000, 10, 0.1))
	predicted := &p.Populations[0]
	predicted.WiringSD.Rate = 2
	got := compared(t, s, p).find(Rate)
	if got.Verdict != Inconclusive || !(math.Abs(got.StdErr-2) <= 0.01) || got.DurationNeeded != 0 {
		t.Errorf("with a wide spread: %+v", got)
	}
	half := estimate.StudentT(0.975, float64(got.NetworksNeeded-1)) * 2 / math.Sqrt(float64(got.NetworksNeeded))
	if half > got.Tolerance || half < got.Tolerance/2 {
		t.Errorf("%d networks would give ±%g, for a tolerance of %g", got.NetworksNeeded, half, got.Tolerance)
	}

	pooled, _ := Pool(s, lognormal(t, 2, 2000, 12, 0.1, 5), lognormal(t, 3, 2000, 12, 0.1, 5))
	if got := compared(t, pooled, p).find(Rate); got.Verdict != Differs {
		t.Errorf("three networks that agree with each other: %+v", got)
	}
	predicted.StdErr.Rate = 1
	if got := compared(t, pooled, p).find(Rate); got.Verdict != Inconclusive ||
		!strings.Contains(got.Note, "Monte Carlo") {
		t.Errorf("with a noisy prediction: %+v", got)
	}

	predicted.StdErr.Rate, predicted.WiringSD.Rate = 0, math.NaN()
	if got := compared(t, s, p).find(Rate); got.Verdict != Differs || got.Note != noWiringSpread {
		t.Errorf("with an unknown spread: %+v", got)
	}
}

func TestTheAdvisedDurationSettlesAboutHalf(t *testing.T) {
	const trials = 30
	p, settled := predict(t, unconnected(20, 10, 0)), 0
	for seed := range uint64(trials) {
		first := compared(t, lognormal(t, seed, 20, 10, 0, 2), p).find(Rate)
		if first.DurationNeeded > 2 &&
			compared(t, lognormal(t, trials+seed, 20, 10, 0, first.DurationNeeded), p).find(Rate).Verdict == Agrees {
			settled++
		}
	}
	if settled < 7 || settled > 23 { // three SDs of a fair coin
		t.Errorf("%d of %d checks were settled", settled, trials)
	}
}

func TestSilenceIsNoEvidenceAgainstALowRate(t *testing.T) {
	s := analyzed(t, merge(onePopulation(100, 1), nil))
	if c := compared(t, s, predict(t, unconnected(100, 1e-6, 0.5))); len(c.Checks) != 1 || c.Count(Agrees) != 1 {
		t.Errorf("predicted silence: %+v", c.Checks)
	}
	if c := compared(t, s, predict(t, unconnected(100, 0.01, 0.5))); c.Count(Differs) != 0 {
		t.Errorf("one spike predicted: %+v", c.Checks)
	}
	if got := compared(t, s, predict(t, unconnected(100, 1, 0.5))).find(Rate); got.Verdict != Differs {
		t.Errorf("a hundred spikes predicted: %+v", got)
	}
}

func TestAShortWindowWithholdsVerdicts(t *testing.T) {
	p := predict(t, unconnected(500, 10, 0))
	p.Populations[0].TauC, p.Populations[0].S0OverRate = 0.2, 3
	if got := compared(t, lognormal(t, 1, 500, 10, 0, 1), p).find(S0OverRate); got.Verdict != Inconclusive ||
		got.DurationNeeded != 8 {
		t.Errorf("%+v", got)
	}
}

func TestATheoryWithoutSolutionGivesNoVerdict(t *testing.T) {
	c := compared(t, lognormal(t, 1, 50, 10, 0, 5),
		&theory.Prediction{Status: theory.Diverged, Reason: "the rates grow"})
	data, err := json.Marshal(c)
	if err != nil {
		t.Fatal(err)
	}
	if c.Count(Inconclusive) != 4 || !strings.Contains(c.Notes[0], "the rates grow.") ||
		!strings.Contains(string(data), `{"population":"A","statistic":"rate_hz","theory":null,"simulation":`) {
		t.Errorf("%s", data)
	}
}

func TestPopulationsMustMatch(t *testing.T) {
	m := unconnected(50, 10, 0)
	for want, populations := range map[string][]spikes.Population{
		`a population "B", but the model has only A`:   {{Name: "B", Size: 50}},
		"40 neurons in the spikes but 50 in the model": {{Name: "A", Size: 40}},
	} {
		if err := MatchModel(&spikes.Header{Populations: populations}, m); !errors.Is(err, ErrInput) ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	s := lognormal(t, 1, 50, 10, 0, 1)
	m.Populations = append(m.Populations, m.Populations[0])
	m.Populations[0].Name, m.Populations[0].Neuron.C1 = "first", 99
	if c := compared(t, s, predict(t, m)); !(math.Abs(c.find(Rate).Theory-10) <= 1e-6) ||
		!strings.Contains(c.Notes[0], "first is not checked") {
		t.Errorf("%+v %q", c.Checks, c.Notes)
	}
	s.Populations[0].Name = "B"
	if _, err := Compare(s, predict(t, m), Tolerances{}); !errors.Is(err, ErrInput) {
		t.Errorf("the error is %v", err)
	}
}

func TestCountsFollowTheirDistributions(t *testing.T) {
	for limit := 1.0; limit < 12; limit++ {
		for name, c := range map[string][2]float64{
			"Poisson":   {countBelow(limit, 3, 1), distuv.Poisson{Lambda: 3}.CDF(limit - 1)},
			"binomial":  {countBelow(limit, 4, 0.6), distuv.Binomial{N: 10, P: 0.4}.CDF(limit - 1)},
			"geometric": {countBelow(limit, 3, 4), 1 - math.Pow(0.75, limit)},
		} {
			if !(math.Abs(c[0]-c[1]) <= 1e-9) {
				t.Errorf("%s below %g: %g, want %g", name, limit, c[0], c[1])
			}
		}
	}
}

func TestCurvesAreWrittenAsCSV(t *testing.T) {
	dir := t.TempDir()
	headers := func(paths []string, err error) (lines []string) {
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range paths {
			text, _ := os.ReadFile(path)
			rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
			if err != nil || len(rows) < 5 || slices.Contains(slices.Concat(rows...), "") && rows[0][1] != "neuron" {
				t.Fatalf("%s has %d rows or an empty cell, with the error %v", path, len(rows), err)
			}
			lines = append(lines, filepath.Base(path)+" "+strings.Join(rows[0][1:], " "))
		}
		return lines
	}
	c := compared(t, lognormal(t, 1, 100, 10, 0.3, 5), predict(t, unconnected(100, 10, 0.3)))
	if got, want := headers(c.WriteCurves(dir)), []string{
		"autocorrelation.csv lag_s measured_hz2 low_hz2 high_hz2 theory_hz2",
		"spectrum.csv frequency_hz measured_over_rate low_over_rate high_over_rate theory_over_rate shared_over_rate",
		"rate_distribution.csv rate_hz measured_per_hz low_per_hz high_per_hz theory_per_hz bin_rate_hz",
		"isi_density.csv interval_s measured_per_s low_per_s high_per_s bin_interval_s",
		"population_spectrum.csv frequency_hz measured_over_rate low_over_rate high_over_rate bin_frequency_hz " +
			"theory_over_rate",
		"neurons.csv neuron network rate_hz tau_fit_ms tau_fit_stderr_ms tau_fit_low_ms tau_fit_high_ms drifts",
	}; !slices.Equal(got, want) {
		t.Errorf("the files are %q", got)
	}
	if got, want := headers(WritePredictedCurves(dir, c.Prediction)), []string{
		"autocorrelation.csv lag_s theory_hz2", "spectrum.csv frequency_hz theory_over_rate shared_over_rate",
		"rate_distribution.csv rate_hz theory_per_hz", "population_spectrum.csv frequency_hz theory_over_rate",
	}; !slices.Equal(got, want) {
		t.Errorf("the prediction alone gives %q", got)
	}
	if _, err := os.Stat(filepath.Join(dir, "isi_density.csv")); err == nil {
		t.Error("a curve of the earlier result is left")
	}
}
