package record_test

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestTheStoredSignalGivesTheRateOfItsSources(t *testing.T) {
	for _, timing := range []models.Timing{models.Grid, models.Exact} {
		shaken := &models.Modulation{Kind: models.Random, Tau: 0.02, Depth: 0.5, Signal: 4}
		source := models.Neuron{Kind: models.PoissonSource, Rate: 10, Modulation: shaken}
		m := &models.Model{
			Run:         models.Run{Warmup: 0.1, Duration: 7, Step: 1e-4, Timing: timing},
			Populations: []models.Population{{Name: "X", Size: 2, Neuron: source}},
		}
		o := record.Options{Trace: []uint32{1}, Signals: true}
		files := o.Files(filepath.Join(t.TempDir(), "run.arrow"))
		must(record.Run(t.Context(), m, files.Spikes, sim.Options{Seed: 3, Trial: 2}, o))
		signals, traces := must(table.Load(files.Signals)), must(table.Load(files.Traces))
		times, x := signals.Column("time_s").([]float64), signals.Column("signal_4").([]float64)
		traceTimes, rates := traces.Column("time_s").([]float64), traces.Column("intensity_hz").([]float64)
		if len(x) != 70000 || len(rates) != len(x) {
			t.Fatalf("%s: there are %d steps of the signal, and %d of the trace", timing, len(x), len(rates))
		}
		for i, rate := range rates {
			if times[i] != traceTimes[i] || !(math.Abs(rate-10*max(1+0.5*x[i], 0)) <= 1e-12) {
				t.Fatalf("%s: the signal is %v at %v s, and the rate %v at %v s",
					timing, x[i], times[i], rate, traceTimes[i])
			}
		}
	}
}
