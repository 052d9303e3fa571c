package files_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// poisson returns 2 s of populations of 32 neurons that fire at 10 Hz.
func poisson(seed uint64, populations int) *spikes.Trains {
	t := &spikes.Trains{Header: spikes.Header{End: 2}}
	for i := range populations {
		t.Populations = append(t.Populations, spikes.Population{Name: fmt.Sprint("P", i), Size: 32})
	}
	random, rate := rand.New(rand.NewPCG(seed, 0)), 10*float64(t.Size())
	for time := random.ExpFloat64() / rate; time < t.End; time += random.ExpFloat64() / rate {
		t.Times, t.Neurons = append(t.Times, time), append(t.Neurons, uint32(random.IntN(t.Size())))
	}
	return t
}

func saved(t *testing.T, networks, populations int) (paths []string) {
	dir := t.TempDir()
	for seed := range uint64(networks) {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(seed, ".arrow")))
		if err := poisson(seed, populations).Save(paths[seed], spikes.WriteOptions{}); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func heldMegabytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

func asJSON(t *testing.T, value any, err error) string {
	t.Helper()
	text, jsonErr := json.Marshal(value)
	if err != nil || jsonErr != nil {
		t.Fatal(err, jsonErr)
	}
	return string(text)
}

func TestManyFilesAreHeldAFewAtATime(t *testing.T) {
	const networks = 16 // of over 1 MB each
	paths, before, most := saved(t, networks, 1), heldMegabytes(), 0.0
	watch := func(string, float64) { most = max(most, heldMegabytes()-before) }
	got, err := files.Measure(t.Context(), paths, files.Options{Progress: watch})
	if !(most < 8) || err != nil {
		t.Fatalf("%.0f MB were held: %v", most, err)
	}
	all := make([]*compare.Statistics, networks)
	for i := range all {
		if all[i], err = compare.Analyze(t.Context(), poisson(uint64(i), 1), 1); err != nil {
			t.Fatal(err)
		}
	}
	want, err := compare.Pool(all...)
	if asJSON(t, got.Statistics, nil) != asJSON(t, want, err) {
		t.Error("pooling a few at a time changes the statistics")
	}
}

func TestManyPopulationsTakeLittleMemoryAndGiveTheSameNumbers(t *testing.T) {
	const populations = 20 // of over 1 MB each
	paths, temporary := saved(t, 2, populations), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	before := heldMegabytes()
	got, err := files.Measure(t.Context(), paths, files.Options{})
	if held := heldMegabytes() - before; !(held < 0.2*populations) || err != nil {
		t.Fatalf("%.0f MB are held: %v", held, err)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("a kill would leave %v", left)
	}
	t.Setenv("TMPDIR", filepath.Join(temporary, "missing")) // so that all stays in memory
	want, err := files.Measure(t.Context(), paths, files.Options{})
	text := func(m files.Measurement) (all string) {
		for _, p := range m.Statistics.Populations {
			all += fmt.Sprint(p.Autocorrelation, p.Spectrum, p.ISIDensity, p.PopulationSpectrum)
		}
		return all + asJSON(t, m.Statistics, err)
	}
	if err != nil || text(got) != text(want) {
		t.Errorf("the temporary file changes the statistics: %v", err)
	}
}

func TestSpikesThatDoNotFitAreRefused(t *testing.T) {
	paths := saved(t, 1, 100)
	for memory, stage := range map[int64]string{1e5: "reading", 100e6: "measuring"} {
		_, err := files.Measure(t.Context(), paths, files.Options{Memory: memory})
		if !errors.Is(err, sim.ErrTooLarge) || !strings.Contains(err.Error(), stage) {
			t.Errorf("in %d bytes: %v", memory, err)
		}
	}
}
