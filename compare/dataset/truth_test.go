package dataset_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/dataset"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// made returns a function that loads the files of a new dataset, and the dataset's folder.
func made(t *testing.T, file *models.File, o dataset.Options) (func(name string) *table.Table, string) {
	dir := t.TempDir()
	d := must(dataset.Open(file, dir, o))
	ok(d.Work(t.Context(), 0, 1))
	must(d.Merge())
	if v := must(dataset.Verify(t.Context(), dir, nil)); len(v.Problems) > 0 {
		t.Error(v.Problems)
	}
	return func(name string) *table.Table { return must(table.Load(filepath.Join(dir, name))) }, dir
}

func numbers(t *table.Table, name string) []float64 { return t.Column(name).([]float64) }
func texts(t *table.Table, name string) []string    { return t.Column(name).([]string) }

// withText returns a built-in model with more text at its end.
func withText(name, more string) *models.File {
	return must(models.Parse(name, must(models.BuiltinText(name))+more, ""))
}

// checkRates requires the labels to correlate with the measured rates nearly as well as the true rates would. Those
// leave only the counting noise, of the variance S(0)/T. The labels may add an error of a tenth of the rates' SD.
func checkRates(t *testing.T, load func(string) *table.Table, duration float64) {
	neurons, manifest := load("spikes/p0-r0.neurons.feather"), load("manifest.arrow")
	predicted, measured := numbers(neurons, "predicted_rate_hz"), numbers(neurons, "measured_rate_hz")
	noise := numbers(manifest, "measured_s0_over_rate")[0] * stat.Mean(measured, nil) / duration
	got, best := stat.Correlation(predicted, measured, nil), math.Sqrt(1-noise/stat.Variance(measured, nil))
	t.Logf("the rates correlate by %.4f, where noise allows %.4f", got, best)
	if !(got > best*math.Sqrt(1-0.1*0.1)) {
		t.Errorf("the rates correlate by %.4f, where noise allows %.4f", got, best)
	}
}

func TestLabelsFollowTheWiringAndTheDrawnInput(t *testing.T) {
	file := withText("glm-erf", "[[input]]\nto = 'E'\nkind = 'constant'\nmean = { uniform = ['-8 mV', '4 mV'] }")
	load, _ := made(t, file, dataset.Options{
		Settings: []string{"N_E=800", "N_I=200", "run.duration=4s", "run.warmup=0.2s"},
		Record:   record.Options{Sample: 200},
	})
	checkRates(t, load, 4)
}

func TestLabelsOfFullNetworks(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1")
	}
	for name, duration := range map[string]float64{"glm-erf": 20, "lif-balanced": 60} {
		t.Run(name, func(t *testing.T) {
			load, dir := made(t, must(models.Open(name)), dataset.Options{
				Settings: []string{fmt.Sprintf("run.duration=%gs", duration)}, Seed: 1,
			})
			checkRates(t, load, duration)
			labels := load("spikes/p0-r0.neurons.feather")
			if doubted := slices.Compact(slices.Clone(texts(labels, "doubted"))); len(doubted) > 1 || doubted[0] != "" {
				t.Errorf("the labels are marked: %q", doubted)
			}
			// Each fifth of the neurons, by rate, is measured as one population.
			rates, taus := numbers(labels, "predicted_rate_hz"), numbers(labels, "predicted_tau_fit_ms")
			whole, order := must(spikes.Read(filepath.Join(dir, "spikes/p0-r0.arrow"))), make([]int, len(rates))
			floats.Argsort(slices.Clone(rates), order)
			for group := range slices.Chunk(order, len(order)/5) {
				part, weights := &spikes.Trains{Header: whole.Header}, make([]float64, len(rates))
				part.Populations = []spikes.Population{{Name: "all", Size: len(rates)}}
				for _, neuron := range slices.Sorted(slices.Values(group)) {
					// A neuron's autocorrelation goes with the square of its rate.
					part.Recorded = append(part.Recorded, uint32(neuron))
					weights[neuron] = rates[neuron]*rates[neuron] + 1e-300
				}
				for i, neuron := range whole.Neurons {
					if weights[neuron] > 0 {
						part.Times, part.Neurons = append(part.Times, whole.Times[i]), append(part.Neurons, neuron)
					}
				}
				measured := must(compare.Analyze(t.Context(), part, 0)).Populations[0]
				got, want := stat.Mean(taus, weights), 1e3*measured.TauFit.Value
				t.Logf("at %.3g Hz: τ_fit %.1f ms, measured %.1f ± %.1f ms",
					measured.Rate.Value, got, want, 1e3*measured.TauFit.StdErr)
				if !(math.Abs(got/want-1) < 0.15) {
					t.Errorf("at %.3g Hz, τ_fit is %.1f ms, and %.1f ms were measured", measured.Rate.Value, got, want)
				}
			}
		})
	}
}

