package validate_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

// stimulated returns m with a further input to each population.
func stimulated(m *models.Model, in models.Input) *models.Model {
	changed := *m
	changed.Inputs = slices.Clone(m.Inputs)
	for in.To = range m.Populations {
		changed.Inputs = append(changed.Inputs, in)
	}
	return &changed
}

func step(m *models.Model, mean float64) *models.Model {
	span := models.Span{Start: m.Run.Warmup + 0.1, Stop: m.Run.Warmup + 0.3}
	return stimulated(m, models.Input{Kind: models.Constant, Mean: models.Value{Mean: mean}, Active: span})
}

// sine adds one without a mean.
func sine(m *models.Model, amplitude, frequency float64) *models.Model {
	m = stimulated(m, models.Input{Kind: models.Constant, Mean: models.Value{Mean: -amplitude}})
	return stimulated(m, models.Input{
		Kind: models.Constant, Mean: models.Value{Mean: amplitude},
		Modulation: &models.Modulation{Kind: models.Sine, Frequency: frequency, Depth: 1},
	})
}

func smallLIF(t *testing.T) *models.Model {
	return load(t, "brunel", "N_E=400", "N_I=100", "C_E=80", "C_I=20", "J=0.2mV", "eta=1.1", "tau_s=2ms",
		"run.duration=0.4s", "run.warmup=0.3s", "run.closure=diffusion")
}

