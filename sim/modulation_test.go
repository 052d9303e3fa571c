package sim_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func sine(frequency, depth, phase float64) *models.Modulation {
	return &models.Modulation{Kind: models.Sine, Frequency: frequency, Depth: depth, Phase: phase}
}

func table(times []float64, factors ...float64) *models.Modulation {
	return &models.Modulation{Kind: models.Table, Times: times, Factors: factors}
}

func randomSignal(tau, depth float64, number int) *models.Modulation {
	return &models.Modulation{Kind: models.Random, Tau: tau, Depth: depth, Signal: number}
}

func modulated(modulation *models.Modulation, input models.Input) models.Input {
	input.Modulation = modulation
	return input
}

// signalOf returns the first random signal of a run in each step.
func signalOf(m *models.Model, o sim.Options) (values []float64) {
	_, steps := sim.Signals(m, o)
	for _, x := range steps {
		values = append(values, x[0])
	}
	return values
}

// Every way in which an engine keeps a voltage must follow τ V′ = −V + μ f(t) + an input that starts within a step.
func TestVoltageFollowsAModulatedMean(t *testing.T) {
	const mean, tau, omega, depth, phase = 4, 20 * ms, 2 * math.Pi * 40, 1.5, 0.7
	after := func(start, t float64) float64 { return -math.Expm1(-max(t-start, 0) / tau) }
	ramp := func(start, t float64) float64 { return max(t-start, 0) - tau*after(start, t) }
	wave := func(t float64) float64 {
		return depth / math.Hypot(1, omega*tau) * math.Sin(omega*t+phase-math.Atan(omega*tau))
	}
	courses := map[string]struct {
		modulation *models.Modulation
		active     models.Span
		voltage    func(t float64) float64 // over the mean; nil if it follows from the signal
	}{
		"sine": {sine(40, depth, phase), models.Span{},
			func(t float64) float64 { return after(0, t) + wave(t) - wave(0)*math.Exp(-t/tau) }},
		"table": {table([]float64{10 * ms, 30 * ms, 30 * ms}, 0, 2, -1), models.Span{Stop: 45 * ms},
			func(t float64) float64 {
				return (ramp(10*ms, t)-ramp(30*ms, t))/(10*ms) - 3*after(30*ms, t) + after(45*ms, t)
			}},
		"random": {modulation: randomSignal(5*ms, 0.6, 3)},
	}
	adapting := lif
	adapting.Adaptation = []models.Adaptation{{Tau: 50 * ms, Current: 1}}
	shunted := lif
	shunted.DrawnTauM = uniform(tau*(1-1e-9), tau*(1+1e-9))
	eif := lif
	eif.Kind, eif.Slope, eif.Peak = models.EIF, 0.2, 25
	neurons := map[string]models.Neuron{
		"lif": lif, "split": split(lif), "jumps": instantaneous(lif), "glm": glmExp,
		"adapting": adapting, "shunted": shunted, "eif": eif,
	}
	for name, neuron := range neurons {
		for course, c := range courses {
			for _, timing := range timings {
				for _, listed := range []bool{false, true} { // which runs in double precision
					if timing == models.Exact && !neuron.Has(models.Plain) {
						continue
					}
					m := newModel(timing, 60*ms, population("a", 3, neuron))
					o := sim.Options{Trial: 2, Trace: []uint32{2}}
					input, start := constant(0, fixed(mean)), 20*ms
					if listed {
						input.Mean = models.Value{Kind: models.Each, Values: []float64{1, 2, mean}}
					}
					if timing == models.Exact {
						start = 20.03 * ms
					}
					m.Inputs = []models.Input{
						during(c.active, modulated(c.modulation, input)),
						during(models.Span{Start: start}, constant(0, fixed(1))),
					}
					r, signal, want := record(t, m, o), signalOf(m, o), 0.0
					wantNear(t, "the number of steps", float64(len(r.traceTimes)), 600, 0)
					for i, time := range r.traceTimes {
						if c.voltage != nil {
							want = c.voltage(time)
						} else {
							want += (1 + c.modulation.Depth*signal[i] - want) * after(0, m.Run.Step)
						}
						// Holding the factor for a step h errs by about μ·depth·h²ω/(12τ), which is 6·10⁻⁵ mV.
						wantNear(t, fmt.Sprint(name, " ", course, " ", timing, " ", listed, ": the voltage at ", time),
							r.voltage[0][i], mean*want+after(start, time), 2e-4)
					}
				}
			}
		}
	}
}

