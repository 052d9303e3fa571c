package sweep_test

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

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/sweep"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func run(t *testing.T, model, path string, o sweep.Options) *table.Table {
	s := must(sweep.Open(must(models.Open(model)), path, o))
	if err := s.Work(t.Context(), 0, 1); err != nil {
		t.Fatal(err)
	}
	must(s.Merge())
	return must(table.Load(path))
}

func floats(t *table.Table, name string) []float64 { return t.Column(name).([]float64) }
func texts(t *table.Table, name string) []string   { return t.Column(name).([]string) }

// With no synapses the rate is c₁ exp(−c₂θ).
func TestRowsMatchAClosedForm(t *testing.T) {
	got := run(t, "glm-exp", filepath.Join(t.TempDir(), "s.arrow"), sweep.Options{
		Settings: []string{"p=0", "c2=0.1/mV"}, Vary: []string{"c1=1Hz:100Hz:3:log", "theta=-5mV:5mV:4"},
	})
	rates := floats(got, "rate_hz")
	for i, rate := range rates {
		if want := floats(got, "c1")[i] * math.Exp(-0.1*floats(got, "theta")[i]); !(math.Abs(rate/want-1) < 1e-9) {
			t.Errorf("row %d: %g Hz, want %g", i, rate, want)
		}
	}
	if len(rates) != 3*4*2 {
		t.Errorf("%d rows", len(rates))
	}
}

func TestPointDependsOnNeitherOrderNorThreads(t *testing.T) {
	for _, o := range []sweep.Options{{Vary: []string{"g=5,6"}, Threads: 1}, {Vary: []string{"g=6:5:3"}, Threads: 3}} {
		got := run(t, "lif-balanced", filepath.Join(t.TempDir(), "s.arrow"), o)
		row := slices.Index(floats(got, "g"), 5)
		want := must(theory.Predict(t.Context(), must(models.Load("lif-balanced", "g=5")),
			theory.Options{})).Populations[0]
		if floats(got, "rate_hz")[row] != want.Rate || floats(got, "tau_c_ms")[row] != 1e3*want.TauC {
			t.Errorf("%v: %v Hz, but %v Hz alone", o.Vary, floats(got, "rate_hz")[row], want.Rate)
		}
	}
}

func TestEachPointHasAStatusAndThePlotNamesIt(t *testing.T) {
	for _, vary := range [][]string{
		{"g=5,3", "p=0.1,1.5"}, {"J=0.25mV", "g=5,3", "p=0.1", "c2=0.02/mV"}, {"g=5,3", "p=0.1,1.5", "theta=0,1mV"},
	} {
		dir := t.TempDir()
		got := run(t, "glm-exp", filepath.Join(dir, "s.arrow"), sweep.Options{
			Vary: vary, Plot: filepath.Join(dir, "s.svg"),
		})
		for i, status := range texts(got, "status") {
			want := map[float64]string{5: "converged", 3: "diverged"}[floats(got, "g")[i]]
			if floats(got, "p")[i] > 1 {
				want = "invalid"
			}
			if solved := want == "converged"; status != want || math.IsNaN(floats(got, "rate_hz")[i]) == solved ||
				(texts(got, "reason")[i] == "") != solved {
				t.Errorf("%v, row %d: %s with %g Hz, want %s", vary, i, status, floats(got, "rate_hz")[i], want)
			}
		}
		if !bytes.Contains(must(os.ReadFile(filepath.Join(dir, "s.svg"))), []byte("diverged")) {
			t.Errorf("%v: the plot does not name the gap", vary)
		}
	}
}

func TestSimulateGivesWhatValidateDoes(t *testing.T) {
	settings, dir := []string{"N_E=160", "N_I=40", "J=2mV", "run.duration=1s", "run.warmup=0.2s"}, t.TempDir()
	got := run(t, "glm-exp", filepath.Join(dir, "s.arrow"), sweep.Options{
		Settings: settings, Vary: []string{"g=0,5"}, Simulate: true, Realizations: 2, Seed: 3,
		Plot: filepath.Join(dir, "s.svg"),
	})
	want := must(validate.Run(t.Context(), must(models.Load("glm-exp", append(settings, "g=5")...)), validate.Options{
		Realizations: 2, Seed: 3,
	}))
	if outcomes := texts(got, "simulation"); !slices.Equal(outcomes, []string{
		"runaway", "runaway", "finished", "finished",
	}) {
		t.Fatalf("outcomes: %v", outcomes)
	}
	for _, check := range want.Checks {
		row := 2 + strings.Index("EI", check.Population)
		if verdict := texts(got, "verdict_"+string(check.Statistic))[row]; verdict != string(check.Verdict) ||
			check.Statistic == compare.Rate && floats(got, "measured_rate_hz")[row] != check.Simulation {
			t.Errorf("%s with %g Hz, want %+v", verdict, floats(got, "measured_rate_hz")[row], check)
		}
	}
}

func TestOnlyAFinishedSweepGivesWay(t *testing.T) {
	file, path := must(models.Open("glm-erf")), filepath.Join(t.TempDir(), "s.arrow")
	first, second := sweep.Options{Vary: []string{"g=4:6:3"}}, sweep.Options{Vary: []string{"g=4:6:5"}}
	if err := must(sweep.Open(file, path, first)).Work(t.Context(), 1, 2); err != nil {
		t.Fatal(err)
	}
	if _, err := sweep.Open(file, path, second); !errors.Is(err, compare.ErrInput) {
		t.Errorf("other settings for an unfinished sweep: %v", err)
	}
	remaining := func(o sweep.Options, want int) {
		t.Helper()
		if got := must(sweep.Open(file, path, o)).Remaining(); got != want {
			t.Errorf("%d points remain, want %d", got, want)
		}
	}
	remaining(first, 2)
	run(t, "glm-erf", path, first)
	remaining(first, 0)
	remaining(second, 5)
	run(t, "glm-erf", path, second)
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	remaining(second, 5)
}

func Example() {
	dir, _ := os.MkdirTemp("", "sweep")
	defer os.RemoveAll(dir)
	file, err := models.Open("glm-exp")
	if err != nil {
		log.Fatal(err)
	}
	s, err := sweep.Open(file, filepath.Join(dir, "scan.csv"), sweep.Options{Vary: []string{"g=3:6:4"}})
	if err != nil {
		log.Fatal(err)
	}
	if err := s.Work(context.Background(), 0, 1); err != nil {
		log.Fatal(err)
	}
	summary, err := s.Merge()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Statuses)
	// Output: map[converged:3 diverged:1]
}