func TestLabelsThatCannotBeGivenOrTrustedAreMarked(t *testing.T) {
	const sine = "[[input]]\nto = 'E'\nkind = 'constant'\nmean = '1 mV'\nmodulation = { sine = '5 Hz', depth = 0.2 }"
	for _, c := range []struct {
		file         *models.File
		settings     []string
		mark, reason string
	}{
		{withText("glm-exp", sine), nil, "unlabelled", "an input changes"},
		{must(models.Open("lif-balanced")), nil, "unlabelled", "at or above threshold"},
		{must(models.Open("glm-erf")), []string{"J=8mV", "g=8"}, "gaussian", ""},
	} {
		load, _ := made(t, c.file, dataset.Options{Settings: append(c.settings, "N_E=80", "N_I=20", "run.duration=1s")})
		neurons, reason := load("spikes/p0-r0.neurons.feather"), texts(load("manifest.arrow"), "neurons_reason")[0]
		isLabelled := !math.IsNaN(numbers(neurons, "predicted_rate_hz")[0])
		marks := texts(neurons, "warnings")[0]
		if !strings.Contains(marks, c.mark) || !strings.Contains(reason, c.reason) ||
			isLabelled != (c.reason == "") || isLabelled != strings.Contains(texts(neurons, "doubted")[0], "rate_hz") {
			t.Errorf("want %s and %q, got %s and %q", c.mark, c.reason, marks, reason)
		}
	}
}

func TestASampleHasItsOwnSynapses(t *testing.T) {
	settings := []string{"N_E=800", "N_I=200", "delay=1.53ms", "run.duration=10ms", "run.warmup=0s"}
	file := must(models.Open("lif-balanced"))
	load, dir := made(t, file,
		dataset.Options{Settings: settings, Trials: 2, Synapses: true, Record: record.Options{Sample: 30}})
	manifest, synapses := load("manifest.arrow"), load("spikes/p0-r0.synapses.feather")
	if entries := must(os.ReadDir(filepath.Join(dir, "spikes"))); len(entries) != 5 ||
		texts(manifest, "synapses_file")[3] != "spikes/p0-r0.synapses.feather" {
		t.Errorf("the files are %v, and listed are %v", entries, texts(manifest, "synapses_file"))
	}
	recorded := must(spikes.Read(filepath.Join(dir, "spikes/p0-r0-t2.arrow"))).Recorded
	if !slices.Equal(load("spikes/p0-r0-t2.neurons.feather").Column("neuron").([]uint32), recorded) {
		t.Error("the labels are not those of the recorded neurons")
	}
	// The input that each neuron gets from a single source is that source's column of the matrix.
	m := must(file.Resolve(settings...))
	network := must(sim.Build(t.Context(), m, sim.Options{Seed: uint64(manifest.Column("seed").([]int64)[0])}))
	defer network.Close()
	matrix := map[[2]uint32]float64{}
	for i, weight := range numbers(synapses, "weight_mV") {
		matrix[[2]uint32{synapses.Column("source").([]uint32)[i], synapses.Column("target").([]uint32)[i]}] += weight
		// With τ_m = 4 τ_s, the potential peaks at J · 4^(−1/3).
		if peak, delay := numbers(synapses, "psp_mV")[i], numbers(synapses, "delay_s")[i]; !(math.Abs(peak/weight-
			1/math.Cbrt(4)) < 1e-5 && math.Abs(delay-1.5e-3) < 1e-15) {
			t.Fatalf("J = %g mV has the peak %g mV and the delay %g s", weight, peak, delay)
		}
	}
	for _, source := range recorded {
		rates, sums := make([]float64, m.Neurons()), make([]float64, m.Neurons())
		rates[source] = 1
		network.SumInputs(rates, sums)
		for _, target := range recorded {
			if pair := [2]uint32{source, target}; !(math.Abs(matrix[pair]-sums[target]) < 1e-9) {
				t.Errorf("%v has %g mV, want %g mV", pair, matrix[pair], sums[target])
			} else {
				delete(matrix, pair)
			}
		}
	}
	if len(matrix) > 0 {
		t.Errorf("%d synapses are not among the recorded neurons", len(matrix))
	}
}

func TestWithoutSpikesTheStatisticsAreTheSame(t *testing.T) {
	o := options
	o.Record = record.Options{}
	with, _ := made(t, file, o)
	o.NoSpikes = true
	without, dir := made(t, file, o)
	manifest := without("manifest.arrow")
	for _, c := range with("manifest.arrow").Columns {
		isOfFile := slices.Contains([]string{"file", "sha256", "bytes", "recorded"}, c.Name) ||
			strings.HasPrefix(c.Name, "neurons_")
		if got := fmt.Sprint(manifest.Column(c.Name)); !isOfFile && got != fmt.Sprint(c.Values) {
			t.Errorf("%s is %s, and %v with spikes", c.Name, got, c.Values)
		}
	}
	spectra := manifest.Column("spectrum_over_rate").([][]float64)
	quantiles := manifest.Column("rate_quantiles_hz").([][]float64)
	if high := spectra[0][len(spectra[0])-1]; !(math.Abs(high-1) < 0.05) || !math.IsNaN(spectra[4][0]) ||
		!slices.IsSorted(quantiles[0]) || !(quantiles[0][12] > numbers(manifest, "measured_rate_hz")[0]) {
		t.Errorf("the spectra are %v, and the quantiles %v", spectra, quantiles)
	}
	if _, err := os.Stat(filepath.Join(dir, "spikes")); err == nil {
		t.Error("there is a folder of spikes")
	}
	path := filepath.Join(dir, "manifest.csv")
	before := must(os.ReadFile(path))
	ok(os.Remove(path))
	d := must(dataset.Open(file, dir, o))
	if _, err := d.Merge(); err != nil || d.Remaining() > 0 || !bytes.Equal(must(os.ReadFile(path)), before) {
		t.Errorf("%d remain, or the manifest is not written again as it was: %v", d.Remaining(), err)
	}
}