// judgeInTime holds some networks of one model, with so many trials each, against the theory of another.
func judgeInTime(
	t *testing.T, m *models.Model, p *theory.Prediction, r *theory.Response, seed uint64, networks, trials int,
) *compare.Comparison {
	t.Helper()
	all := make([]*compare.Statistics, networks)
	for i := range all {
		runs := make([]compare.Trial, trials)
		var err error
		for k := 0; k < trials && err == nil; k++ {
			runs[k].Trains, _, err = sim.Simulate(t.Context(), m,
				sim.Options{Seed: validate.Seed(seed, i), Trial: k + 1})
		}
		if err == nil {
			all[i], err = compare.AnalyzeResponse(t.Context(), runs, 0)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	pooled, err := compare.Pool(all...)
	if err != nil {
		t.Fatal(err)
	}
	c, err := compare.InTime(pooled, p, r, compare.Tolerances{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func predictInTime(t *testing.T, m *models.Model) (*theory.Prediction, *theory.Response) {
	t.Helper()
	p, err := montecarlo.PredictWith(t.Context(), m, "", montecarlo.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := montecarlo.PredictResponse(t.Context(), m, p, montecarlo.Options{})
	if err != nil || r.Status != theory.Converged {
		t.Fatalf("%+v, %v", r, err)
	}
	return p, r
}

func TestAStimulusGetsAVerdictInTime(t *testing.T) {
	m, dir := step(small(t, "run.duration=0.5s"), 50), t.TempDir()
	r := run(t, m, validate.Options{Dir: dir, Realizations: 4, KeepAll: true})
	if len(r.Checks) != 2 || r.Count(compare.Agrees) != 2 || r.Checks[0].Statistic != compare.ResponseDistance ||
		r.Statistics.Trials < 8 || !strings.Contains(r.Notes[0], "stationary checks are left out") {
		t.Errorf("%d trials: %+v, %v", r.Statistics.Trials, r.Checks, r.Notes)
	}
	for _, name := range []string{"response.csv", "fano.csv", "spikes-4-t2.arrow"} {
		if !strings.Contains(visibleFiles(t, dir), name) {
			t.Errorf("%s is missing", name)
		}
	}
	c := r.Responses[0]
	for k, want := range c.PredictedFano { // an interval of 95% from four networks is 3.2 standard errors wide
		if !(math.Abs(c.Fano.Y[k]-want) <= 4*(c.Fano.High[k]-c.Fano.Y[k])) {
			t.Errorf("at %g s the Fano factor is %g, up to %g, and not %g", c.Fano.X[k], c.Fano.Y[k], c.Fano.High[k],
				want)
		}
	}
	if _, err := validate.Run(t.Context(), m, validate.Options{Explain: true}); !errors.Is(err, compare.ErrInput) {
		t.Errorf("an explanation under a stimulus: %v", err)
	}
}

func TestTrialsRepeatEachNetwork(t *testing.T) {
	r := run(t, small(t), validate.Options{Realizations: 2, Trials: 3})
	if s := r.Statistics; s.Networks != 2 || s.Trials != 6 || r.Response != nil {
		t.Fatalf("%d networks in %d trials", s.Networks, s.Trials)
	}
	near := r.Statistics.Populations[0].Rate.Value / ((r.Rates[0][0] + r.Rates[1][0]) / 2)
	if !(math.Abs(near-1) < 1e-9) {
		t.Errorf("the networks' rates are not the means over their trials: a ratio of %g", near)
	}
}

// The neurons of these networks take different paths through the closure.
func TestSimulatedNeuronsFollowAStimulus(t *testing.T) {
	pulse := smallLIF(t)
	pulse.Populations = append(pulse.Populations, models.Population{
		Name: "P", Size: 100, Neuron: models.Neuron{Kind: models.PoissonSource, Rate: 80,
			Active: models.Span{Start: 0.4, Stop: 0.5}},
	})
	pulse.Projections = append(pulse.Projections, models.Projection{
		From: 2, Rule: models.Bernoulli, Probability: 0.2, Weight: models.Value{Mean: 0.2},
		Delay: models.Value{Mean: 1e-3},
	})
	replay := *pulse
	replay.Populations = slices.Clone(pulse.Populations)
	volleys := &models.ReplayedSpikes{}
	for k := range 300 { // a third of the sources fire nine times
		volleys.Times, volleys.Neurons = append(volleys.Times, 0.4+float64(k)*2e-4),
			append(volleys.Neurons, uint32(k%33))
	}
	replay.Populations[2].Neuron = models.Neuron{Kind: models.Replay, Spikes: volleys}
	for name, m := range map[string]*models.Model{"sine": sine(smallLIF(t), 4, 10), "pulse": pulse, "replay": &replay} {
		if name != "pulse" && !isLong() {
			continue
		}
		o := validate.Options{Effort: 0.1, Threads: 2, Trials: 2}
		if isLong() { // which is enough to settle the check
			o.Effort, o.Trials = 0.5, 8
		}
		r := run(t, m, o)
		if r.Response.Closure != theory.Mesoscopic || r.Count(compare.Differs) > 0 || !(r.Checks[0].Low < 0.05) ||
			isLong() && r.Checks[0].Verdict != compare.Agrees {
			t.Errorf("%s: %s, %+v", name, r.Response.Closure, r.Checks)
		}
		if o.Threads, o.Realizations = 1, 1; name == "sine" &&
			!reflect.DeepEqual(run(t, m, o).Response.Populations, r.Response.Populations) {
			t.Error("the response depends on the threads")
		}
	}
}

// The designs are one recording, the trials of one network, few networks and many.
func TestTheVerdictInTimeTellsARightStimulusFromAWrongOne(t *testing.T) {
	long(t)
	glm := small(t, "run.duration=0.4s")
	for name, build := range map[string]func(strength float64) *models.Model{
		"GLM step": func(x float64) *models.Model { return step(glm, 40*x) },
		"GLM sine": func(x float64) *models.Model { return sine(glm, 60*x, 5) },
		"LIF step": func(x float64) *models.Model { return step(smallLIF(t), 8*x) },
	} {
		const seeds, allowed = 25, 0.02
		p, r := predictInTime(t, build(1))
		differing, designs := 0.0, [][2]int{{1, 1}, {1, 5}, {2, 1}, {6, 1}}
		for _, design := range designs {
			for seed := range uint64(seeds) {
				if judgeInTime(t, build(1), p, r, seed, design[0], design[1]).Count(compare.Differs) > 0 {
					differing++
				}
			}
		}
		t.Logf("%s: %g of %d differ", name, differing, seeds*len(designs))
		if (distuv.Binomial{N: float64(seeds * len(designs)), P: allowed}).Survival(differing-1) < 1e-2 {
			t.Errorf("%s: the right model differs %g times", name, differing)
		}
		if c := judgeInTime(t, build(1.5), p, r, 1, 8, 4); c.Checks[0].Verdict != compare.Differs {
			t.Errorf("%s: a stimulus that is too strong by half: %+v", name, c.Checks[0])
		}
	}
}

func TestTheResponseOfFullNetworks(t *testing.T) {
	long(t)
	for _, c := range []struct {
		model       string
		mean, limit float64
	}{{"glm-exp", 35, 0.05}, {"glm-erf", 60, 0.05}, {"brunel", 30, 0.1}} {
		m := load(t, c.model, "run.duration=0.4s", "run.warmup=0.5s")
		for name, m := range map[string]*models.Model{"step": step(m, c.mean), "sine": sine(m, c.mean, 40)} {
			for _, check := range run(t, m,
				validate.Options{Closure: theory.Diffusion, Trials: 1, Effort: 0.3}).Checks {
				if t.Log(c.model, name, check.Simulation, check.StdErr); !(check.Low < c.limit) {
					t.Errorf("%s under a %s: %+v", c.model, name, check)
				}
			}
		}
	}
}

const stabilized = `
[run]
duration = "4 s"
warmup = "0.4 s"
[neuron.cell]
kind = "lif"
tau_m = "20 ms"
tau_s = "2 ms"
refractory = "2 ms"
threshold = "20 mV"
reset = "10 mV"
initial = { uniform = ["0 mV", "20 mV"] }
[[population]]
name = "E"
size = 4000
neuron = "cell"
[[population]]
name = "I"
size = 1000
neuron = "cell"
[[projection]]
from = "E"
to = ["E", "I"]
indegree = 400
weight = "0.2 mV"
delay = { uniform = ["0.5 ms", "2 ms"] }
[[projection]]
from = "I"
to = ["E", "I"]
indegree = 100
weight = "-1.2 mV"
delay = { uniform = ["0.5 ms", "2 ms"] }
[[input]]
to = ["E", "I"]
kind = "poisson"
rate = "5400 Hz"
weight = "0.2 mV"
`

func TestTheTransferFunctionIsThatOfTheNetwork(t *testing.T) {
	long(t)
	for _, c := range []struct {
		model       *models.Model
		gain, phase float64
	}{{load(t, "glm-exp", "run.duration=2s"), 0.1, 0.15}, {parsed(t, stabilized), 0.25, 0.3}} {
		p, err := theory.Predict(t.Context(), c.model, theory.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range []float64{5, 40} {
			for driven := range 2 {
				// The rates swing by a fifth at most, which is still linear.
				want := p.Transfer(t.Context(), []float64{f})[0]
				amplitude := 0.2 * p.MeanRate / max(cmplx.Abs(want[0][driven]), cmplx.Abs(want[1][driven]))
				m := sine(c.model, amplitude, f)
				m.Inputs = slices.DeleteFunc(m.Inputs, func(in models.Input) bool {
					return in.Kind == models.Constant && in.To != driven
				})
				const networks = 4
				var ratios [2][2][]float64 // by population: the logarithms of the gains, and the phases
				for seed := range uint64(networks) {
					trains, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: seed})
					if err != nil {
						t.Fatal(err)
					}
					var sums [2]complex128
					for k, time := range trains.Times {
						i := min(1, int(trains.Neurons[k])/m.Populations[0].Size)
						sums[i] += cmplx.Rect(1, math.Pi/2-2*math.Pi*f*time)
					}
					for i, sum := range sums {
						perSpike := 2 / amplitude / m.Run.Duration / float64(m.Populations[i].Size)
						z := cmplx.Log(sum / want[i][driven] * complex(perSpike, 0))
						ratios[i][0], ratios[i][1] = append(ratios[i][0], real(z)), append(ratios[i][1], imag(z))
					}
				}
				for i := range ratios {
					for k, limit := range []float64{math.Log1p(c.gain), c.phase} {
						mean, sd := stat.MeanStdDev(ratios[i][k], nil)
						text := fmt.Sprintf("%d neurons, %g Hz, from %d to %d: the %s is off by %.3f ± %.3f",
							m.Neurons(), f,
							driven, i, []string{"gain", "phase"}[k], mean, sd/math.Sqrt(networks))
						if t.Log(text); !(math.Abs(mean) < limit+2*sd/math.Sqrt(networks)) {
							t.Error(text)
						}
					}
				}
			}
		}
	}
}

func TestASharedSignalAddsSlowPowerAsPredicted(t *testing.T) {
	long(t)
	signal := &models.Modulation{Kind: models.Random, Tau: 0.1, Depth: 1}
	glm := load(t, "glm-exp", "N_E=1000", "N_I=250", "J=0.4mV", "run.duration=20s")
	lif := parsed(t, stabilized, "run.duration=10s")
	for _, c := range []struct {
		model   *models.Model
		mean    float64
		closure theory.Closure
	}{{glm, 12, theory.ClosedForm}, {lif, 4, theory.MonteCarlo}, {lif, 4, theory.Mesoscopic}} {
		in := models.Input{Kind: models.Constant, Mean: models.Value{Mean: c.mean}}
		without, err := theory.Predict(t.Context(), stimulated(c.model, in), theory.Options{})
		in.Modulation = signal
		r := run(t, stimulated(c.model, in), validate.Options{Closure: c.closure, Realizations: 4})
		if err != nil || !(r.Prediction.Populations[0].S0OverRate > 1.3*without.Populations[0].S0OverRate) {
			t.Errorf("%s: the signal has no effect on S(0)/ν: %v", c.closure, err)
		}
		for _, check := range r.Checks {
			if check.Verdict == compare.Differs {
				t.Errorf("%s: %+v", c.closure, check)
			}
		}
	}
}
