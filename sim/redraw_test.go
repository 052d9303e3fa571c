package sim_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// total connects the first population to another.
func total(to int, synapses int64, weight, delay models.Value) models.Projection {
	return models.Projection{To: to, Rule: models.FixedTotal, Total: synapses, Weight: weight, Delay: delay}
}

// withoutIndegrees returns a model in which every projection but the edge lists can be redrawn.
func withoutIndegrees(m *models.Model) *models.Model {
	for i := range m.Projections {
		if p := &m.Projections[i]; p.Rule == models.FixedIndegree {
			p.Rule, p.Total, p.Indegree, p.Multapses = models.FixedTotal, int64(m.Synapses(p)), 0, false
			p.NoAutapses = p.From == p.To
		}
	}
	return m
}

// volleyModel starts with all neurons firing at once. That is more spikes than a matrix's kernel
// takes, and more events than a queue holds.
func volleyModel() *models.Model {
	m := newModel(models.Grid, 0.03, population("a", 1500, lif), population("b", 700, split(lif)))
	m.Populations[0].Neuron.Initial = fixed(lif.Threshold + 1)
	m.Inputs = []models.Input{poisson(0, 2e4, 0.07), poisson(1, 2e4, 0.07)}
	m.Projections = []models.Projection{
		bernoulli(0, 0, 0.3, fixed(-0.0123), fixed(ms)), bernoulli(0, 1, 0.2, fixed(0.011), fixed(0.3*ms)),
		total(0, 3e5, normal(0.01, 0.003, 0), uniform(ms, 1.3*ms)),
		total(1, 2e5, uniform(-0.02, 0.03), fixed(2*ms)),
	}
	return m
}

func areas(t testing.TB, areas int, scale, duration float64) *models.Model {
	file, err := models.Parse("areas", zoo.Areas(areas, scale), ".")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	m.Run.Warmup, m.Run.Duration = 0, duration
	return m
}

func wantSameRun(t *testing.T, got, want recording) {
	t.Helper()
	if len(want.Times) < 100 {
		t.Fatalf("%d spikes are too few to tell", len(want.Times))
	}
	if !slices.Equal(got.Times, want.Times) || !slices.Equal(got.Trains.Neurons, want.Trains.Neurons) ||
		!slices.EqualFunc(got.voltage, want.voltage, slices.Equal) {
		t.Errorf("on %d threads and the %s path, the spikes or voltages differ", got.Threads, got.Kernel)
	}
	if !slices.Equal(got.edges, want.edges) || got.Synapses != want.Synapses {
		t.Errorf("the wirings differ, with %d and %d synapses", got.Synapses, want.Synapses)
	}
}

func TestRedrawnSynapsesGiveTheBitsOfStoredOnes(t *testing.T) {
	cases := map[string]*models.Model{
		"volley": volleyModel(), "areas": areas(t, 2, 0.006, 0.1),
		"nothing stored": withoutIndegrees(drivenModel(models.Grid, split(lif))),
	}
	for name, neuron := range synapses {
		cases[name] = drivenModel(models.Grid, neuron)
	}
	for i, name := range slices.Sorted(maps.Keys(combinations())) {
		if i%3 == 0 {
			cases[name] = withoutIndegrees(partsModel(combinations()[name]))
		}
	}
	for name, m := range cases {
		t.Run(name, func(t *testing.T) {
			o := sim.Options{Seed: 5, Threads: 1, Trace: sim.Sample(m, 5, 1)}
			want := record(t, m, o)
			for i, path := range kernel.Supported() {
				t.Setenv("SPIKEFIELD_KERNEL", path.String())
				o.Threads = []int{3, 1, 8}[i]
				wantSameRun(t, recordBuilt(t, sim.BuildRedrawn, m, o), want)
			}
		})
	}
}

