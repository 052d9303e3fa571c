package sim_test

import (
	"math"
	"slices"
	"testing"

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

func newModel(timing models.Timing, duration float64, populations ...models.Population) *models.Model {
	return &models.Model{Name: "test", Run: models.Run{Duration: duration, Step: 0.1 * ms, Timing: timing}, Populations: populations}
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
	r := recording{Trains: new(spikes.Trains), voltage: make([][]float64, len(o.Trace))}
	o.OnTrace = func(time float64, voltage, _ []float64) error {
		r.traceTimes = append(r.traceTimes, time)
		for i, v := range voltage {
			r.voltage[i] = append(r.voltage[i], v)
		}
		return nil
	}
	n, err := sim.Build(t.Context(), m, o)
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

func wantNear(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %v, want %v ± %.2g", what, got, want, tolerance)
	}
}

// response is the voltage of a LIF neuron a time t after a spike of unit weight.
func response(n *models.Neuron, t float64) float64 {
	if n.TauM == n.TauS {
		return t / n.TauM * math.Exp(-t/n.TauM)
	}
	return n.TauM / (n.TauM - n.TauS) * (math.Exp(-t/n.TauM) - math.Exp(-t/n.TauS))
}

// mixedModel has every kind of neuron, wiring rule and storage, and constant
// input only. Its first population spans several blocks and tiles.
func mixedModel(timing models.Timing, duration float64) *models.Model {
	m := newModel(timing, duration, population("a", 2700, lif), population("b", 600, glmExp), population("c", 530, glmErf), population("d", 5, lif))
	m.Populations[0].Neuron.Initial = fixed(17)
	m.Populations[3].Neuron.TauS = lif.TauM
	m.Inputs = []models.Input{constant(0, fixed(24)), constant(1, fixed(-1)), constant(3, fixed(28))}
	m.Projections = []models.Projection{
		{From: 0, To: 0, Rule: models.Bernoulli, Probability: 0.05, Weight: fixed(-0.3), Delay: fixed(1.5 * ms), NoAutapses: true},
		{From: 0, To: 1, Rule: models.FixedIndegree, Indegree: 100, Weight: fixed(0.1), Delay: fixed(0.7 * ms)},
		{From: 0, To: 2, Rule: models.Bernoulli, Probability: 0.004, Weight: fixed(0.5), Delay: uniform(0.5*ms, 9*ms)},
		{From: 1, To: 0, Rule: models.Bernoulli, Probability: 0.1, Weight: normal(0.1, 0.05, 0), Delay: normal(1*ms, 0.2*ms, 0.4*ms)},
		{From: 1, To: 1, Rule: models.FixedTotal, Total: 30000, Weight: fixed(-0.3), Delay: fixed(1 * ms)},
		{From: 1, To: 2, Rule: models.FixedIndegree, Indegree: 40, Weight: uniform(0, 0.4), Delay: fixed(0.8 * ms)},
		{From: 2, To: 0, Rule: models.Bernoulli, Probability: 0.2, Weight: fixed(0.03), Delay: fixed(0.6 * ms)},
		{From: 2, To: 2, Rule: models.Bernoulli, Probability: 0.1, Weight: fixed(-0.2), Delay: fixed(2 * ms)},
		{From: 2, To: 3, Rule: models.Bernoulli, Probability: 0.3, Weight: normal(-0.01, 0.01, 0), Delay: fixed(2 * ms)},
		{From: 2, To: 0, Rule: models.Bernoulli, Probability: 0.002, Weight: normal(0.2, 1e-5, 0), Delay: fixed(0.9 * ms)},
		{From: 0, To: 1, Rule: models.FixedIndegree, Indegree: 3, Weight: fixed(-0.123456789), Delay: fixed(1.1 * ms)},
		{From: 3, To: 3, Rule: models.EdgeList, Edges: []models.Edge{{Source: 4, Target: 0, Weight: 1e-3, Delay: 3 * ms}, {Source: 1, Target: 0, Weight: -2, Delay: 1.234 * ms}}},
	}
	return m
}