func TestModulatedConductanceStopsAtZero(t *testing.T) {
	neuron := lif
	neuron.TauS, neuron.Capacitance, neuron.Threshold = 0, 0.2, 100
	neuron.NamedReceptors = models.Receptors{{Name: "ampa", Tau: 1 * ms, Conductance: true, Reversal: 60}}
	m := newModel(models.Grid, 1, population("a", 1, neuron))
	// The factor is 3 at 0.5 s, and below zero from 1.17 s to 1.83 s.
	m.Inputs = []models.Input{modulated(sine(0.5, 2, 0), constant(0, fixed(0.5)))}
	m.Inputs[0].Shares, m.Run.Duration = models.Shares{1}, 1.7
	voltage := record(t, m, sim.Options{Trace: []uint32{0}}).voltage[0]
	wantNear(t, "the highest voltage", slices.Max(voltage), 60*1.5/2.5, 0.02)
	wantNear(t, "the last voltage", voltage[len(voltage)-1], 0, 1e-4)
}

// rateCourses returns modulations of a rate, each with its factor at a time before clipping. That of the random
// one is for a run with the seed 0.
func rateCourses() map[*models.Modulation]func(float64) float64 {
	random := randomSignal(10*ms, 0.8, 1)
	m := newModel(models.Grid, 0.1, population("a", 1, lif))
	m.Inputs = []models.Input{modulated(random, poisson(0, 1, 1))}
	signal := signalOf(m, sim.Options{})
	return map[*models.Modulation]func(float64) float64{
		sine(25, 1.6, 1): func(t float64) float64 { return 1 + 1.6*math.Sin(2*math.Pi*25*t+1) },
		table([]float64{10 * ms, 30 * ms, 30 * ms}, 0, 4, 0.5): func(t float64) float64 {
			if t > 30*ms {
				return 0.5
			}
			return 200 * max(t-10*ms, 0)
		},
		random: func(t float64) float64 { return 1 + 0.8*signal[int(t/(0.1*ms))] },
	}
}

// integral returns that of the positive part of a factor, over a window within a span.
func integral(factor func(float64) float64, active models.Span, from, to float64) (sum float64) {
	const width = 1e-6
	for t := max(from, active.Start) + width/2; t < min(to, active.End()); t += width {
		sum += max(factor(t), 0) * width
	}
	return sum
}

// A neuron that hardly leaks sums its input. In each 10 ms the sums have the mean and the variance of the closed form.
func TestModulatedRatesAndVariancesHaveTheirIntegrals(t *testing.T) {
	skipIfShort(t)
	const neurons, tau, bin = 1500, 1e5, 100 // steps
	counter := models.Neuron{Kind: models.LIF, TauM: tau, Threshold: 1e9}
	active := models.Span{Start: 4 * ms, Stop: 46 * ms}
	for name, c := range map[string]struct {
		input          models.Input
		mean, variance float64 // in a second at the factor 1
	}{
		"few spikes":  {poisson(0, 300, 1), 300, 300},
		"many spikes": {poisson(0, 4e4, 1), 4e4, 4e4}, // from both kinds of table
		"white noise": {whiteNoise(1e3, tau), 0, 1e6 / tau},
	} {
		for modulation, factor := range rateCourses() {
			for _, timing := range timings {
				m := newModel(timing, 50*ms, population("a", neurons, counter))
				m.Inputs = []models.Input{during(active, modulated(modulation, c.input))}
				voltages, step := [][]float64{make([]float64, neurons)}, 0
				o := sim.Options{Trace: sequence(neurons), OnTrace: func(_ float64, voltage, _ []float64) error {
					if step++; step%bin == 0 {
						voltages = append(voltages, slices.Clone(voltage))
					}
					return nil
				}}
				if _, _, err := sim.Simulate(t.Context(), m, o); err != nil {
					t.Fatal(err)
				}
				for i := range 5 {
					what := fmt.Sprint(name, " ", modulation.Kind, " ", timing, ": bin ", i)
					span := integral(factor, active, float64(i)*10*ms, float64(i+1)*10*ms)
					mean, variance := stat.MeanVariance(floats.SubTo(voltages[i], voltages[i+1], voltages[i]), nil)
					want := c.variance * span
					wantNear(t, what+": the mean", mean, c.mean*span, 4.5*math.Sqrt(want/neurons)+1e-3)
					// A Poisson count adds its mean to the variance of its square.
					wantNear(t, what+": the variance", variance, want,
						4.5*math.Sqrt((2*want*want+c.mean*span)/neurons)+1e-6)
				}
			}
		}
	}
}

