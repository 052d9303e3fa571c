package sim_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// arrivalsAt works out from spikes and wiring what each neuron has received, in order.
func (r recording) arrivalsAt(m *models.Model) map[uint32][]arrival {
	times, inputs := map[uint32][]float64{}, map[uint32][]arrival{}
	for i, neuron := range r.Trains.Neurons {
		times[neuron] = append(times[neuron], r.Times[i])
	}
	for _, e := range r.edges {
		for _, time := range times[e.Source] {
			if time += e.Delay; m.Run.Timing == models.Grid {
				time = math.Round(time/m.Run.Step) / math.Round(1/m.Run.Step)
			}
			inputs[e.Target] = append(inputs[e.Target], arrival{time: time, weight: e.Weight})
		}
	}
	for _, list := range inputs {
		slices.SortFunc(list, func(a, b arrival) int { return cmp.Compare(a.time, b.time) })
	}
	return inputs
}

func plainCopy(m *models.Model, neuron uint32) *plainNeuron {
	p := populationOf(m, neuron)
	n := &plainNeuron{Neuron: &m.Populations[p].Neuron, voltage: m.Populations[p].Neuron.Initial.Mean}
	for _, input := range m.Inputs {
		if input.To == p {
			n.mean += input.Mean.Mean
		}
	}
	return n
}

// follow takes a neuron to a time, through the arrivals up to then, and returns the others.
func (n *plainNeuron) follow(inputs []arrival, until float64) []arrival {
	move := n.moveTo
	if n.Kind != models.LIF {
		move = func(time float64) {
			n.voltage, n.time = n.mean+(n.voltage-n.mean)*math.Exp(-(time-n.time)/n.TauM), time
		}
	}
	for ; len(inputs) > 0 && inputs[0].time <= until; inputs = inputs[1:] {
		if move(inputs[0].time); n.Kind == models.LIF {
			n.current += inputs[0].weight
		} else {
			n.voltage += inputs[0].weight
		}
	}
	move(until)
	return inputs
}

func TestVoltagesFollowFromSpikesAndWiring(t *testing.T) {
	for timing, tolerance := range map[models.Timing]float64{models.Grid: 2e-4, models.Exact: 1e-9} {
		m := mixedModel(timing, 0.15)
		traced := []uint32{2699, 0, 511, 512, 1500, 2048, 2700, 3211, 3212, 3299, 3300, 3829, 3830, 3834}
		r := record(t, m, sim.Options{Seed: 1, Threads: 3, Trace: traced})
		wantNear(t, "the number of traced steps", float64(len(r.traceTimes)), 1500, 0)
		if slices.Min(r.Rates) < 3 {
			t.Fatalf("the rates %v are too low to test delivery", r.Rates)
		}
		received := r.arrivalsAt(m)
		for column, neuron := range traced {
			n, inputs, own := plainCopy(m, neuron), received[neuron], r.timesOf(neuron)
			for step, time := range r.traceTimes {
				if n.Kind == models.LIF && len(own) > 0 && own[0] <= time {
					inputs = n.follow(inputs, own[0])
					if n.voltage < n.Threshold-tolerance {
						t.Fatalf("%s: neuron %d fires at %v mV", timing, neuron, n.voltage)
					}
					n.voltage, n.free, own = n.Reset, own[0]+n.Refractory, own[1:]
				}
				inputs = n.follow(inputs, time)
				wantNear(t, fmt.Sprintf("%s: the voltage of neuron %d at %v s", timing, neuron, time), r.voltage[column][step], n.voltage, tolerance)
				if n.Kind == models.LIF && n.voltage > n.Threshold+tolerance {
					t.Fatalf("%s: neuron %d does not fire at %v mV", timing, neuron, n.voltage)
				}
			}
		}
	}
}

