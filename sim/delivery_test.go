package sim_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// arrivalsAt works out from spikes and wiring what each neuron has received, in order.
func (r recording) arrivalsAt(m *models.Model) map[uint32][]arrival {
	times, inputs := map[uint32][]float64{}, map[uint32][]arrival{}
	for i, neuron := range r.Trains.Neurons {
		times[neuron] = append(times[neuron], r.Times[i])
	}
	for _, e := range r.edges {
		for _, time := range times[e.Source] {
			inputs[e.Target] = append(inputs[e.Target], arrival{time: asKept(m, time+e.Delay), weight: e.Weight})
		}
	}
	for _, list := range inputs {
		slices.SortFunc(list, byTime)
	}
	return inputs
}

func byTime(a, b arrival) int { return cmp.Compare(a.time, b.time) }

// follow takes a neuron to a time, through the arrivals up to then, and returns the others.
func (n *plainNeuron) follow(inputs []arrival, until float64) []arrival {
	for ; len(inputs) > 0 && inputs[0].time <= until+sameInstant; inputs = inputs[1:] {
		n.receive(inputs[0])
	}
	n.moveTo(until)
	return inputs
}

// wantVoltagesOfPlainNeurons gives each traced neuron's input to a plain one,
// and checks that it has the same voltage, and fires when that reaches threshold.
func wantVoltagesOfPlainNeurons(t rapid.TB, m *models.Model, r recording, traced []uint32, tolerance float64) {
	received := r.arrivalsAt(m)
	for column, neuron := range traced {
		n, changes := plainCopy(m, neuron)
		if n.Kind == models.PoissonSource {
			continue
		}
		inputs, own := slices.Concat(changes, received[neuron]), r.timesOf(neuron)
		slices.SortStableFunc(inputs, byTime)
		for step, time := range r.traceTimes {
			if n.Kind == models.LIF && len(own) > 0 && own[0] <= time {
				if inputs = n.follow(inputs, own[0]); !(n.voltage >= n.Threshold-tolerance) {
					t.Fatalf("%s: neuron %d fires at %v mV", m.Run.Timing, neuron, n.voltage)
				}
				n.fire(own[0])
				own = own[1:]
			}
			inputs = n.follow(inputs, time)
			if got := r.voltage[column][step]; !(math.Abs(got-n.voltage) <= tolerance) {
				t.Fatalf("%s: neuron %d has %v mV at %v s, want %v", m.Run.Timing, neuron, got, time, n.voltage)
			}
			if n.Kind == models.LIF && !(n.voltage <= n.Threshold+tolerance) {
				t.Fatalf("%s: neuron %d does not fire at %v mV", m.Run.Timing, neuron, n.voltage)
			}
		}
	}
}

func TestVoltagesFollowFromSpikesAndWiring(t *testing.T) {
	traced := []uint32{2699, 0, 511, 512, 1500, 2048, 2700, 3211, 3212, 3299, 3300, 3829, 3830, 3834}
	for name, neuron := range synapses {
		t.Run(name, func(t *testing.T) {
			for timing, tolerance := range map[models.Timing]float64{models.Grid: 2e-4, models.Exact: 1e-9} {
				m := mixedModel(timing, 0.15, neuron)
				r := record(t, m, sim.Options{Seed: 1, Threads: 3, Trace: traced})
				wantNear(t, "the number of traced steps", float64(len(r.traceTimes)), 1500, 0)
				if !(slices.Min(r.Rates) >= 3) {
					t.Fatalf("the rates %v are too low to test delivery", r.Rates)
				}
				wantVoltagesOfPlainNeurons(t, m, r, traced, tolerance)
			}
		})
	}
}

// drivenModel is the mixed model with every kind of random input.
func drivenModel(timing models.Timing, first models.Neuron) *models.Model {
	m, pulse := mixedModel(timing, 0.03, first), models.Span{Start: 10 * ms, Stop: 15 * ms}
	coloured := gaussian(2, models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 5, Tau: 2 * ms})
	coloured.Mean = models.NormalValue(0, 2)
	m.Inputs = append(m.Inputs, poisson(0, 4e4, 0.01), poisson(1, 1000, -0.1), coloured, constant(0, uniform(-3, 1)),
		during(pulse, poisson(0, 1e5, -0.001)), during(pulse, constant(1, logNormal(1, 1))))
	if first.Kinetics().Instantaneous() {
		m.Inputs = append(m.Inputs, during(pulse, whiteNoise(2, first.TauM)))
	}
	return m
}

func TestSameSpikesOnAnyThreadsAndPath(t *testing.T) {
	for name, neuron := range synapses {
		for _, timing := range timings {
			t.Run(fmt.Sprint(name, " ", timing), func(t *testing.T) {
				m := drivenModel(timing, neuron)
				run := func(o sim.Options) *spikes.Trains {
					o.Seed, o.OnTrace = cmp.Or(o.Seed, 7), func(float64, []float64, []float64) error { return nil }
					trains, _, err := sim.Simulate(t.Context(), m, o)
					if err != nil {
						t.Fatal(err)
					}
					return trains
				}
				want := run(sim.Options{Threads: 1})
				same := func(o sim.Options) bool {
					got := run(o)
					return slices.Equal(got.Times, want.Times) && slices.Equal(got.Neurons, want.Neurons)
				}
				for _, o := range []sim.Options{
					{Threads: 3}, {Threads: 8}, {Threads: 2, Trace: []uint32{3, 3000, 4000}},
				} {
					if !same(o) {
						t.Errorf("the spikes differ with %d threads and %d traces", o.Threads, len(o.Trace))
					}
				}
				if same(sim.Options{Seed: 8, Threads: 1}) {
					t.Error("another seed gives the same spikes")
				}
				for _, path := range kernel.Supported() {
					if t.Setenv("SPIKEFIELD_KERNEL", path.String()); !same(sim.Options{Threads: 1}) {
						t.Errorf("the spikes differ on the %v path", path)
					}
				}
			})
		}
	}
}
