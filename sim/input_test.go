package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// freeVoltages returns the voltages of independent LIF neurons that cannot
// fire, at times far enough apart to be independent.
func freeVoltages(t *testing.T, timing models.Timing, n models.Neuron, input models.Input) []float64 {
	n.Threshold, n.TauM = 1e6, 5*ms
	m := newModel(timing, 0.2, population("free", 600, n))
	m.Run.Warmup, m.Inputs = 0.05, []models.Input{input}
	var voltages []float64
	steps := 0
	keep := func(_ float64, v, _ []float64) error {
		if steps++; steps%250 == 0 {
			voltages = append(voltages, v...)
		}
		return nil
	}
	_, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 1, Trace: sequence(600), OnTrace: keep})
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
	const tauM = 5 * ms
	n := split(lif)
	flat := gaussian(0, models.Noise{Kind: models.Tabulated, Frequencies: []float64{0, 1}})
	flat.Noise.Density = []float64{0.1, 0.1}
	flat.Mean = fixed(3)
	coloured := gaussian(0, models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 4, Tau: 3 * ms})
	white := whiteNoise(3, tauM)
	for _, timing := range timings {
		for rate, weight := range map[float64]float64{5e3: -0.1, 3e4: 0.1} { // the larger takes two draws a step
			variance := weight * weight * rate * tauM * tauM / (2 * (tauM + n.Kinetics().Tau(weight)))
			voltages := freeVoltages(t, timing, n, poisson(0, rate, weight))
			wantMoments(t, "Campbell's theorem", voltages, weight*rate*tauM, variance)
		}
		wantMoments(t, "a flat spectrum", freeVoltages(t, timing, n, flat), 3, 0.1/(2*(tauM+n.TauS)))
		wantMoments(t, "coloured noise", freeVoltages(t, timing, glmExp, coloured), 0, 16*3*ms/(3*ms+tauM))
		wantMoments(t, "white noise", freeVoltages(t, timing, instantaneous(lif), white), 0, 3*3/2.)
	}
}

// Tested once a step, a threshold acts as if it were −ζ(½)/√(2π) = 0.5826 standard
// deviations of a step's noise higher (Siegmund 1979). The rate is then Siegert's.
func TestWhiteNoiseGivesSiegertsRateAtTheShiftedThreshold(t *testing.T) {
	skipIfShort(t)
	const mean, sigma, size, duration = 17, 5, 1000, 0.5
	n := instantaneous(lif)
	n.Reset, n.Initial = 10, uniform(0, 20)
	for _, timing := range timings {
		m := newModel(timing, duration, population("all", size, n))
		m.Run.Warmup = 0.1
		m.Inputs = []models.Input{constant(0, fixed(mean)), whiteNoise(sigma, n.TauM)}
		threshold := n.Threshold + 0.5826*sigma*math.Sqrt(m.Run.Step/n.TauM)
		integral := quad.Fixed(func(x float64) float64 { return math.Exp(x*x) * math.Erfc(-x) },
			(n.Reset-mean)/sigma, (threshold-mean)/sigma, 30, nil, 0)
		want := 1 / (n.Refractory + n.TauM*math.SqrtPi*integral)
		// The intervals have a CV under 1, so Poisson counts bound the error.
		rate := record(t, m, sim.Options{Seed: 1, Threads: 1}).Rates[0]
		wantNear(t, "the rate", rate, want, 3*math.Sqrt(want/size/duration))
	}
}

func TestRandomInputsActFromTheirStartToTheirStop(t *testing.T) {
	const size, tauM = 2000, 5 * ms
	for _, timing := range timings {
		// Poisson input keeps its times under exact timing, even within one slice.
		brief, long := models.Span{Start: 2.02 * ms, Stop: 2.07 * ms}, models.Span{Start: 2 * ms, Stop: 2.5 * ms}
		for _, input := range []models.Input{
			during(brief, poisson(0, 1e5, 0.1)), during(long, poisson(0, 1e4, 0.1)),
			during(long, whiteNoise(3, tauM)),
		} {
			for _, n := range []models.Neuron{instantaneous(lif), glmExp} {
				n.TauM = tauM
				m := newModel(timing, 3*ms, population("free", size, n))
				m.Inputs = []models.Input{input}
				var last []float64
				for _, trace := range record(t, m, sim.Options{Seed: 1, Trace: sequence(size)}).voltage {
					wantNear(t, "the voltage at the start", trace[19], 0, 1e-12)
					wantNear(t, "its decay from the stop on", trace[29], trace[24]*math.Exp(-0.5*ms/tauM), 1e-5)
					last = append(last, trace[29])
				}
				start, stop := asKept(m, input.Active.Start), asKept(m, input.Active.Stop)
				if timing == models.Grid && input.Kind == models.Poisson { // each spike counts from the end of its step
					start, stop = start+m.Run.Step/2, stop+m.Run.Step/2
				}
				left := func(tau float64) float64 {
					return tau * (math.Exp((stop-3*ms)/tau) - math.Exp((start-3*ms)/tau))
				}
				strength := input.Rate*input.Weight*input.Weight + input.Noise.SD*input.Noise.SD/tauM
				wantMoments(t, "the last voltage", last, input.Rate*input.Weight*left(tauM), strength*left(tauM/2))
			}
		}
	}
}

func TestPoissonSources(t *testing.T) {
	const size, rate = 1100, 3000
	active := models.Span{Start: 2 * ms, Stop: 7 * ms}
	run := func(timing models.Timing, trial int) recording {
		m := newModel(timing, 10*ms, population("silent", 3, poissonSource(0, models.Span{})),
			population("sources", size, poissonSource(rate, active)))
		return record(t, m, sim.Options{Seed: 1, Trial: trial})
	}
	grid, exact := run(models.Grid, 1), run(models.Exact, 1)
	if exact.Rates[0] != 0 || exact.Times[0] < active.Start || slices.Max(exact.Times) > active.Stop {
		t.Errorf("the rates are %v, and the spikes last from %v to %v",
			exact.Rates, exact.Times[0], slices.Max(exact.Times))
	}
	var counts, gaps []float64
	for neuron := range uint32(size) {
		times := exact.timesOf(3 + neuron)
		for i, time := range times {
			times[i] = math.Ceil(time*1e4) / 1e4
		}
		if counts = append(counts, float64(len(times))); !slices.Equal(times, grid.timesOf(3+neuron)) {
			t.Fatalf("on the grid, source %d fires at %v, want %v", neuron, grid.timesOf(3+neuron), times)
		}
	}
	wantMoments(t, "the counts", counts, rate*5*ms, rate*5*ms)
	for i, time := range exact.Times[1:] {
		gaps = append(gaps, (time-exact.Times[i])*rate*size)
	}
	wantUnitExponential(t, "all sources together", gaps)
	if slices.Equal(run(models.Exact, 2).Times, exact.Times) {
		t.Error("another trial has the same spikes")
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