func TestSameSpikesOnAnyThreadsAndPath(t *testing.T) {
	for _, timing := range timings {
		m := mixedModel(timing, 0.04)
		m.Inputs = append(m.Inputs,
			models.Input{To: 0, Kind: models.Poisson, Sources: 4000, Rate: 10, Weight: 0.01},
			models.Input{To: 1, Kind: models.Poisson, Sources: 100, Rate: 10, Weight: -0.1},
			models.Input{To: 2, Kind: models.Gaussian, Mean: models.NormalValue(0, 2), Noise: models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 5, Tau: 2 * ms}},
			constant(0, uniform(-3, 1)))
		run := func(o sim.Options) []any {
			trains, _, err := sim.Simulate(t.Context(), m, o)
			if err != nil {
				t.Fatal(err)
			}
			return []any{trains.Times, trains.Neurons}
		}
		want := fmt.Sprint(run(sim.Options{Seed: 7, Threads: 1}))
		for _, o := range []sim.Options{{Threads: 2}, {Threads: 3}, {Threads: 8}, {Trace: []uint32{3, 3000}, OnTrace: func(float64, []float64, []float64) error { return nil }}} {
			if o.Seed = 7; fmt.Sprint(run(o)) != want {
				t.Errorf("%s: the spikes differ with %d threads and %d traces", timing, o.Threads, len(o.Trace))
			}
		}
		for _, path := range kernel.Supported() {
			if t.Setenv("SPIKEFIELD_KERNEL", path.String()); fmt.Sprint(run(sim.Options{Seed: 7})) != want {
				t.Errorf("%s: the spikes differ on the %v path", timing, path)
			}
		}
		if fmt.Sprint(run(sim.Options{Seed: 8})) == want {
			t.Errorf("%s: another seed gives the same spikes", timing)
		}
	}
}

func intensity(n *models.Neuron, voltage float64) float64 {
	if n.Kind == models.GLMExp {
		return n.C1 * math.Exp(n.C2*(voltage-n.Threshold))
	}
	return n.C1 * (1 + math.Erf(n.C2*(voltage-n.Threshold)/math.Sqrt2)) / 2
}

// wantUnitExponential applies the Kolmogorov–Smirnov test at a level of 10⁻⁴.
func wantUnitExponential(t *testing.T, what string, xs []float64) {
	t.Helper()
	n := float64(len(xs))
	if n < 2000 {
		t.Fatalf("%s: only %v intervals", what, n)
	}
	wantNear(t, what+": the serial correlation", stat.Correlation(xs[1:], xs[:len(xs)-1], nil), 0, 4/math.Sqrt(n))
	slices.Sort(xs)
	for i, x := range xs {
		wantNear(t, what+": the distribution function", (float64(i)+0.5)/n, -math.Expm1(-x), 2.23/math.Sqrt(n))
	}
}

func TestExactGLMSpikesPassTimeRescaling(t *testing.T) {
	// With strong, nearly cancelling inputs the slice's bound is far too high, which takes the other way of thinning.
	for name, c := range map[string]struct {
		neuron models.Neuron
		weight float64
	}{"exp": {glmExp, 0.7}, "erf": {glmErf, 3}, "strong": {glmExp, 80}} {
		m := newModel(models.Exact, 2, population("drive", 20, glmExp), population("tested", 80, c.neuron))
		m.Projections = []models.Projection{
			{From: 0, To: 1, Rule: models.Bernoulli, Probability: 0.9, Weight: fixed(c.weight), Delay: fixed(1.03 * ms)},
			{From: 1, To: 1, Rule: models.Bernoulli, Probability: 0.1, Weight: normal(-0.5, 0.1, 0), Delay: uniform(1*ms, 2*ms)},
		}
		if name == "strong" {
			m.Populations[0], m.Inputs, m.Projections[0].Probability = population("drive", 1, lif), []models.Input{constant(0, fixed(40))}, 1
			m.Projections = append(m.Projections, models.Projection{From: 0, To: 1, Rule: models.Bernoulli, Probability: 1, Weight: fixed(-c.weight), Delay: fixed(1.045 * ms)})
		}
		r := record(t, m, sim.Options{Seed: 1})
		received := r.arrivalsAt(m)
		var intervals []float64
		integral := 0.0 // runs on from neuron to neuron, so that no long interval is cut off
		for neuron := firstNeuron(m, 1); int(neuron) < m.Neurons(); neuron++ {
			n, inputs := plainCopy(m, neuron), received[neuron]
			for _, spike := range append(r.timesOf(neuron), m.Run.Duration) {
				for n.time < spike {
					until := min(spike, n.time+0.5*ms)
					if len(inputs) > 0 {
						until = min(until, inputs[0].time)
					}
					span := until - n.time
					integral += span * intensity(n.Neuron, n.voltage*math.Exp(-span/2/n.TauM))
					inputs = n.follow(inputs, until)
				}
				if spike < m.Run.Duration {
					intervals, integral = append(intervals, integral), 0
				}
			}
		}
		wantUnitExponential(t, name, intervals)
	}
}

