package dataset_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/spikefield/spikefield"
	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/dataset"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func must[T any](v T, err error) T {
	ok(err)
	return v
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

// In this dataset the rate runs away at the second point.
var (
	file    = must(models.Open("glm-exp"))
	options = dataset.Options{
		Settings:     []string{"N_E=160", "N_I=40", "J=2mV", "run.duration=0.5s", "run.warmup=0.1s"},
		Vary:         []string{"g=5,0,6"},
		Realizations: 2, Seed: 1, Record: record.Options{Sample: 50, Wiring: true},
	}
)

// finish makes what is missing, and returns how many simulations that took.
func finish(t *testing.T, dir string) int {
	d := must(dataset.Open(file, dir, options))
	remaining := d.Remaining()
	ok(d.Work(t.Context(), 0, 1))
	must(d.Merge())
	return remaining
}

func TestManifestTellsTheTruth(t *testing.T) {
	dir := t.TempDir()
	finish(t, dir)
	manifest := must(table.Load(filepath.Join(dir, "manifest.arrow")))
	number := func(name string, row int) float64 { return manifest.Column(name).([]float64)[row] }
	names := manifest.Column("file").([]string)
	if len(names) != 3*2*2 {
		t.Fatalf("%d rows", len(names))
	}
	for row, name := range names {
		if number("g", row) == 0 {
			if name != "" || manifest.Column("simulation").([]string)[row] != "runaway" ||
				!math.IsNaN(number("measured_rate_hz", row)) {
				t.Errorf("row %d should have run away, but has %q", row, name)
			}
			continue
		}
		// The file's own model and the row's seed give the whole network again.
		stored := must(spikes.Read(filepath.Join(dir, name)))
		m := must(must(models.Parse(name, stored.Model, "")).Resolve())
		_, whole, err := sim.Simulate(t.Context(), m, sim.Options{Seed: uint64(manifest.Column("seed").([]int64)[row])})
		ok(err)
		predicted := must(theory.Predict(t.Context(),
			must(file.Resolve(append(options.Settings, fmt.Sprint("g=", number("g", row)))...)), theory.Options{}))
		if !(math.Abs(number("measured_rate_hz", row)/whole.Rates[row%2]-1) < 1e-12) ||
			number("predicted_rate_hz", row) != predicted.Populations[row%2].Rate {
			t.Errorf("row %d: measured %g and predicted %g, want %g and %g", row,
				number("measured_rate_hz", row), number("predicted_rate_hz", row), whole.Rates[row%2],
				predicted.Populations[row%2].Rate)
		}
		if recorded := manifest.Column("recorded").([]int64)[row]; len(stored.Recorded) != 90 ||
			recorded != []int64{50, 40}[row%2] {
			t.Errorf("row %d: %d of %d recorded neurons", row, recorded, len(stored.Recorded))
		}
	}
	readme := string(must(os.ReadFile(filepath.Join(dir, "README.md"))))
	for _, c := range manifest.Columns {
		if !strings.Contains(readme, "| `"+c.Name+"` | "+c.Unit+" |") {
			t.Errorf("the README lacks the column %s", c.Name)
		}
	}
}

func TestShardsSideBySideAndRepair(t *testing.T) {
	alone, shared := t.TempDir(), filepath.Join(t.TempDir(), "new", "data")
	finish(t, alone)
	var shards errgroup.Group
	for shard := range 4 {
		shards.Go(func() error { return must(dataset.Open(file, shared, options)).Work(t.Context(), shard, 4) })
	}
	ok(shards.Wait())
	if _, err := dataset.Verify(t.Context(), shared, nil); err == nil || !strings.Contains(err.Error(), "unfinished") {
		t.Errorf("before the merge: %v", err)
	}
	same := func(simulations int) {
		t.Helper()
		if got := finish(t, shared); got != simulations {
			t.Errorf("%d simulations were run, want %d", got, simulations)
		}
		if v := must(dataset.Verify(t.Context(), shared, nil)); len(v.Problems) > 0 ||
			!bytes.Equal(must(os.ReadFile(filepath.Join(alone, "manifest.arrow"))),
				must(os.ReadFile(filepath.Join(shared, "manifest.arrow")))) {
			t.Errorf("the dataset differs: %v", v.Problems)
		}
	}
	same(0)
	same(0)
	ok(os.Truncate(filepath.Join(shared, "spikes/p0-r1.arrow"), 100))
	ok(os.Remove(filepath.Join(shared, "spikes/p2-r0.wiring/model.toml")))
	same(2)
}