func TestModulatedSourcesFireAtTheirRate(t *testing.T) {
	const size, rate, bin = 1300, 400, 2 * ms
	active := models.Span{Start: 4 * ms, Stop: 46 * ms}
	for modulation, factor := range rateCourses() {
		var runs []recording
		for _, timing := range timings {
			source := poissonSource(rate, active)
			source.Modulation = modulation
			r := record(t, newModel(timing, 50*ms, population("a", size, source)), sim.Options{})
			counts := make([]float64, 25)
			for _, time := range r.Times {
				counts[int((time-1e-12)/bin)]++
			}
			for i, count := range counts {
				want := size * rate * integral(factor, active, float64(i)*bin, float64(i+1)*bin)
				wantNear(t, fmt.Sprint(modulation.Kind, " ", timing, ": bin ", i), count, want, 4.5*math.Sqrt(want))
			}
			runs = append(runs, r)
		}
		if grid, exact := runs[0].timesOf(700), runs[1].timesOf(700); len(grid) == 0 || !slices.EqualFunc(grid, exact,
			func(a, b float64) bool { return a >= b && a-b <= 0.1*ms }) {
			t.Errorf("%s: a source fires at %v on the grid, and at %v", modulation.Kind, grid, exact)
		}
	}
}

// The means of an Ornstein–Uhlenbeck signal over steps of u·τ have the variance 2(u − 1 + e⁻ᵘ)/u², and k steps
// apart the covariance (2 sinh(u/2)/u)² e^(−ku).
func TestRandomSignalHasItsCovarianceAtAnyStep(t *testing.T) {
	const steps = 100_000
	for _, u := range []float64{0.05, 1, 8} {
		m := newModel(models.Grid, steps*0.1*ms, population("a", 1, lif))
		m.Inputs = []models.Input{modulated(randomSignal(0.1*ms/u, 1, 0), constant(0, fixed(1)))}
		x, variance := signalOf(m, sim.Options{}), 2*(u+math.Expm1(-u))/(u*u)
		tolerance := 4.5 * variance * math.Sqrt(2*(1+1/u)/steps)
		for _, k := range []int{0, 1, 20} {
			want := variance
			if k > 0 {
				want = math.Pow(2*math.Sinh(u/2)/u, 2) * math.Exp(-float64(k)*u)
			}
			wantNear(t, fmt.Sprint("the covariance at ", u, k),
				stat.Covariance(x[k:], x[:steps-k], nil), want, tolerance)
		}
		wantNear(t, "the mean", stat.Mean(x, nil), 0, 4.5*math.Sqrt(2/u/steps))
	}
}

func TestRandomSignalsAreStationaryAndNewInEachTrial(t *testing.T) {
	const trials = 2000
	m := newModel(models.Grid, 0.1*ms, population("a", 1, lif))
	for _, number := range []int{7, 2, 7} {
		m.Inputs = append(m.Inputs, modulated(randomSignal(1, 1, number), constant(0, fixed(1))))
	}
	var first, second []float64
	for trial := range trials {
		numbers, steps := sim.Signals(m, sim.Options{Trial: trial + 1})
		if !slices.Equal(numbers, []int{2, 7}) {
			t.Fatalf("the signals are %v", numbers)
		}
		for _, x := range steps {
			first, second = append(first, x[0]), append(second, x[1])
		}
	}
	wantNear(t, "the variance of the first step", stat.Variance(first, nil), 1, 4.5*math.Sqrt(2./trials))
	wantNear(t, "the correlation of two signals", stat.Correlation(first, second, nil), 0, 4.5/math.Sqrt(trials))
}