func TestGLMCountsArePoissonAtAnyRate(t *testing.T) {
	skipIfShort(t)
	for _, timing := range timings {
		for _, c := range []struct {
			rate, duration float64
			size           int
		}{{0.02, 4, 5000}, {20, 0.5, 3000}, {30000, 2 * ms, 3000}} {
			n := glmExp
			n.C1, n.Initial = c.rate/math.E, fixed(10)
			m := newModel(timing, c.duration, population("all", c.size, n))
			m.Inputs = []models.Input{constant(0, fixed(10))}
			counts := make([]float64, c.size)
			for _, neuron := range record(t, m, sim.Options{Seed: 1}).Trains.Neurons {
				counts[neuron]++
			}
			want, size := c.rate*c.duration, float64(c.size)
			mean, variance := stat.MeanVariance(counts, nil)
			wantNear(t, "the mean count", mean, want, 4*math.Sqrt(want/size))
			wantNear(t, "its variance", variance, want, 4*math.Sqrt((want+2*want*want)/size))
		}
	}
}

// freeVoltages returns the voltages of independent LIF neurons that cannot
// fire, at times far enough apart to be independent.
func freeVoltages(t *testing.T, timing models.Timing, n models.Neuron, input models.Input) []float64 {
	n.Threshold, n.TauM = 1e6, 5*ms
	m := newModel(timing, 0.2, population("free", 600, n))
	m.Run.Warmup, m.Inputs = 0.05, []models.Input{input}
	var voltages []float64
	steps := 0
	_, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 1, Trace: sequence(600), OnTrace: func(_ float64, v, _ []float64) error {
		if steps++; steps%250 == 0 {
			voltages = append(voltages, v...)
		}
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	return voltages
}

func wantMoments(t *testing.T, what string, xs []float64, mean, variance float64) {
	t.Helper()
	gotMean, gotVariance := stat.MeanVariance(xs, nil)
	n := float64(len(xs))
	wantNear(t, what+": the mean", gotMean, mean, 4*math.Sqrt(variance/n))
	wantNear(t, what+": the variance", gotVariance, variance, 4*variance*math.Sqrt(2/n))
}

func TestExternalInputGivesTheFreeVoltageOfTheClosedForm(t *testing.T) {
	skipIfShort(t)
	const tauM, tauS = 5 * ms, 2 * ms
	n := lif
	n.TauS = tauS
	for _, timing := range timings {
		for _, sources := range []int{500, 4000} { // the larger takes two draws a step
			rate := 10 * float64(sources)
			voltages := freeVoltages(t, timing, n, models.Input{Kind: models.Poisson, Sources: sources, Rate: 10, Weight: 0.1})
			wantMoments(t, "Campbell's theorem", voltages, 0.1*rate*tauM, 0.01*rate*tauM*tauM/(2*(tauM+tauS)))
		}
		white := models.Noise{Kind: models.Tabulated, Frequencies: []float64{0, 1}, Density: []float64{0.1, 0.1}}
		wantMoments(t, "white noise", freeVoltages(t, timing, n, models.Input{Kind: models.Gaussian, Mean: fixed(3), Noise: white}), 3, 0.1/(2*(tauM+tauS)))
		coloured := models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 4, Tau: 3 * ms}
		wantMoments(t, "coloured noise", freeVoltages(t, timing, glmExp, models.Input{Kind: models.Gaussian, Noise: coloured}), 0, 16*coloured.Tau/(coloured.Tau+tauM))
	}
}

func TestEachNeuronHasItsOwnConstantInput(t *testing.T) {
	for _, timing := range timings {
		for _, n := range []models.Neuron{lif, glmErf} {
			voltages := freeVoltages(t, timing, n, constant(0, models.NormalValue(5, 2)))
			wantMoments(t, "the constant input", voltages[len(voltages)-600:], 5, 4)
		}
	}
}
