package theory

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/response"
)

func drawn(t *testing.T, seed uint64) *models.Model {
	t.Helper()
	file, err := models.Parse("drawn", zoo.Draw(seed), "")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func doubted(p *Prediction, key string) bool {
	return slices.ContainsFunc(p.Warnings, func(w Warning) bool { return slices.Contains(w.Statistics(), key) })
}

// The true values are those of simulations, for the first population. NaN marks what is not judged.
func TestWarningsTellTheWrongStatisticsFromTheGood(t *testing.T) {
	nan := math.NaN()
	cell := func(tauS float64, inputs ...models.Input) *models.Model {
		n := lifCell()
		n.TauS = tauS
		return driven(n, inputs...)
	}
	slowNoise := models.Input{
		Kind: models.Gaussian, Noise: models.Noise{Kind: models.OrnsteinUhlenbeck, Tau: 0.03, SD: 2.5},
	}
	// On the grid, the mean of this drive is half a percent higher.
	steep := driven(models.Neuron{Kind: models.GLMExp, TauM: 0.01, C1: 20, C2: 1},
		poisson(1e7, 0.0031623), constant(-317.8115))
	for _, c := range []struct {
		name    string
		model   *models.Model
		closure Closure
		truth   [4]float64 // the rate, its spread, τ_c and S(0)/ν
	}{
		{"all is well", drawn(t, 68), RescaledHertz, [4]float64{10.3, 0.2, 22.1e-3, 0.56}},
		{"neurons above threshold", drawn(t, 15), RescaledHertz, [4]float64{8.09, 7.29, 24.5e-3, 0.28}},
		{"regular input", drawn(t, 56), RescaledHertz, [4]float64{24.8, 0.2, 20.2e-3, 0.2}},
		{"bursts", drawn(t, 45), RescaledHertz, [4]float64{16.7, 0.3, 17.8e-3, 0.88}},
		// The second opinion overrates these bursts, so the good rate gets a needless warning.
		{"bursts from white noise", drawn(t, 40), Diffusion, [4]float64{nan, 23.3, 5.2e-3, 0.75}},
		{"slow drive", drawn(t, 19), RescaledHertz, [4]float64{10.1, 3, 69.7e-3, 1.83}},
		{"unequal wiring", drawn(t, 27), Diffusion, [4]float64{12.5, 8.4, 21.5e-3, 0.23}},
		// The first population's rate is good, but the second's is not.
		{"a rhythm in a state that seems stable", drawn(t, 21), RescaledHertz, [4]float64{nan, 2.28, 1.8, 1.41}},
		{"strong inhibitory spikes", cell(0.003, poisson(258.75, -2), constant(24.35)), RescaledHertz,
			[4]float64{1.3, nan, nan, 0.85}},
		{"slow noise onto instantaneous synapses",
			cell(0, poisson(2222, 0.3), poisson(2222, -0.3), constant(15.5), slowNoise),
			Diffusion, [4]float64{4.9, 0, nan, 0.85}},
		{"a steep intensity on the grid", steep, RescaledHertz, [4]float64{25.75, 0, nan, nan}},
	} {
		p := solved(t, c.model, c.closure)
		q, judged := p.Populations[0], 0
		limits := [4]float64{0.1 * c.truth[0], 0.2 * max(c.truth[1], q.Rate/4), 0.2 * c.truth[2], 0.2 * c.truth[3]}
		for k, key := range []string{"rate_hz", "rate_sd_hz", "tau_c_ms", "s0_over_rate"} {
			predicted := [4]float64{q.Rate, q.RateSD, q.TauC, q.S0OverRate}[k]
			miss := math.Abs(predicted-c.truth[k]) / limits[k]
			if !(miss > 1 || miss < 0.5) {
				continue
			}
			if judged++; doubted(p, key) != (miss > 1) {
				t.Errorf("%s: %s is %.3g for %.3g, with %q", c.name, key, predicted, c.truth[k], p.Notes)
			}
		}
		if judged < 2 {
			t.Errorf("%s: only %d statistics are clearly good or wrong in %+v", c.name, judged, q.Statistics)
		}
	}
}

// The second opinion must itself be good where the paper's closure is far off. The values are those of simulations.
func TestTheSecondOpinionHoldsAboveThreshold(t *testing.T) {
	for seed, truth := range map[uint64]Statistics{
		15: {Rate: 8.09, RateSD: 7.29, TauC: 24.5e-3, S0OverRate: 0.28},
		58: {Rate: 35.4, RateSD: 21.1, TauC: 9.1e-3, S0OverRate: 0.17},
	} {
		j, err := attempt(t.Context(), drawn(t, seed), Diffusion.recipe(), Options{Steps: StepSolve})
		if err != nil {
			t.Fatal(err)
		}
		got := response.SecondOpinion(t.Context(), j.sol.System, j.correlation)[0]
		near(t, "rate", got.Rate, truth.Rate, wrongRate/2)
		near(t, "spread", got.RateSD, truth.RateSD, wrongOther/2)
		near(t, "τ_c", got.TauC, truth.TauC, wrongOther/2)
		near(t, "S(0)/ν", got.S0OverRate, truth.S0OverRate, wrongOther/2)
	}
}

func TestAWarningSaysInWordsWhatItDoubts(t *testing.T) {
	q := Statistics{Rate: 10, RateSD: 0, TauC: 0.02, S0OverRate: 0.01, MeanCV: 0.1}
	set, changes := shift{rate: 0.5, spread: 0.3, tauC: -0.005, slowPower: 0.03}.doubts(&q)
	if changes != "τ_c by -5.0 ms and S(0)/ν by +0.030" ||
		set.sentence() != "This puts S(0)/ν, the CV and the timescales in doubt." {
		t.Errorf("%q, %q", changes, set.sentence())
	}
	warnings := solved(t, drawn(t, 22), RescaledHertz).Warnings
	for _, w := range warnings {
		if !strings.Contains(w.Text, w.endangers.sentence()) {
			t.Errorf("%q does not name %v", w.Text, w.Statistics())
		}
	}
	if len(warnings) < 2 {
		t.Errorf("an unstable network of regular neurons has only %+v", warnings)
	}
}
