package theory

import (
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/models"
)

func respond(t testing.TB, m *models.Model) *Response {
	t.Helper()
	r, err := PredictResponse(t.Context(), m, predict(t, m, ""), Options{})
	if err != nil || r.Status != Converged || r.Closure != ClosedForm {
		t.Fatalf("%+v, %v", r, err)
	}
	return r
}

func with(m *models.Model, inputs ...models.Input) *models.Model {
	changed := *m
	changed.Inputs = slices.Concat(m.Inputs, inputs)
	return &changed
}

// A constant input with a drawn mean and white noise start together. The voltage of an unconnected neuron then has a
// known mean and covariance, and its intensity is log-normal.
func TestAStepOntoUnconnectedNeuronsHasItsClosedForm(t *testing.T) {
	const start, tau, mean, static, sigma, c1, c2 = 0.1, 0.02, 4.0, 2.0, 5.0, 10.0, 0.2
	m := driven(exponentialCell(), models.Input{
		Kind: models.Gaussian, Mean: models.NormalValue(mean, static), Active: models.Span{Start: start},
		Noise: models.Noise{Kind: models.White, SD: sigma, Tau: tau},
	})
	m.Run.Duration, m.Run.Timing = 0.3, models.Exact
	rise := func(time float64) float64 { return -math.Expm1(-max(0, time-start) / tau) }
	dynamic := func(a, b float64) float64 {
		return sigma * sigma / 2 * math.Exp(-math.Abs(a-b)/tau) * rise(2*min(a, b)-start)
	}
	rate := func(time float64) float64 {
		return c1 * math.Exp(c2*mean*rise(time)+c2*c2*(math.Pow(static*rise(time), 2)+dynamic(time, time))/2)
	}
	r := respond(t, m)
	for k, time := range r.Times {
		// In the first row after the step, the variance is still that of before.
		near(t, "rate", r.Populations[0].Rate[k], rate(time), 0.003+0.025*math.Exp(-math.Abs(time-start)/1e-3))
	}
	for k, middle := range r.FanoTimes {
		from, to := middle-CountWindow/2, middle+CountWindow/2
		excess := 2 * quad.Fixed(func(a float64) float64 {
			return quad.Fixed(func(b float64) float64 {
				product := rate(a) * rate(b) * math.Exp(c2*c2*static*static*rise(a)*rise(b))
				return product * math.Expm1(c2*c2*dynamic(a, b))
			}, from, a, 100, nil, 0)
		}, from, to, 100, nil, 0)
		near(t, "Fano factor", r.Populations[0].Fano[k], 1+excess/quad.Fixed(rate, from, to, 100, nil, 0), 0.003)
	}
}

// The stationary solver shares no code in time with the equations at two times.
func TestALastingStepLeadsFromOneStationaryStateToTheOther(t *testing.T) {
	step := models.Span{Start: 1.15}
	for name, change := range map[string]func(*models.Model) models.Input{
		"constant": func(*models.Model) models.Input { return constant(20) },
		"drawn": func(*models.Model) models.Input {
			return models.Input{Kind: models.Constant, Mean: models.NormalValue(10, 15)}
		},
		"coloured": func(*models.Model) models.Input {
			return models.Input{Kind: models.Gaussian,
				Noise: models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 25, Tau: 0.01}}
		},
		"synapses, wide delays and a fixed indegree": func(m *models.Model) models.Input {
			for i := range m.Projections {
				p := &m.Projections[i]
				p.Rule, p.Indegree = models.FixedIndegree, m.Populations[p.From].Size/10
				p.Delay = models.Value{Kind: models.Uniform, Min: 1e-4, Max: 0.01}
				m.Populations[p.To].Neuron.TauS = 0.004
			}
			return poisson(500, 2)
		},
	} {
		for _, model := range []string{"glm-exp", "glm-erf"} {
			m := load(t, model, "J=0.2mV", "run.duration=0.8s")
			toE := change(m)
			toI := toE
			toI.To = 1
			after := converged(t, with(m, toE, toI))
			toE.Active, toI.Active = step, step
			r, before := respond(t, with(m, toE, toI)), converged(t, m)
			fano := func(p *Population) float64 {
				return 1 + 2/p.Rate*quad.Fixed(func(lag float64) float64 {
					return (1 - lag/CountWindow) * p.Autocorrelation(lag)
				}, 0, CountWindow, 50, nil, 0)
			}
			for i, p := range r.Populations {
				what := model + ", " + name + ": "
				near(t, what+"rate before", p.Rate[100], before[i].Rate, 0.002)
				near(t, what+"rate after", p.Rate[len(p.Rate)-1], after[i].Rate, 0.002)
				near(t, what+"Fano factor before", p.Fano[0], fano(&before[i]), 0.003)
				near(t, what+"Fano factor after", p.Fano[len(p.Fano)-1], fano(&after[i]), 0.003)
			}
		}
	}
}

