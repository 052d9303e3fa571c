package record_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func small(name string, settings ...string) *models.Model {
	return must(models.Load(name,
		append([]string{"N_E=160", "N_I=40", "run.duration=0.5s", "run.warmup=0.1s"}, settings...)...))
}

func drawn(m *models.Model) *models.Model {
	for i := range m.Projections {
		p := &m.Projections[i]
		p.Weight = models.NormalValue(p.Weight.Mean, math.Abs(p.Weight.Mean)/10)
		p.Delay = models.NormalValue(1.5e-3, 0.5e-3)
		if p.Delay.Min = 2e-4; p.Weight.Mean > 0 {
			p.Weight.Min = 0
		} else {
			p.Weight.Max = 0
		}
	}
	return m
}

func edgesOf(t *testing.T, m *models.Model, seed uint64) (edges []string) {
	network := must(sim.Build(t.Context(), m, sim.Options{Seed: seed}))
	defer network.Close()
	for p := range m.Projections {
		for e := range network.Edges(p) {
			edges = append(edges, fmt.Sprint(p, e))
		}
	}
	slices.Sort(edges)
	return edges
}

func TestWiringReadsBackAsTheSameNetwork(t *testing.T) {
	for name, m := range map[string]*models.Model{
		"glm": small("glm-erf"), "lif": small("lif-balanced"), "drawn": drawn(small("lif-balanced")),
		"exact": small("glm-exp", "run.timing=exact"), "drawn exact": drawn(small("lif-balanced", "run.timing=exact")),
	} {
		m.Run.Warmup = 0
		o, path := record.Options{Wiring: true, Compress: name == "lif"}, filepath.Join(t.TempDir(), "run.arrow")
		must(record.Run(t.Context(), m, path, sim.Options{Seed: 5}, o))
		wired := must(models.Load(filepath.Join(o.Files(path).Wiring, "model.toml")))
		if want := edgesOf(t, m, 5); len(want) < 3000 || !slices.Equal(edgesOf(t, wired, 6), want) {
			t.Errorf("%s: the %d synapses read back as others", name, len(want))
		}
		want := must(spikes.Read(path))
		got, _, err := sim.Simulate(t.Context(), wired, sim.Options{Seed: 5})
		// Edge lists sum their weights with other roundings. On the grid, with its single
		// precision, one of them soon moves a spike, and the runs part.
		if m.Run.Timing == models.Grid {
			got.Times, got.Neurons = got.Times[:100], got.Neurons[:100]
			want.Times, want.Neurons = want.Times[:100], want.Neurons[:100]
		}
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-7 }
		if err != nil || len(want.Times) == 0 || !slices.Equal(got.Neurons, want.Neurons) ||
			!slices.EqualFunc(got.Times, want.Times, near) {
			t.Errorf("%s: %d spikes from the edge lists, %d from the model (%v)", name, len(got.Times),
				len(want.Times), err)
		}
	}
}

func TestSampleIsPartOfTheWholeRun(t *testing.T) {
	m, dir, o := small("glm-exp"), t.TempDir(), record.Options{Sample: 7}
	whole := must(record.RunWhole(t.Context(), m, filepath.Join(dir, "a.arrow"), sim.Options{Seed: 2}, o))
	result := must(record.Run(t.Context(), m, filepath.Join(dir, "b.arrow"), sim.Options{Seed: 2}, o))
	a, b := must(spikes.Read(filepath.Join(dir, "a.arrow"))), must(spikes.Read(filepath.Join(dir, "b.arrow")))
	if !reflect.DeepEqual(a, b) || len(a.Recorded) != 14 || len(a.Times) == 0 {
		t.Errorf("the two ways store %d and %d spikes, of %d neurons", len(a.Times), len(b.Times), len(a.Recorded))
	}
	if want := (160*result.Rates[0] + 40*result.Rates[1]) * 0.5; !(math.Abs(float64(len(whole.Times))-want) <= 1e-6) {
		t.Errorf("the whole network has %d spikes, want %g", len(whole.Times), want)
	}
}

func TestTraces(t *testing.T) {
	for _, name := range []string{"glm-exp", "lif-balanced"} {
		m, o, path := small(name), record.Options{Trace: []uint32{3, 199}}, filepath.Join(t.TempDir(), "run.arrow")
		must(record.Run(t.Context(), m, path, sim.Options{}, o))
		traces := must(table.Load(o.Files(path).Traces))
		times, neurons := traces.Column("time_s").([]float64), traces.Column("neuron").([]uint32)
		voltages, intensities := traces.Column("voltage_mV").([]float64), traces.Column("intensity_hz").([]float64)
		if len(times) != 2*5000 || slices.Min(voltages) == slices.Max(voltages) {
			t.Fatalf("%s: %d rows, with voltages up to %g", name, len(times), slices.Max(voltages))
		}
		cell := m.Populations[0].Neuron
		for i, v := range voltages {
			right := math.Abs(intensities[i]/(cell.C1*math.Exp(cell.C2*(v-cell.Threshold)))-1) < 1e-4
			if cell.Kind == models.LIF {
				right = math.IsNaN(intensities[i]) && v <= cell.Threshold
			}
			if !right || neurons[i] != o.Trace[i%2] || !(math.Abs(times[i]-0.1-1e-4*float64(i/2+1)) <= 1e-12) {
				t.Fatalf("%s, row %d: %g s, neuron %d, %g mV, %g Hz", name, i, times[i], neurons[i], v, intensities[i])
			}
		}
	}
}

