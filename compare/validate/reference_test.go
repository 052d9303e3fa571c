package validate_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/theory"
)

// A reference is one population in another simulator; see testdata/README.md.
type reference struct {
	Name               string
	Neurons            float64
	Rate               float64
	RateSD             float64   `json:"rate_sd"`
	WiringSD           float64   `json:"rate_sd_across_networks"`
	MeanCV             float64   `json:"mean_cv"`
	Levels             []float64 `json:"quantile_levels"`
	Intervals          []float64 `json:"pooled_isi_quantiles_s"`
	SpectrumEdges      []float64 `json:"spectrum_band_edges_hz"`
	Spectrum           []float64 `json:"single_unit_spectrum_over_rate"`
	PopulationEdges    []float64 `json:"population_band_edges_hz"`
	PopulationSpectrum []float64 `json:"population_spectrum_over_poisson"`
}

func isLong() bool { return os.Getenv("SPIKEFIELD_LONG") != "" }

func long(t *testing.T) {
	t.Helper()
	if !isLong() {
		t.Skip("set SPIKEFIELD_LONG=1 to run at full size")
	}
}

func oneNetwork(t *testing.T, model string, settings ...string) *validate.Result {
	t.Helper()
	r, err := validate.Run(context.Background(), load(t, model, settings...), validate.Options{
		Seed: 1, Realizations: 1,
	})
	if err != nil {
		t.Fatal(err)
	}
	if r.Prediction.Status != theory.Converged {
		t.Fatalf("the theory has no solution: %s", r.Prediction.Reason)
	}
	return r
}

// within allows four standard deviations. Of the 500 numbers compared in this
// file, chance puts one further out in 3% of all seeds.
func within(t *testing.T, name string, got, want, sd float64) {
	t.Helper()
	t.Logf("%s: %.4g against %.4g, %+.1f SD", name, got, want, (got-want)/sd)
	if !(math.Abs(got-want) <= 4*sd) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", name, got, want, sd)
	}
}

func TestSimulationsMatchOtherSimulators(t *testing.T) {
	long(t)
	data, err := os.ReadFile("testdata/reference.json")
	if err != nil {
		t.Fatal(err)
	}
	var all map[string][]reference
	if err := json.Unmarshal(data, &all); err != nil {
		t.Fatal(err)
	}
	for name, references := range all {
		t.Run(name, func(t *testing.T) {
			words := strings.Fields(name)
			model, settings := words[0], words[1:]
			if model != "lif-gp" {
				settings = []string{"run.duration=10s", "run.warmup=1s"}
			}
			if model == "three-populations" {
				model = "testdata/three-populations.toml"
			}
			r := oneNetwork(t, model, settings...)
			for i, want := range references {
				m := match{want, &r.Statistics.Populations[i], &r.Prediction.Populations[i], r.Statistics.Duration}
				m.numbers(t)
				m.spectrum(t)
				m.populationSpectrum(t)
				if model == "microcircuit" {
					m.fastOscillation(t)
				}
			}
		})
	}
}

// A match sets two networks of one model side by side. The theory takes no part
// but to say how much wirings vary.
type match struct {
	want      reference
	got       *compare.Population
	predicted *theory.Population
	duration  float64
}

// sd returns the SD of a difference, from the error and the spread between
// wirings that our network has. The other has them too, for its own size.
func (m match) sd(stdErr, wiring float64) float64 {
	return math.Hypot(stdErr, wiring) * math.Sqrt(1+float64(m.got.Size)/m.want.Neurons)
}

func (m match) numbers(t *testing.T) {
	got, want, wiring := m.got, m.want, m.predicted.WiringSD
	if want.WiringSD > 0 { // measured, and so with the error of the recording
		within(t, got.Name+" rate", got.Rate.Value, want.Rate, m.sd(0, want.WiringSD))
	} else {
		within(t, got.Name+" rate", got.Rate.Value, want.Rate, m.sd(got.NetworkRate.StdErr, wiring.Rate))
	}
	within(t, got.Name+" rate spread", got.RawRateSD, want.RateSD, m.sd(got.RateSD.StdErr, wiring.RateSD))
	// CV² moves as S(0)/ν does.
	within(t, got.Name+" mean CV", got.MeanCV.Value, want.MeanCV,
		m.sd(got.MeanCV.StdErr, want.MeanCV*wiring.S0OverRate/m.predicted.S0OverRate/2))
}