func TestRedrawnSynapsesReachRangesAndShardsBeyondSixteenBits(t *testing.T) {
	m := newModel(models.Grid, 10*ms, population("few", 300, poissonSource(300, models.Span{})),
		population("many", 270000, lif))
	m.Projections = []models.Projection{
		total(1, 6e5, uniform(1, 2), uniform(ms, 2*ms)), indegree(0, 1, 2, uniform(1, 2), uniform(ms, 2*ms)),
	}
	o := sim.Options{Seed: 1, Threads: 2, Trace: sim.Sample(m, 60, 1)[60:]}
	got := recordBuilt(t, sim.BuildRedrawn, m, o)
	wantSameRun(t, got, record(t, m, o))
	wantVoltagesOfPlainNeurons(t, m, got, o.Trace, 2e-4)
}

func TestRedrawnSynapsesAreSummedAndServeEachTrial(t *testing.T) {
	m := mixedModel(models.Grid, 10*ms, split(lif))
	var sums [2][]float64
	var rates [2][]float64
	for i, build := range []builder{sim.Build, sim.BuildRedrawn} {
		n, err := build(t.Context(), m, sim.Options{Seed: 2, Threads: 3})
		if err != nil {
			t.Fatal(err)
		}
		defer n.Close()
		values := make([]float64, m.Neurons())
		for k := range values {
			values[k] = float64(k % 17)
		}
		sums[i] = make([]float64, m.Neurons())
		n.SumInputs(values, sums[i])
		for range 2 {
			result, err := n.Run(t.Context(), new(spikes.Trains))
			if err != nil {
				t.Fatal(err)
			}
			rates[i] = append(rates[i], result.Rates...)
			n.NextTrial()
		}
	}
	if !slices.Equal(rates[0], rates[1]) {
		t.Errorf("two trials have the rates %v when stored, and %v when redrawn", rates[0], rates[1])
	}
	for k, sum := range sums[0] {
		// A stored weight that is not drawn may be off by 10⁻⁵, and these are about half of all.
		wantNear(t, "a sum of inputs", sums[1][k], sum, 1e-5*(math.Abs(sum)+100))
	}
}

func TestTheMemoryDecidesWhetherSynapsesAreStored(t *testing.T) {
	m := newModel(models.Grid, 0.01, population("all", 3000, glmExp))
	m.Projections = []models.Projection{bernoulli(0, 0, 0.2, normal(-0.01, 0.002, 0), uniform(ms, 2*ms))}
	redrawn := func(r recording) bool {
		return slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, "drawn anew") })
	}
	o := sim.Options{Seed: 1, Threads: 2, Trace: []uint32{0}, Memory: math.MaxInt64}
	o.OnTrace = func(float64, []float64, []float64) error { return nil }
	o.Memory, _ = sim.MemoryWith(m, o)
	o.Memory++
	stored := record(t, m, o)
	o.Memory -= 2
	short := record(t, m, o)
	if wantSameRun(t, short, stored); redrawn(stored) || !redrawn(short) {
		t.Errorf("with enough memory the notes are %q, and with too little %q", stored.Notes, short.Notes)
	}
	if less, redraws := sim.MemoryWith(m, o); less > o.Memory || !redraws {
		t.Errorf("in %d bytes the estimate is %d", o.Memory, less)
	}

	_, err := sim.Build(t.Context(), smallGLM(t, "N_E=1e7"), sim.Options{Threads: 2, Memory: 1e12})
	wantError(t, err, sim.ErrTooLarge, "many hours")

	m.Run.Timing = models.Exact
	_, err = sim.Build(t.Context(), m, o)
	wantError(t, err, sim.ErrTooLarge, "use grid timing")
	m.Run.Timing, m.Projections = models.Grid, []models.Projection{indegree(0, 0, 400, uniform(0, 1), fixed(ms))}
	m.Populations[0].Size = 1e5
	_, err = sim.Build(t.Context(), m, o)
	wantError(t, err, sim.ErrTooLarge, "by probability or total")
}