func TestModulatedNetworkIsTheSameOnAnyThreadsAndFromItsText(t *testing.T) {
	for _, timing := range timings {
		m := load(t, "testdata/modulated.toml", "run.duration=30ms", "run.timing="+string(timing))
		want := record(t, m, sim.Options{Seed: 5, Threads: 1, Trace: []uint32{0}})
		plain := models.Model{Run: m.Run, Populations: m.Populations, Projections: m.Projections, Inputs: m.Inputs}
		file, err := models.Parse("plain", plain.Text(), "")
		if err != nil {
			t.Fatal(err)
		}
		if m, err = file.Resolve(); err != nil {
			t.Fatal(err)
		}
		for _, threads := range []int{2, 5} {
			got := record(t, m, sim.Options{Seed: 5, Threads: threads, Trace: []uint32{0}})
			if slices.Contains(want.Rates, 0) || got.Threads == 1 || !slices.Equal(got.Times, want.Times) ||
				!slices.Equal(got.Trains.Neurons, want.Trains.Neurons) {
				t.Errorf("%s: %d threads give the rates %v, and one %v", timing, got.Threads, got.Rates, want.Rates)
			}
		}
	}
}

func TestWhatTheStepCannotFollowIsRefusedOrNoted(t *testing.T) {
	for want, input := range map[string]models.Input{
		"too fast for a step": modulated(sine(5000, 1, 0), constant(0, fixed(1))),
		"spikes a step":       modulated(table([]float64{0, 1 * ms}, 1, 1e9), poisson(0, 100, 0.1)),
	} {
		m := newModel(models.Grid, 10*ms, population("a", 1, lif))
		m.Inputs = []models.Input{input}
		_, _, err := sim.Simulate(t.Context(), m, sim.Options{})
		if !errors.Is(err, sim.ErrUnsupported) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	m := newModel(models.Grid, 10*ms, population("a", 1, lif))
	m.Inputs = []models.Input{
		modulated(sine(2000, 1, 0), constant(0, fixed(1))), modulated(sine(500, 1, 0), poisson(0, 1, 1)),
	}
	if notes := record(t, m, sim.Options{}).Notes; len(notes) != 1 || !strings.Contains(notes[0], "only 5 steps") {
		t.Errorf("the notes are %q", notes)
	}
}

func replay(times []float64, neurons ...uint32) models.Neuron {
	return models.Neuron{Kind: models.Replay, Spikes: &models.ReplayedSpikes{Times: times, Neurons: neurons}}
}

func TestReplayFiresItsSpikes(t *testing.T) {
	times := []float64{0, 0.3 * ms, 0.3 * ms, 0.3 * ms, 1.23 * ms, 64 * ms, 65 * ms}
	for timing, want := range map[models.Timing][]float64{
		models.Exact: times[:6], models.Grid: {0.1 * ms, 0.3 * ms, 0.3 * ms, 0.3 * ms, 1.3 * ms, 64 * ms},
	} {
		m := newModel(timing, 64*ms, population("silent", 2, replay(nil)),
			population("a", 5000, replay(times, 1, 4999, 0, 0, 2048, 511, 3)))
		r := record(t, m, sim.Options{Threads: 3})
		if !slices.Equal(r.Times, want) || !slices.Equal(r.Trains.Neurons, []uint32{3, 2, 2, 5001, 2050, 513}) ||
			(len(r.Notes) == 1) != (timing == models.Grid) {
			t.Errorf("%s: %v fire at %v, with the notes %q", timing, r.Trains.Neurons, r.Times, r.Notes)
		}
	}
}

func TestReplayDrivesNeuronsAsItsOriginalDid(t *testing.T) {
	for _, timing := range timings {
		m := newModel(timing, 50*ms,
			population("from", 700, poissonSource(100, models.Span{})), population("to", 40, lif))
		m.Projections = []models.Projection{indegree(0, 1, 100, fixed(0.3), uniform(1*ms, 3*ms))}
		want, given := record(t, m, sim.Options{}), &models.ReplayedSpikes{}
		for i, neuron := range want.Trains.Neurons {
			if neuron < 700 {
				given.Times, given.Neurons = append(given.Times, want.Times[i]), append(given.Neurons, neuron)
			}
		}
		m.Populations[0].Neuron = replay(given.Times, given.Neurons...)
		got := record(t, m, sim.Options{})
		if want.Rates[1] == 0 || !slices.Equal(got.Times, want.Times) ||
			!slices.Equal(got.Trains.Neurons, want.Trains.Neurons) {
			t.Errorf("%s: the rates are %v, and were %v", timing, got.Rates, want.Rates)
		}
	}
}
