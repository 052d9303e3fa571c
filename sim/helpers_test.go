package sim_test

import (
	"context"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

const ms = 1e-3

var (
	timings = []models.Timing{models.Grid, models.Exact}
	lif     = models.Neuron{Kind: models.LIF, TauM: 20 * ms, TauS: 5 * ms, Refractory: 2 * ms, Threshold: 20}
	glmExp  = models.Neuron{Kind: models.GLMExp, TauM: 20 * ms, C1: 30, C2: 0.1}
	glmErf  = models.Neuron{Kind: models.GLMErf, TauM: 10 * ms, C1: 200, C2: 0.1, Threshold: 8}
)

// skipIfShort leaves out a test that needs many samples, which takes minutes under emulation.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("needs many samples")
	}
}

func fixed(x float64) models.Value { return models.Value{Mean: x} }

func uniform(low, high float64) models.Value {
	return models.Value{Kind: models.Uniform, Min: low, Max: high}
}

// normal keeps the sign of its mean and stays at least floor away from zero.
func normal(mean, sd, floor float64) models.Value {
	v := models.NormalValue(mean, sd)
	if mean > 0 {
		v.Min = floor
	} else {
		v.Max = -floor
	}
	return v
}

func logNormal(mean, sd float64) models.Value {
	return models.Value{Kind: models.LogNormal, Mean: mean, SD: sd}
}

func instantaneous(n models.Neuron) models.Neuron {
	n.TauS = 0
	return n
}

func split(n models.Neuron) models.Neuron {
	n.TauS, n.TauSInhibitory = 2*ms, 7*ms
	return n
}

func poissonSource(rate float64, active models.Span) models.Neuron {
	return models.Neuron{Kind: models.PoissonSource, Rate: rate, Active: active}
}

func during(active models.Span, input models.Input) models.Input {
	input.Active = active
	return input
}

func poisson(to int, rate, weight float64) models.Input {
	return models.Input{To: to, Kind: models.Poisson, Sources: 1, Rate: rate, Weight: weight}
}

func gaussian(to int, noise models.Noise) models.Input {
	return models.Input{To: to, Kind: models.Gaussian, Noise: noise}
}

// whiteNoise goes to the first population, whose membrane has the time constant tauM.
func whiteNoise(amplitude, tauM float64) models.Input {
	return gaussian(0, models.Noise{Kind: models.White, SD: amplitude, Tau: tauM})
}

func newModel(timing models.Timing, duration float64, populations ...models.Population) *models.Model {
	run := models.Run{Duration: duration, Step: 0.1 * ms, Timing: timing}
	return &models.Model{Name: "test", Run: run, Populations: populations}
}

func population(name string, size int, neuron models.Neuron) models.Population {
	return models.Population{Name: name, Size: size, Neuron: neuron}
}

func constant(to int, mean models.Value) models.Input {
	return models.Input{To: to, Kind: models.Constant, Mean: mean}
}

