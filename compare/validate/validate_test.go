package validate_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func load(t *testing.T, model string, settings ...string) *models.Model {
	t.Helper()
	m, err := models.Load(model, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func small(t *testing.T, settings ...string) *models.Model {
	return load(t, "glm-exp",
		append([]string{"N_E=400", "N_I=100", "run.duration=1s", "run.warmup=0.2s"}, settings...)...)
}

func run(t *testing.T, m *models.Model, o validate.Options) *validate.Result {
	t.Helper()
	r, err := validate.Run(context.Background(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func visibleFiles(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, entry := range entries {
		if entry.IsDir() || !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, entry.Name())
		}
	}
	return strings.Join(names, " ")
}

func write(t *testing.T, dir, name string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestRunKeepsItsResults(t *testing.T) {
	dir, m := filepath.Join(t.TempDir(), "new"), small(t)
	var shares []float64
	r := run(t, m, validate.Options{
		Dir: dir, Seed: 5, Progress: func(_ string, done float64) { shares = append(shares, done) },
	})

	const want = "autocorrelation.csv isi_density.csv neurons.csv population_spectrum.csv prediction.json " +
		"rate_distribution.csv spectrum.csv spikes.arrow verdicts.json"
	if got := visibleFiles(t, dir); got != want || len(r.Files) != len(strings.Fields(want)) {
		t.Errorf("the folder holds %s, and the result lists %v", got, r.Files)
	}
	if !slices.IsSorted(shares) || shares[len(shares)-1] != 1 {
		t.Errorf("the progress is %v", shares)
	}

	stored, err := spikes.Read(filepath.Join(dir, "spikes.arrow"))
	if err != nil {
		t.Fatal(err)
	}
	alone, _, err := sim.Simulate(context.Background(), m, sim.Options{Seed: 5})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(stored.Times, alone.Times) || !slices.Equal(stored.Neurons, alone.Neurons) ||
		len(r.Raster.Times) == 0 {
		t.Error("the stored spikes are not those of the user's seed")
	}

	var verdicts struct {
		Checks []struct {
			Population, Statistic, Verdict string
			Simulation, Stderr             float64
		}
		Realizations []struct {
			Rates []float64 `json:"rates_hz"`
		}
	}
	data, err := os.ReadFile(filepath.Join(dir, "verdicts.json"))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &verdicts); err != nil {
		t.Fatal(err)
	}
	var rates []float64
	for _, network := range verdicts.Realizations {
		rates = append(rates, network.Rates[0])
	}
	mean, sd := stat.MeanStdDev(rates, nil)
	if c := verdicts.Checks[0]; len(rates) != 8 || c.Statistic != "rate_hz" ||
		!(math.Abs(c.Simulation-mean) <= 1e-9) || !(math.Abs(c.Stderr-sd/math.Sqrt(8)) <= 1e-9) {
		t.Errorf("the first check is %+v, for the rates %v", c, rates)
	}
}

func TestARerunReplacesItsOwnFilesOnly(t *testing.T) {
	dir, m := t.TempDir(), small(t)
	write(t, dir, "notes.txt")
	write(t, dir, "spikes-9.arrow")
	run(t, m, validate.Options{Dir: dir, Realizations: 3, KeepAll: true})
	write(t, dir, "report.html")    // not ours, whatever its name
	write(t, dir, "spikes-3.arrow") // the user has replaced it
	before := visibleFiles(t, dir)

	ctx, cancel := context.WithCancel(context.Background())
	_, err := validate.Run(ctx, m, validate.Options{Dir: dir, Progress: func(_ string, done float64) {
		if done > 0.2 {
			cancel()
		}
	}})
	cancel()
	if after := visibleFiles(t, dir); !errors.Is(err, context.Canceled) || after != before {
		t.Errorf("an interrupted run gives %v and leaves %s", err, after)
	}
	if _, err := validate.Run(context.Background(), m, validate.Options{Dir: dir, KeepAll: true}); !errors.Is(err,
		compare.ErrInput) {
		t.Errorf("a run that would replace the user's spikes gives %v", err)
	}

	run(t, m, validate.Options{Dir: dir, Realizations: 2})
	after := strings.Fields(visibleFiles(t, dir))
	for name, want := range map[string]bool{
		"notes.txt": true, "spikes-9.arrow": true, "spikes-3.arrow": true, "spikes.arrow": true,
		"spikes-2.arrow": false, "report.html": true,
	} {
		if slices.Contains(after, name) != want {
			t.Errorf("%s is there: %t, want %t", name, !want, want)
		}
	}
}

func TestASecondRunLeavesTheFirstAlone(t *testing.T) {
	dir, m := t.TempDir(), small(t)
	var second error
	run(t, m, validate.Options{Dir: dir, Realizations: 2, Threads: 1, Progress: func(stage string, _ float64) {
		if stage == "network 2 of 2: wiring" {
			_, second = validate.Run(t.Context(), m, validate.Options{Dir: dir, Realizations: 1})
		}
	}})
	if files := visibleFiles(t, dir); !errors.Is(second, compare.ErrInput) || !strings.Contains(files, "spikes.arrow") {
		t.Errorf("the second run gives %v, and the folder holds %s", second, files)
	}
}

func TestSpikesDifferFromAModelWithTheWrongInhibition(t *testing.T) {
	size := []string{"N_E=800", "N_I=200", "J=1mV", "run.duration=2s"}
	r := run(t, load(t, "glm-exp", size...), validate.Options{Realizations: 1})
	wrong, err := theory.Predict(context.Background(), load(t, "glm-exp", append(size, "g=7")...), theory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	c, err := compare.Compare(r.Statistics, wrong, compare.Tolerances{})
	if err != nil {
		t.Fatal(err)
	}
	if r.Count(compare.Differs) > 0 || c.Checks[0].Verdict != compare.Differs {
		t.Errorf("with the right model: %s With the wrong one: %s", r.Summary(), c.Summary())
	}
}

func TestExplainSplitsTheFirstNetwork(t *testing.T) {
	long(t)
	dir := t.TempDir()
	r := run(t, load(t, "glm-erf", "N_E=800", "N_I=200", "J=0.8mV"), validate.Options{
		Dir: dir, Seed: 1, Realizations: 2, Explain: true,
	})
	row := r.Explanation.Rows[0]
	// So few synapses skew the input, which only the simulated neurons feel. They share too little for that to matter.
	if !(math.Abs(row.Network-r.Rates[0][0]) <= 1e-9) || !(row.NeuronPart > 4*row.MonteCarloStdErr) ||
		!(math.Abs(row.SharedActivity) <= 4*math.Hypot(row.MonteCarloStdErr, row.MesoscopicStdErr)) {
		t.Errorf("the ladder is %+v, for a network at %g Hz", row, r.Rates[0][0])
	}
	if files := visibleFiles(t, dir); !strings.Contains(files, "ladder.csv neuron_rates.csv") {
		t.Errorf("the folder holds %s", files)
	}
}

func TestManyNetworksAndASample(t *testing.T) {
	r := run(t, small(t, "run.duration=0.3s"), validate.Options{Realizations: 11, Sample: 20})
	if p := r.Statistics.Populations[0]; r.Statistics.Networks != 11 || p.Recorded != 20 || len(p.Rates) != 220 ||
		r.Files != nil {
		t.Errorf("%d networks of %d neurons give %d rates", r.Statistics.Networks, p.Recorded, len(p.Rates))
	}
}

func TestNetworksRunSideBySideWhereMemoryAllowsAndGiveTheSameResult(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var first []byte
	for _, c := range []struct {
		threads int
		memory  int64
		want    string
	}{
		{1, 8e9, "network 1, network 2, network 3"},
		{2, 8e9, "networks 1–2, network 3"},
		{2, 200e6, "network 1, network 2, network 3"},
	} {
		var waves []string
		r := run(t, small(t), validate.Options{
			Realizations: 3, Threads: c.threads, Memory: c.memory, Progress: func(stage string, _ float64) {
				if wave, _, found := strings.Cut(stage, " of 3"); found {
					waves = append(waves, wave)
				}
			},
		})
		result, err := json.Marshal(r)
		if err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = result
		}
		if got := strings.Join(slices.Compact(waves), ", "); got != c.want || !slices.Equal(result, first) {
			t.Errorf("%+v runs %s, with the same result: %t", c, got, slices.Equal(result, first))
		}
	}
}

func TestRunRefusesBadOptions(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "file")
	for _, o := range []validate.Options{
		{Realizations: -1}, {Sample: -1}, {Tolerances: compare.Tolerances{Rate: -1}}, {Dir: filepath.Join(dir, "file")},
	} {
		if _, err := validate.Run(context.Background(), small(t), o); !errors.Is(err, compare.ErrInput) {
			t.Errorf("%+v gives the error %v", o, err)
		}
	}
}

func TestANilModelIsAnError(t *testing.T) {
	if _, err := validate.Run(t.Context(), nil, validate.Options{}); !errors.Is(err, compare.ErrInput) {
		t.Errorf("got %v", err)
	}
}

func TestARunawayNamesItsNetwork(t *testing.T) {
	_, err := validate.Run(context.Background(), small(t, "g=1", "J=5mV"), validate.Options{Seed: 3})
	if !errors.Is(err, sim.ErrRunaway) || !strings.Contains(err.Error(), "seed 3") ||
		!strings.Contains(err.Error(), "diverged") {
		t.Errorf("the error is %v", err)
	}
}

func TestNeighbouringSeedsShareNoNetwork(t *testing.T) {
	seen := map[uint64]bool{}
	for first := range uint64(200) {
		for i := range 200 {
			seed := validate.Seed(first, i)
			if seen[seed] || i == 0 && seed != first || seed >= 1<<53 {
				t.Fatalf("realization %d of seed %d has the seed %d", i, first, seed)
			}
			seen[seed] = true
		}
	}
}