// bandMean returns the mean of a sampled curve between two frequencies.
func bandMean(x, y []float64, lo, hi float64) float64 {
	var line interp.PiecewiseLinear
	_ = line.Fit(x, y) // it panics rather than fail
	points := floats.Span(make([]float64, 101), lo, hi)
	for i, f := range points {
		points[i] = line.Predict(f)
	}
	return stat.Mean(points, nil)
}

func (m match) spectrum(t *testing.T) {
	c := m.got.Spectrum
	for k, want := range m.want.Spectrum {
		lo, hi := m.want.SpectrumEdges[k], m.want.SpectrumEdges[k+1]
		ours := (bandMean(c.X, c.High, lo, hi) - bandMean(c.X, c.Low, lo, hi)) / 4
		// A periodogram has one independent value for each neuron and each 1/T of the
		// band, and unequal neurons count for fewer. The reference spectra of
		// populations of all sizes scatter as those of 1000 neurons do.
		unequal := 1 + m.want.RateSD*m.want.RateSD/(m.want.Rate*m.want.Rate)
		theirs := want * math.Sqrt(unequal/(min(m.want.Neurons, 1000)*m.duration*(hi-lo)))
		wiring := m.predicted.WiringSD.S0OverRate * min(1, math.Abs((want-1)/(m.predicted.S0OverRate-1)))
		within(t, fmt.Sprintf("%s spectrum at %g–%g Hz", m.got.Name, lo, hi),
			bandMean(c.X, c.Y, lo, hi), want, math.Sqrt(ours*ours+theirs*theirs+2*wiring*wiring))
	}
}

// populationSpectrum compares logarithms in bands of 16 Hz. A band's mean has
// the relative variance 1/(T Δf), and half as much again with a Hann window.
func (m match) populationSpectrum(t *testing.T) {
	c, edges := m.got.PopulationSpectrum, m.want.PopulationEdges
	for k := 1; k+4 <= len(m.want.PopulationSpectrum); k += 4 {
		lo, hi := edges[k], edges[k+4]
		sd := math.Hypot(math.Sqrt(2.5/(m.duration*(hi-lo))), m.sd(0, m.predicted.WiringSD.Rate/m.predicted.Rate))
		within(t, fmt.Sprintf("%s log population spectrum at %g–%g Hz", m.got.Name, lo, hi),
			math.Log(bandMean(c.X, c.Y, lo, hi)), math.Log(stat.Mean(m.want.PopulationSpectrum[k:k+4], nil)), sd)
	}
}

// fastOscillation wants the peak within two of the reference's bands of 4 Hz,
// wherever the reference has one that stands out tenfold.
func (m match) fastOscillation(t *testing.T) {
	c, edges, want := m.got.PopulationSpectrum, m.want.PopulationEdges, m.want.PopulationSpectrum
	if slices.Max(want) < 10*slices.Min(want) {
		return
	}
	got := make([]float64, len(want))
	for k := range got {
		got[k] = bandMean(c.X, c.Y, edges[k], edges[k+1])
	}
	ours, theirs := edges[floats.MaxIdx(got)]+2, edges[floats.MaxIdx(want)]+2
	t.Logf("%s peaks at %g Hz against %g Hz", m.got.Name, ours, theirs)
	if !(math.Abs(ours-theirs) <= 8) {
		t.Errorf("the population spectrum of %s peaks at %g Hz, want %g Hz", m.got.Name, ours, theirs)
	}
}

func TestTheOriginalMicrocircuitHasItsPublishedRates(t *testing.T) {
	long(t)
	published := []float64{0.903, 2.965, 4.414, 5.876, 7.569, 8.633, 1.105, 7.829}
	for i, p := range oneNetwork(t, "microcircuit-pd14", "run.duration=2s").Statistics.Populations {
		t.Logf("%s: %.3f Hz against %g Hz", p.Name, p.Rate.Value, published[i])
		if !(math.Abs(p.Rate.Value/published[i]-1) <= 0.1) {
			t.Errorf("%s fires at %.3f Hz, more than 10%% from %g Hz", p.Name, p.Rate.Value, published[i])
		}
	}
}