func load(t testing.TB, name string, settings ...string) *models.Model {
	t.Helper()
	m, err := models.Load(name, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// recording is all that a run shows. Edges number their neurons through the network.
type recording struct {
	*spikes.Trains
	*sim.Result
	edges      []models.Edge
	traceTimes []float64
	voltage    [][]float64 // for each traced neuron
}

func record(t testing.TB, m *models.Model, o sim.Options) recording {
	t.Helper()
	return recordBuilt(t, sim.Build, m, o)
}

type builder func(context.Context, *models.Model, sim.Options) (*sim.Network, error)

func recordBuilt(t testing.TB, build builder, m *models.Model, o sim.Options) recording {
	t.Helper()
	r := recording{Trains: new(spikes.Trains), voltage: make([][]float64, len(o.Trace))}
	o.OnTrace = func(time float64, voltage, _ []float64) error {
		r.traceTimes = append(r.traceTimes, time)
		for i, v := range voltage {
			r.voltage[i] = append(r.voltage[i], v)
		}
		return nil
	}
	n, err := build(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	if r.Result, err = n.Run(t.Context(), r.Trains); err != nil {
		t.Fatal(err)
	}
	for i, p := range m.Projections {
		for e := range n.Edges(i) {
			e.Source, e.Target = e.Source+firstNeuron(m, p.From), e.Target+firstNeuron(m, p.To)
			if o.Trace == nil || slices.Contains(o.Trace, e.Target) {
				r.edges = append(r.edges, e)
			}
		}
	}
	return r
}

func firstNeuron(m *models.Model, population int) uint32 {
	return uint32((&models.Model{Populations: m.Populations[:population]}).Neurons())
}

func populationOf(m *models.Model, neuron uint32) int {
	i := 0
	for neuron >= firstNeuron(m, i+1) {
		i++
	}
	return i
}

func (r recording) timesOf(neuron uint32) []float64 {
	var times []float64
	for i, n := range r.Trains.Neurons {
		if n == neuron {
			times = append(times, r.Times[i])
		}
	}
	return times
}

func sequence(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}

func wantNear(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %v, want %v ± %.2g", what, got, want, tolerance)
	}
}

// response is the voltage of a LIF neuron a time t after a spike of unit weight.
func response(tauM, tauS, t float64) float64 {
	if tauM == tauS {
		return t / tauM * math.Exp(-t/tauM)
	}
	return tauM / (tauM - tauS) * (math.Exp(-t/tauM) - math.Exp(-t/tauS))
}

func bernoulli(from, to int, probability float64, weight, delay models.Value) models.Projection {
	return models.Projection{
		From: from, To: to, Rule: models.Bernoulli, Probability: probability, Weight: weight, Delay: delay,
	}
}

func indegree(from, to, indegree int, weight, delay models.Value) models.Projection {
	return models.Projection{
		From: from, To: to, Rule: models.FixedIndegree, Indegree: indegree, Weight: weight, Delay: delay,
	}
}

// synapses is a LIF neuron for each kind of kinetics.
var synapses = map[string]models.Neuron{"one": lif, "split": split(lif), "instantaneous": instantaneous(lif)}

// mixedModel has every kind of neuron, wiring rule and storage, and constant
// input only, some of which starts and stops. Its first population, of the given
// LIF neurons, spans several blocks and tiles.
func mixedModel(timing models.Timing, duration float64, first models.Neuron) *models.Model {
	first.Initial = fixed(17)
	m := newModel(timing, duration,
		population("a", 2700, first), population("b", 600, glmExp), population("c", 530, glmErf),
		population("d", 5, lif),
		population("sources", 520, poissonSource(40, models.Span{Start: 0.13 * duration, Stop: 0.77 * duration})))
	m.Populations[3].Neuron.TauS = lif.TauM
	m.Inputs = []models.Input{constant(0, fixed(24)), constant(1, fixed(-1)), constant(3, fixed(28))}
	for to := range 4 {
		m.Inputs = append(m.Inputs,
			during(models.Span{Start: 0.3123 * duration, Stop: 0.6 * duration}, constant(to, fixed(4))),
			during(models.Span{Stop: 0.3124 * duration}, constant(to, fixed(1))))
	}
	edges := []models.Edge{{Source: 4, Weight: 1e-3, Delay: 3 * ms}, {Source: 1, Weight: -2, Delay: 1.234 * ms}}
	m.Projections = []models.Projection{
		bernoulli(0, 0, 0.05, fixed(-0.3), fixed(1.5*ms)),
		indegree(0, 1, 100, fixed(0.1), fixed(0.7*ms)),
		bernoulli(0, 2, 0.004, fixed(0.5), uniform(0.5*ms, 9*ms)),
		bernoulli(1, 0, 0.1, normal(0.1, 0.05, 0), normal(1*ms, 0.2*ms, 0.4*ms)),
		{From: 1, To: 1, Rule: models.FixedTotal, Total: 30000, Weight: fixed(-0.3), Delay: fixed(1 * ms)},
		indegree(1, 2, 40, uniform(0, 0.4), fixed(0.8*ms)),
		bernoulli(2, 0, 0.2, fixed(0.03), fixed(0.6*ms)),
		bernoulli(2, 2, 0.1, fixed(-0.2), fixed(2*ms)),
		bernoulli(2, 3, 0.3, normal(-0.01, 0.01, 0), fixed(2*ms)),
		bernoulli(2, 0, 0.002, normal(0.2, 1e-5, 0), fixed(0.9*ms)),
		indegree(0, 1, 3, fixed(-0.123456789), fixed(1.1*ms)),
		{From: 3, To: 3, Rule: models.EdgeList, Edges: edges},
		bernoulli(1, 0, 0.01, logNormal(-0.1, 0.05), fixed(1*ms)),
		indegree(1, 0, 5, logNormal(-0.1, 0.3), fixed(1.2*ms)),
		indegree(4, 0, 40, logNormal(0.05, 0.1), uniform(1*ms, 20*ms)),
		bernoulli(4, 1, 0.1, fixed(0.1), fixed(0.5*ms)),
		// Short rows with spread delays, for which the bands must be wide.
		bernoulli(0, 0, 0.01, fixed(0.15), uniform(2*ms, 5*ms)),
		indegree(0, 0, 20, normal(-0.2, 0.05, 0), uniform(0.6*ms, 3.5*ms)),
		indegree(0, 2, 50, fixed(0.02), uniform(0.5*ms, 4*ms)),
	}
	m.Projections[0].NoAutapses = true
	if first.Kinetics().Split() { // weights of both signs: packed, and in lists with one delay and with many
		m.Projections = append(m.Projections, bernoulli(1, 0, 0.02, uniform(-0.3, 0.3), fixed(1*ms)),
			indegree(0, 0, 4, uniform(-0.3, 0.3), fixed(1*ms)),
			indegree(0, 0, 4, uniform(-0.3, 0.3), uniform(1*ms, 5*ms)))
	}
	return m
}

// inOwnProcess reports whether the test has a process to itself. If not, it runs
// the test again in one that has, with more variables in its environment.
func inOwnProcess(t *testing.T, environment ...string) bool {
	const mark = "SPIKEFIELD_TEST_CHILD"
	if os.Getenv(mark) != "" {
		return true
	}
	only := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", only, "-test.v")
	child.Env = slices.Concat(os.Environ(), environment, []string{mark + "=1"})
	if output, err := child.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, output)
	} else {
		t.Logf("%s", output)
	}
	return false
}