func TestInterruptedRun(t *testing.T) {
	m, o := small("glm-exp", "run.duration=1000s"), record.Options{Trace: []uint32{0}}
	interrupted := func() (context.Context, sim.Options) {
		ctx, cancel := context.WithCancel(t.Context())
		t.Cleanup(cancel)
		return ctx, sim.Options{Progress: func(done, _ float64) {
			if done > 0.2 {
				cancel()
			}
		}}
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "run.arrow")
	ctx, s := interrupted()
	if _, err := record.RunWhole(ctx, m, path, s, o); !errors.Is(err, context.Canceled) ||
		len(must(os.ReadDir(dir))) > 0 {
		t.Errorf("RunWhole gave %v and left %v", err, must(os.ReadDir(dir)))
	}
	ctx, s = interrupted()
	if _, err := record.Run(ctx, m, path, s, o); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	trains, times := must(spikes.Read(path)), must(table.Load(o.Files(path).Traces)).Column("time_s").([]float64)
	if !trains.CutShort || trains.End > 999 || !(math.Abs(times[len(times)-1]-trains.End) <= 1e-9) {
		t.Errorf("the spikes end at %g s (cut short: %v), and the trace at %g s", trains.End, trains.CutShort,
			times[len(times)-1])
	}
}

func TestLeftoversOfAnEarlierRunAreNamed(t *testing.T) {
	m, path := small("glm-exp"), filepath.Join(t.TempDir(), "run.arrow")
	for _, c := range []struct {
		options record.Options
		notes   int
	}{{record.Options{Trace: []uint32{1}, Wiring: true}, 0}, {record.Options{Wiring: true}, 1}, {record.Options{}, 2}} {
		if notes := must(record.Run(t.Context(), m, path, sim.Options{}, c.options)).Notes; len(notes) != c.notes {
			t.Errorf("%+v gives the notes %q", c.options, notes)
		}
	}
}

func TestCheck(t *testing.T) {
	huge := must(models.Load("lif-balanced", "N_E=400000"))
	for _, o := range []record.Options{{Sample: -1}, {Trace: []uint32{2, 1}}, {Trace: []uint32{1e6}}, {Wiring: true}} {
		if err := o.Check(huge); !errors.Is(err, compare.ErrInput) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func Example() {
	dir, _ := os.MkdirTemp("", "record")
	defer os.RemoveAll(dir)
	m, err := models.Load("glm-exp", "N_E=80", "N_I=20", "run.duration=1s")
	if err != nil {
		log.Fatal(err)
	}
	o := record.Options{Sample: 10, Trace: []uint32{0}, Wiring: true}
	_, err = record.Run(context.Background(), m, filepath.Join(dir, "run.arrow"), sim.Options{Seed: 1}, o)
	if err != nil {
		log.Fatal(err)
	}
	files, _ := os.ReadDir(dir)
	for _, f := range files {
		fmt.Println(f.Name())
	}
	// Output:
	// run.arrow
	// run.traces.arrow
	// run.wiring
}

func TestASourceHasAnIntensityAndNoVoltage(t *testing.T) {
	const text = `
name = "sources"
run = { duration = "1 ms", warmup = "0 s" }
neuron.source = { kind = "poisson", rate = "20 Hz" }
population = [{ name = "X", size = 2, neuron = "source" }]`
	m, o := must(must(models.Parse("sources", text, "")).Resolve()), record.Options{Trace: []uint32{1}}
	path := filepath.Join(t.TempDir(), "run.arrow")
	must(record.Run(t.Context(), m, path, sim.Options{}, o))
	traces := must(table.Load(o.Files(path).Traces))
	voltage, intensity := traces.Column("voltage_mV").([]float64)[5], traces.Column("intensity_hz").([]float64)[5]
	if !math.IsNaN(voltage) || intensity != 20 {
		t.Errorf("got %g mV and %g Hz", voltage, intensity)
	}
}

func TestANilModelIsAnError(t *testing.T) {
	if _, err := record.Run(t.Context(), nil, "run.arrow", sim.Options{}, record.Options{Sample: 1}); err == nil {
		t.Error("there is no error")
	}
}

func TestConductancesAreExportedInNanosiemens(t *testing.T) {
	m := must(models.Load("../../models/testdata/version3/model.toml", "run.duration=0.2s", "run.warmup=0"))
	o, path := record.Options{Wiring: true, Trace: []uint32{1, 20, 30}}, filepath.Join(t.TempDir(), "run.arrow")
	must(record.Run(t.Context(), m, path, sim.Options{Seed: 5}, o))
	dir := o.Files(path).Wiring
	if text := string(must(os.ReadFile(filepath.Join(dir, "edges-2-B-to-A.csv")))); text !=
		"source,target,weight_nS,delay_s\n0,1,5,0.001\n3,19,2.5,0.002\n" {
		t.Errorf("the edge list is %q", text)
	}
	want := must(spikes.Read(path))
	got, _, err := sim.Simulate(t.Context(), must(models.Load(filepath.Join(dir, "model.toml"))), sim.Options{Seed: 5})
	if err != nil || len(want.Times) < 50 || !slices.Equal(got.Neurons[:50], want.Neurons[:50]) {
		t.Errorf("the exported model starts with other spikes; %v", err)
	}
}