func TestAStimulusQuenchesVariability(t *testing.T) {
	m := load(t, "glm-erf", "run.duration=0.6s")
	for to := range m.Populations {
		m.Inputs = append(m.Inputs,
			models.Input{To: to, Kind: models.Constant, Mean: models.Value{Mean: 150}, Active: models.Span{Start: 1.2}})
	}
	p := respond(t, m).Populations[0]
	if before, during := p.Fano[0], p.Fano[len(p.Fano)-1]; !(during < before/2 && during > 1) {
		t.Errorf("the Fano factor goes from %g to %g", before, during)
	}
}

func TestWhatEndsBeforeTheRecordingIsFollowedToo(t *testing.T) {
	const stop = 0.49
	m := driven(exponentialCell(), models.Input{Kind: models.Constant, Mean: models.Value{Mean: 5},
		Active: models.Span{Stop: stop}})
	m.Run.Warmup, m.Run.Duration = 0.5, 0.05
	r := respond(t, m)
	for k, time := range r.Times { // the grid reads the voltage at the end of each step
		near(t, "rate", r.Populations[0].Rate[k], 10*math.Exp(math.Exp(-(time+m.Run.Step/2-stop)/0.02)), 2e-4)
	}
}

func TestARunawayUnderAStimulusIsAStatus(t *testing.T) {
	in := constant(400)
	in.Active.Start = 1.1
	m := with(load(t, "glm-exp", "run.duration=0.5s"), in)
	r, err := PredictResponse(t.Context(), m, predict(t, m, ""), Options{})
	if err != nil || r.Status != Diverged || r.Populations != nil || r.Reason == "" {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestOtherNeuronsNeedTheSimulatorForAResponse(t *testing.T) {
	m := load(t, "lif-balanced")
	if _, err := PredictResponse(t.Context(), m, &Prediction{}, Options{}); err == nil ||
		!strings.Contains(err.Error(), "compare/montecarlo") {
		t.Error(err)
	}
}

func TestTheMemoryOfAResponseGrowsWithItsDurationOnly(t *testing.T) {
	allocated := func(duration string) float64 {
		m := load(t, "glm-exp", "run.duration="+duration)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		respond(t, m)
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if perBin := (allocated("4s") - allocated("1s")) / 3000; !(perBin < 200) { // one row of the covariance takes 2,000
		t.Errorf("%.0f bytes for each further millisecond", perBin)
	}
}

func TestTheGainAtZeroIsTheSlopeOfTheRate(t *testing.T) {
	for _, c := range []struct {
		model   string
		closure Closure
	}{{"glm-exp", ""}, {"glm-erf", ""}, {"lif-balanced", RescaledHertz}, {"brunel", Diffusion}} {
		m := load(t, c.model)
		p := solved(t, m, c.closure)
		gains := p.Transfer(t.Context(), []float64{0})[0]
		for to := range m.Populations {
			const change = 0.02
			moved := func(mean float64) []Population {
				in := constant(mean)
				in.To = to
				return predictWith(t, with(m, in), Options{Closure: c.closure, Steps: StepSolve}).Populations
			}
			up, down := moved(change), moved(-change)
			for i := range up {
				near(t, c.model+": gain", real(gains[i][to]), (up[i].Rate-down[i].Rate)/(2*change), 0.01)
			}
		}
		if paradoxical := real(gains[1][1]) < 0; paradoxical != slices.Equal(p.Paradoxical, []string{"I"}) {
			t.Errorf("%s: the gain of I is %g, and the paradoxical populations are %v", c.model, gains[1][1],
				p.Paradoxical)
		}
	}
	if p := solved(t, load(t, "glm-exp", "J=0.02mV"), ""); p.Paradoxical != nil || p.Paradox() != "" {
		t.Errorf("weak excitation needs no inhibition to be stable, but: %s", p.Paradox())
	}
}

func TestTheTransferFunctionIsTheResponseToASmallSine(t *testing.T) {
	for _, f := range []float64{5, 40} {
		const amplitude = 0.1
		m := load(t, "glm-exp", "run.duration=0.2s", "run.timing=exact")
		gains := solved(t, m, "").Transfer(t.Context(), []float64{f})[0]
		sine := constant(amplitude)
		sine.Modulation = &models.Modulation{Kind: models.Sine, Frequency: f, Depth: 1}
		r := respond(t, with(m, sine, constant(-amplitude)))
		for i, p := range r.Populations {
			var got complex128
			for k, rate := range p.Rate {
				got += cmplx.Rect(2*rate/amplitude/float64(len(p.Rate)), math.Pi/2-2*math.Pi*f*r.Times[k])
			}
			if !(cmplx.Abs(got/gains[i][0]-1) < 0.02) {
				t.Errorf("%s at %g Hz: the gain is %.4g, and the response %.4g", p.Name, f, gains[i][0], got)
			}
		}
	}
}

func randomSignal(tau, depth float64) *models.Modulation {
	return &models.Modulation{Kind: models.Random, Tau: tau, Depth: depth}
}

func TestSourcesHaveTheTimescaleOfTheirSignal(t *testing.T) {
	const rate, tau, depth = 20.0, 0.2, 0.2
	prediction := solved(t, driven(models.Neuron{Kind: models.PoissonSource, Rate: rate,
		Modulation: randomSignal(tau, depth)}), "")
	p := prediction.Populations[0]
	near(t, "τ_c", p.TauC, tau, 1e-3)
	near(t, "S(0)/ν", p.S0OverRate, 1+2*rate*depth*depth*tau, 1e-3)
	near(t, "population spectrum", prediction.PopulationSpectra(0, nil)[0], 1+400*2*rate*depth*depth*tau, 3e-3)
	if prediction.Stimulus || len(prediction.Warnings) > 0 {
		t.Errorf("a random signal is stationary, but: %v", prediction.Warnings)
	}

	// A rate stops at zero. With a great depth it is half of a Gaussian.
	deep := converged(t, driven(models.Neuron{Kind: models.PoissonSource, Rate: 0.01,
		Modulation: randomSignal(tau, 1e3)}))[0]
	near(t, "clipped rate", deep.Rate, 10/math.Sqrt(2*math.Pi), 2e-3)
	near(t, "clipped variance", deep.Autocorrelation(0), 100*(1-1/math.Pi)/2, 3e-3)
}

func TestAnUnconnectedNeuronCannotTellThatItsSignalIsShared(t *testing.T) {
	in := constant(5)
	in.Modulation = randomSignal(0.1, 0.6)
	shared := converged(t, driven(exponentialCell(), in))[0]
	private := converged(t, driven(exponentialCell(), models.Input{
		Kind: models.Gaussian, Mean: in.Mean, Noise: models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 3, Tau: 0.1},
	}))[0]
	near(t, "rate", shared.Rate, private.Rate, 1e-3)
	near(t, "τ_c", shared.TauC, private.TauC, 5e-3)
	near(t, "S(0)/ν", shared.S0OverRate, private.S0OverRate, 5e-3)
}

func TestTheStationaryStateHoldsWhatIsSteady(t *testing.T) {
	table := func(times, factors []float64) models.Input {
		in := constant(5)
		in.Modulation = &models.Modulation{Kind: models.Table, Times: times, Factors: factors}
		return in
	}
	sine := constant(5)
	sine.Modulation = &models.Modulation{Kind: models.Sine, Frequency: 3, Depth: 2, Phase: 1}
	for _, c := range []struct {
		input    models.Input
		mean     float64
		stimulus bool
	}{
		{sine, 5, true},
		{table([]float64{0.1, 0.2}, []float64{1, -2}), -10, false}, // which is over before the recording
		{table([]float64{0.7, 0.8}, []float64{0.5, 3}), 2.5, true},
	} {
		m := driven(exponentialCell(), slices.Repeat([]models.Input{c.input}, 3)...)
		m.Run.Warmup = 0.5
		p := solved(t, m, "")
		near(t, "rate", p.Populations[0].Rate, 10*math.Exp(0.2*3*c.mean), 1e-9)
		if p.Stimulus != c.stimulus || slices.Equal(kinds(p), []WarningKind{WarnTimedInput}) != c.stimulus {
			t.Errorf("%+v: stimulus %v, warnings %v", c.input.Modulation, p.Stimulus, p.Warnings)
		}
	}
}