func TestVersion1StaysReadable(t *testing.T) {
	if v := must(dataset.Verify(t.Context(), "testdata/version1", nil)); v.Files != 17 || len(v.Problems) > 0 {
		t.Errorf("got %+v", v)
	}
	if trains := must(spikes.Read("testdata/version1/spikes/p1-r0.arrow")); trains.Size() != 10 ||
		len(trains.Times) == 0 {
		t.Errorf("got %+v", trains)
	}
	must(models.Load("testdata/version1/spikes/p1-r0.wiring/model.toml"))
}

func TestWorkOfOtherCodeIsNeitherReusedNorLost(t *testing.T) {
	dir := t.TempDir()
	finish(t, dir)
	path := filepath.Join(dir, "dataset.json")
	other := strings.Replace(string(must(os.ReadFile(path))), spikefield.SourceSHA256(), "other", 1)
	ok(os.WriteFile(path, []byte(other), 0o666))
	if _, err := dataset.Open(file, dir, options); err == nil || !strings.Contains(err.Error(), "code of spikefield") {
		t.Errorf("got %v", err)
	}
	if v := must(dataset.Verify(t.Context(), dir, nil)); len(v.Problems) > 0 {
		t.Errorf("got %v", v.Problems)
	}
}

func TestNetworksThatFitOnlyOneAtATimeAreRun(t *testing.T) {
	o := options
	o.Threads, o.Memory = 4, 150e6
	d := must(dataset.Open(file, t.TempDir(), o))
	if err := d.Work(t.Context(), 0, 1); err != nil || d.Remaining() > 0 {
		t.Errorf("%d are left: %v", d.Remaining(), err)
	}
}

func TestValuesMadeByHandGiveErrors(t *testing.T) {
	var d dataset.Dataset
	_, openErr := dataset.Open(nil, t.TempDir(), options)
	_, mergeErr := d.Merge()
	for _, err := range []error{openErr, d.Work(t.Context(), 0, 1), mergeErr} {
		if !errors.Is(err, compare.ErrInput) || d.Remaining() != 0 {
			t.Errorf("got %v", err)
		}
	}
}

func TestVerifyFindsEachFault(t *testing.T) {
	dir := t.TempDir()
	ok(os.CopyFS(dir, os.DirFS("testdata/version1")))
	edit := func(name string, change func([]byte) []byte) {
		ok(os.WriteFile(filepath.Join(dir, name), change(must(os.ReadFile(filepath.Join(dir, name)))), 0o666))
	}
	flip := func(data []byte) []byte {
		data[len(data)/2] ^= 1
		return data
	}
	edit("spikes/p0-r0.arrow", flip)
	edit("spikes/p0-r0.wiring/edges-1-E-to-E.csv", flip)
	edit("spikes/p0-r0.traces.arrow", func(data []byte) []byte { return data[:10] })
	ok(os.Rename(filepath.Join(dir, "spikes/p1-r0.arrow"), filepath.Join(dir, "spikes/x.arrow")))
	problems := must(dataset.Verify(t.Context(), dir, nil)).Problems
	want := []string{
		"p0-r0.arrow has changed", "p1-r0.arrow is missing", "traces.arrow has 10 bytes", "E-to-E.csv has changed",
		"x.arrow is not in",
	}
	if !slices.EqualFunc(problems, want, strings.Contains) {
		t.Errorf("got %q, want %q", problems, want)
	}

	edit("dataset.json", func(data []byte) []byte {
		return bytes.Replace(data, []byte(`"format": 1`), []byte(`"format": 2`), 1)
	})
	_, verifyErr := dataset.Verify(t.Context(), dir, nil)
	_, openErr := dataset.Open(file, dir, options)
	for _, err := range []error{verifyErr, openErr} {
		if !errors.Is(err, compare.ErrInput) || !strings.Contains(err.Error(), "newer spikefield") {
			t.Errorf("a newer version: %v", err)
		}
	}
}

func Example() {
	dir, _ := os.MkdirTemp("", "dataset")
	defer os.RemoveAll(dir)
	file, err := models.Open("glm-erf")
	if err != nil {
		log.Fatal(err)
	}
	d, err := dataset.Open(file, dir, dataset.Options{
		Settings: []string{"N_E=80", "N_I=20", "run.duration=1s"}, Vary: []string{"g=4:6:3"}, Realizations: 2,
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := d.Work(context.Background(), 0, 1); err != nil {
		log.Fatal(err)
	}
	summary, err := d.Merge()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Simulations, "spike files, listed in", filepath.Base(summary.Manifest))
	// Output: 6 spike files, listed in manifest.arrow
}
