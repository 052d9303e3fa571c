package sim_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// threeKinds has a fast, a slow and an inhibitory receptor.
func threeKinds(n models.Neuron, conductances bool) models.Neuron {
	n.TauS, n.Capacitance, n.NamedReceptors = 0, 0.2, models.Receptors{
		{Name: "fast", Tau: 2 * ms, Conductance: conductances, Reversal: 60},
		{Name: "slow", Tau: n.TauM, Rise: n.TauM, Conductance: conductances, Reversal: 50},
		{Name: "gaba", Tau: 6 * ms, Rise: 0.3 * ms, Conductance: conductances, Reversal: -15},
	}
	return n
}

func adapting(n models.Neuron, coupling float64) models.Neuron {
	n.Adaptation = []models.Adaptation{{Tau: 30 * ms, Current: 3, Coupling: coupling}, {Tau: 10 * ms, Threshold: 2}}
	return n
}

func exponential(n models.Neuron) models.Neuron {
	n.Kind, n.Slope, n.Peak, n.Threshold = models.EIF, 2, 30, 16
	return n
}

func resetting(n models.Neuron) models.Neuron {
	n.HasReset, n.Reset, n.Refractory = true, 3, 3*ms
	return n
}

// listed gives every other neuron a lower threshold and τ_m.
func listed(n models.Neuron) models.Neuron {
	pair := func(a, b float64) models.Value {
		return models.Value{Kind: models.Each, Values: slices.Repeat([]float64{a, b}, partsSize/2)}
	}
	n.DrawnThreshold, n.DrawnTauM, n.Capacitance = pair(n.Threshold-2, n.Threshold+2), pair(n.TauM/2, 1.5*n.TauM), 0.2
	return n
}

const partsSize = 1100

func combinations() map[string]models.Neuron {
	glm := glmExp
	glm.Threshold, glm.C2 = 12, 0.2
	silent := split(glmErf)
	silent.Refractory = 4 * ms
	return map[string]models.Neuron{
		"currents":        adapting(threeKinds(lif, false), 0),
		"conductances":    listed(adapting(threeKinds(lif, true), 0.5)),
		"adex":            adapting(threeKinds(exponential(lif), true), 0.4),
		"eif, two times":  listed(exponential(split(lif))),
		"jumps":           listed(adapting(instantaneous(lif), 0)),
		"gif":             adapting(threeKinds(resetting(glm), true), -0.2),
		"history":         adapting(glm, 0),
		"refractory only": listed(silent),
	}
}

// partsModel drives a population through every storage of synapses, and every way to share them.
func partsModel(n models.Neuron) *models.Model {
	m := newModel(models.Grid, 0.06,
		population("a", partsSize, n), population("sources", 600, poissonSource(60, models.Span{})))
	m.Populations[0].Neuron.Initial = fixed(12)
	m.Inputs = []models.Input{
		constant(0, fixed(26)), during(models.Span{Start: 0.02, Stop: 0.04}, constant(0, fixed(6))),
	}
	m.Inputs[1].AsCurrent = n.DrawnTauM.Kind != models.Fixed
	up, down := 1.0, -1.0
	if n.Receptors().HasConductance() {
		up, down = 0.02, 0.04
	}
	for i, p := range []models.Projection{
		bernoulli(1, 0, 0.2, fixed(0.05*up), fixed(ms)),
		indegree(1, 0, 20, normal(0.2*down, 0.05*math.Abs(down), 0), uniform(ms, 2*ms)),
		indegree(1, 0, 30, fixed(0.1*up), fixed(0.5*ms)),
		indegree(0, 0, 1, fixed(0.3*up), fixed(0.7*ms)),
		indegree(0, 0, 1, uniform(0.1*up, 0.2*up), uniform(ms, 9*ms)),
		indegree(0, 0, 1, fixed(0.4*down), uniform(ms, 9*ms)),
	} {
		if p.Multapses = i == 2; n.NamedReceptors != nil {
			p.Shares = []models.Shares{{0.3, 0.7, 0}, {0, 0, 1}, {0.6, 0.4, 0}, {1, 0, 0}, {0.3, 0.7, 0}, {0, 0, 1}}[i]
		}
		m.Projections = append(m.Projections, p)
	}
	return m
}

// equations is one neuron as the documentation writes it. Its state is V, then each receptor's rise
// and signal, then each adaptation's current and threshold.
type equations struct {
	*models.Neuron
	tauM, threshold, mean float64
	held                  bool
}

func (q *equations) thresholdAt(x []float64) float64 {
	threshold := q.threshold
	for k := range q.Adaptation {
		threshold += x[len(x)-2*len(q.Adaptation)+2*k+1]
	}
	return threshold
}

func (q *equations) slope(x []float64) []float64 {
	dx, v, currents := make([]float64, len(x)), x[0], 0.0
	if q.Slope > 0 {
		v = min(v, q.Peak)
		dx[0] = q.Slope * math.Exp((v-q.thresholdAt(x))/q.Slope) / q.tauM
	}
	at := 1
	for _, r := range q.Receptors() {
		if r.Rise > 0 {
			dx[at] = -x[at] / r.Rise
		}
		if r.Tau > 0 {
			dx[at+1] = (x[at] - x[at+1]) / r.Tau
		}
		if r.Conductance {
			currents += x[at+1] * (r.Reversal - v)
		} else {
			currents += x[at+1]
		}
		at += 2
	}
	for _, a := range q.Adaptation {
		dx[at], dx[at+1] = (a.Coupling*v-x[at])/a.Tau, -x[at+1]/a.Tau
		currents, at = currents-x[at], at+2
	}
	if dx[0] += (q.mean-v)/q.tauM + currents/q.TauM; q.held {
		dx[0] = 0
	}
	return dx
}

// advance takes Runge and Kutta's steps.
func (q *equations) advance(x []float64, time float64) {
	const steps = 4
	h := time / steps
	for range steps {
		start, k := slices.Clone(x), make([]float64, len(x))
		for stage, weight := range []float64{1. / 6, 1. / 3, 1. / 3, 1. / 6} {
			y := slices.Clone(start)
			for i := range y {
				y[i] += []float64{0, 0.5, 0.5, 1}[stage] * h * k[i]
			}
			k = q.slope(y)
			for i := range x {
				x[i] += weight * h * k[i]
			}
		}
	}
}

func (q *equations) receive(x []float64, shares models.Shares, weight float64) {
	for i, share := range q.SharesOf(shares, weight) {
		switch r, j := q.Receptors()[i], share*weight; {
		case r.Rise > 0:
			x[1+2*i] += j * q.TauM / r.Rise
		case r.Tau > 0:
			x[2+2*i] += j * q.TauM / r.Tau
		case !q.held:
			x[0] += j
		}
	}
}

// wantEquations integrates one neuron under the spikes that the run had, and returns the largest error of its voltage.
func wantEquations(
	t *testing.T, m *models.Model, network *sim.Network, r recording, neuron uint32, voltages []float64,
) (worst float64) {
	n, step := &m.Populations[0].Neuron, m.Run.Step
	q := equations{Neuron: n, tauM: n.TauM, threshold: n.Threshold}
	if n.DrawnTauM.Kind == models.Each {
		q.tauM, q.threshold = n.DrawnTauM.Values[neuron], n.DrawnThreshold.Values[neuron]
	}
	stepOf := func(time float64) int { return int(math.Round(time / step)) }
	x := make([]float64, 1+2*len(n.Receptors())+2*len(n.Adaptation))
	x[0] = n.Initial.Mean
	arrivals, own, heldUntil := map[int][]func(){}, map[int]int{}, 0
	for i, p := range m.Projections {
		for e := range network.Edges(i) {
			for k := 0; e.Target == neuron && k < len(r.Times); k++ {
				if due := stepOf(r.Times[k]) + stepOf(e.Delay); r.Trains.Neurons[k] == e.Source+firstNeuron(m, p.From) {
					arrivals[due] = append(arrivals[due], func() { q.receive(x, p.Shares, e.Weight) })
				}
			}
		}
	}
	for _, time := range r.timesOf(neuron) {
		own[stepOf(time)]++
	}
	for k := 1; k <= len(voltages); k++ {
		q.mean, q.held = 0, k <= heldUntil && n.Has(models.Resets)
		for _, in := range m.Inputs {
			if in.Active.Covers(float64(k-1)*step, float64(k)*step) {
				q.mean += in.Mean.Mean * map[bool]float64{false: 1, true: q.tauM / n.TauM}[in.AsCurrent]
			}
		}
		q.advance(x, step)
		for _, arrive := range arrivals[k] {
			arrive()
		}
		above := x[0] - q.thresholdAt(x)
		if own[k] > 0 && k <= heldUntil || n.Has(models.FiresAtThreshold) && k > heldUntil &&
			(own[k] > 0 && above < -0.01 || own[k] == 0 && above > 0.01 && n.Slope == 0) {
			t.Fatalf("neuron %d has %d spikes in step %d, at %v mV above its threshold", neuron, own[k], k, above)
		}
		for range own[k] {
			if heldUntil = k + stepOf(n.Refractory); n.Has(models.Resets) {
				x[0] = n.Reset
			}
			for i, a := range n.Adaptation {
				x[len(x)-2*len(n.Adaptation)+2*i] += a.Current * n.TauM / q.tauM
				x[len(x)-2*len(n.Adaptation)+2*i+1] += a.Threshold
			}
		}
		if n.Slope == 0 || x[0] < q.thresholdAt(x) { // above it, the exponential term magnifies any error
			worst = max(worst, math.Abs(voltages[k-1]-x[0]))
		}
	}
	return worst
}

func TestPartsFollowTheirEquations(t *testing.T) {
	traced := []uint32{0, 601, partsSize - 1}
	for name, neuron := range combinations() {
		for _, inDouble := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", inDouble), func(t *testing.T) {
				m := partsModel(neuron)
				if inDouble { // as so slow a variable needs
					n := &m.Populations[0].Neuron
					n.Adaptation = append(slices.Clone(n.Adaptation), models.Adaptation{Tau: 100, Threshold: 0.1})
				}
				o := sim.Options{Seed: 1, Threads: 2, Trace: traced}
				r := record(t, m, o)
				network, err := sim.Build(t.Context(), m, sim.Options{Seed: 1})
				if err != nil || !(r.Rates[0] > 15) {
					t.Fatal(err, r.Rates)
				}
				defer network.Close()
				// A method of second order errs by about (step/τ)²/12 of the voltage's range: with τ = 10 ms
				// and 30 mV, by 2.5·10⁻⁴ mV. One of first order would err six hundred times as much.
				tolerance := 1e-3
				if name == "currents" && inDouble { // all is linear, and only the weights are rounded
					tolerance = 1e-5
				}
				for i, neuron := range traced {
					worst := wantEquations(t, m, network, r, neuron, r.voltage[i])
					wantNear(t, "the error of the voltage", worst, 0, tolerance)
				}
			})
		}
	}
}

func TestPartsGiveTheSameSpikesOnAnyThreadsAndPath(t *testing.T) {
	for name, neuron := range combinations() {
		m := partsModel(neuron)
		m.Run.Duration = 0.025
		if n := &m.Populations[0].Neuron; n.DrawnTauM.Kind != models.Fixed {
			n.DrawnTauM, n.DrawnThreshold = logNormal(n.TauM, 2*ms), uniform(n.Threshold-1, n.Threshold+1)
		}
		drive, noise := poisson(0, 3000, 0.002), gaussian(0, models.Noise{Kind: models.White, SD: 0.1, Tau: lif.TauM})
		drive.Shares, noise.Shares, noise.Mean = m.Projections[0].Shares, m.Projections[1].Shares, uniform(0, 0.1)
		m.Inputs = append(m.Inputs, drive, noise)
		var want recording
		for i, path := range append(kernel.Supported(), kernel.Supported()[len(kernel.Supported())-1]) {
			t.Setenv("SPIKEFIELD_KERNEL", path.String())
			got := record(t, m, sim.Options{Seed: 3, Threads: []int{1, 3, 2, 8}[i], Trace: []uint32{partsSize - 1}})
			if i == 0 {
				want = got
			}
			if !slices.Equal(got.Times, want.Times) || !slices.Equal(got.Trains.Neurons, want.Trains.Neurons) ||
				!slices.Equal(got.voltage[0], want.voltage[0]) || got.Rates[0] == 0 {
				t.Errorf("%s: the run differs on the %v path with %d threads", name, path, got.Threads)
			}
		}
	}
}

func TestExponentialNeuronConvergesToItsPeriod(t *testing.T) {
	n := exponential(lif)
	const mean = 20
	timeTo := func(v float64) float64 {
		return quad.Fixed(func(v float64) float64 {
			return n.TauM / (mean - v + n.Slope*math.Exp((v-n.Threshold)/n.Slope))
		}, 0, v, 400, nil, 0)
	}
	previous := 0.0
	for _, step := range []float64{0.4 * ms, 0.1 * ms, 0.025 * ms, 0.002 * ms} {
		m := newModel(models.Grid, 0.05, population("one", 1, n))
		m.Run.Step = step
		m.Inputs = []models.Input{constant(0, models.Value{Kind: models.Each, Values: []float64{mean}})}
		r := record(t, m, sim.Options{Trace: []uint32{0}})
		wantNear(t, "the first spike", r.Times[0], timeTo(n.Peak)+step, step) // at the end of its step, or of the next
		lag := math.Abs(timeTo(r.voltage[0][int(math.Round(0.032/step))-1]) - 0.032)
		if step > 0.01*ms && previous > 0 {
			wantNear(t, "the order", math.Log(previous/lag)/math.Log(4), 2, 0.2)
		}
		previous = lag
	}
}

func TestRefractoryGLMHasTheRateOfItsClosedForm(t *testing.T) {
	const size, duration = 1000, 0.2
	for _, n := range []models.Neuron{glmExp, glmErf} {
		for _, intensity := range []float64{100, 8000, 1e9} {
			n.C1, n.C2, n.Refractory = intensity, 0, 2*ms
			if n.Kind == models.GLMErf {
				n.C1 *= 2
			}
			m := newModel(models.Grid, duration, population("all", size, n))
			m.Run.Warmup = 0.05
			// An interval is 20 steps and a geometric number more.
			chance := -math.Expm1(-intensity * m.Run.Step)
			mean, sd := 20+1/chance, math.Sqrt(1-chance)/chance
			rate := 1 / (mean * m.Run.Step)
			tolerance := 4 * sd / mean * math.Sqrt(rate/(size*duration))
			tolerance += math.Pow(chance, 4) / duration // clocks keep their phase, so one spike more may fit the window
			wantNear(t, "the rate", record(t, m, sim.Options{}).Rates[0], rate, tolerance)
		}
	}
}

func TestInputsGiveAConductanceItsMeanAndVariance(t *testing.T) {
	const size, tau, leak = 2000, 2 * ms, 10 // nS
	n := threeKinds(lif, true)
	n.Threshold = 100
	white := whiteNoise(0.1, n.TauM)
	white.Mean = fixed(0.5)
	for _, c := range []struct {
		input          models.Input
		mean, variance float64 // of the whole signal, if the fast receptor had it all
	}{
		{poisson(0, 5000, 0.004), n.TauM * 5000 * 0.004, 5000 * n.TauM * n.TauM * 0.004 * 0.004 / (2 * tau)},
		{white, 0.5, 0.01 * n.TauM / (2 * tau)},
		{constant(0, models.NormalValue(0.5, 0.1)), 0.5, 0.01},
	} {
		m := newModel(models.Grid, 0.01*ms, population("all", size, n))
		c.input.Shares = models.Shares{0.25, 0.75, 0}
		m.Run.Warmup, m.Run.Step, m.Inputs = 20*ms, 0.01*ms, []models.Input{c.input}
		var fast []float64
		_, _, err := sim.Simulate(t.Context(), m, sim.Options{
			Trace: sequence(size), OnTrace: func(float64, []float64, []float64) error { return nil },
			OnVariables: func(_ float64, variables [][]float64) error {
				for _, values := range variables {
					fast = append(fast, values[0]/leak/0.25)
				}
				return nil
			},
		})
		if names := sim.Variables(&n); err != nil || len(fast) != size || names[0] != "conductance_fast_nS" {
			t.Fatal(err, len(fast), names)
		}
		mean, variance := stat.MeanVariance(fast, nil)
		wantNear(t, "the mean", mean, c.mean, 4*math.Sqrt(c.variance/size)+c.mean*m.Run.Step/tau)
		wantNear(t, "the variance", variance/c.variance, 1, 4*math.Sqrt(2./size))
	}
}

func TestUnwiredPartsTakeASpikeAsTheNetworkDoes(t *testing.T) {
	for name, neuron := range combinations() {
		wired := partsModel(neuron)
		wired.Populations[1] = population("clock", 1, lif)
		wired.Populations[1].Neuron.Initial, wired.Run.Duration = fixed(30), 0.03
		p := bernoulli(1, 0, 1, fixed(40*wired.Projections[0].Weight.Mean), fixed(ms))
		if wired.Projections = []models.Projection{p}; neuron.NamedReceptors != nil {
			wired.Projections[0].Shares = models.Shares{1, 0, 0}
		}
		want, unwired := record(t, wired, sim.Options{Seed: 1}), *wired
		unwired.Projections = nil
		tiles, err := sim.Unwired(t.Context(), &unwired, sim.Options{Seed: 1})
		if err != nil || len(tiles[0].Inflows) != len(neuron.Receptors()) {
			t.Fatal(name, err)
		}
		var times []float64
		var fired []uint32
		for step := 1; step <= 300; step++ {
			for _, tile := range tiles[:len(tiles)-1] {
				for i := 0; step == 11+tile.Latency && i < tile.Size; i++ {
					tile.Inflows[0].State[i] += float32(p.Weight.Mean * tile.Inflows[0].Gain)
				}
				for fired, _ = tile.Step(fired); len(times) < len(fired); {
					times = append(times, float64(step)/1e4)
				}
			}
		}
		clock := slices.Index(want.Trains.Neurons, partsSize)
		if len(fired) == 0 || !slices.Equal(fired, slices.Delete(want.Trains.Neurons, clock, clock+1)) ||
			!slices.Equal(times, slices.Delete(want.Times, clock, clock+1)) {
			t.Errorf("%s: the %d spikes differ from the network's", name, len(fired))
		}
	}
}

func TestMultapsesAreDrawnWithRepeats(t *testing.T) {
	const size, k = 50, 100
	m := newModel(models.Grid, ms, population("all", size, lif))
	m.Projections = []models.Projection{indegree(0, 0, k, fixed(0.1), fixed(ms))}
	m.Projections[0].Multapses, m.Projections[0].NoAutapses = true, true
	pairs, onto := make([]float64, size*size), make([]float64, size)
	for _, e := range record(t, m, sim.Options{}).edges {
		pairs[(e.Source+size-e.Target)%size*size+e.Target]++
		onto[e.Target]++
	}
	if slices.Min(onto) != k || slices.Max(onto) != k || slices.Max(pairs[:size]) != 0 {
		t.Errorf("the indegrees are %v, and the autapses %v", onto, pairs[:size])
	}
	const p = 1. / (size - 1)
	wantNear(t, "the binomial variance", stat.Variance(pairs[size:], nil)/(k*p*(1-p)), 1, 4*math.Sqrt(2.5/(size*size)))
}

func TestPartsThatCannotRunAreRefused(t *testing.T) {
	bursting, brief := exponential(lif), listed(lif)
	bursting.Reset = 28
	brief.DrawnTauM, brief.TauM = uniform(0.01*ms, 0.03*ms), 0.02*ms
	for _, c := range []struct {
		neuron       models.Neuron
		timing       models.Timing
		step, weight float64
		want         string
	}{
		{exponential(lif), models.Exact, 0, 0, `the kind "eif", which have no exact timing`},
		{adapting(resetting(glmExp), 0), models.Exact, 0, 0, "because of their adaptation, reset, refractory period"},
		{exponential(lif), models.Grid, 10 * ms, 0, `term of population "a" needs a step of at most 4.9`},
		{bursting, models.Grid, 0, 0, "the exponential term"},
		{adapting(lif, 1e4), models.Grid, 0, 0, "the coupling of the adaptation"},
		{brief, models.Grid, 0, 0, "the shortest tau_m"},
		{threeKinds(lif, true), models.Grid, 0, 50, "the step is too long: a conductance in population \"a\""},
		{threeKinds(exponential(lif), true), models.Grid, 0, 1e12, "the step is too long: a conductance"},
	} {
		m := newModel(c.timing, 0.1, population("a", partsSize, c.neuron))
		if m.Run.Step = cmp.Or(c.step, m.Run.Step); c.weight > 0 {
			m.Inputs = []models.Input{poisson(0, 1000, c.weight)}
			m.Inputs[0].Shares = models.Shares{1, 0, 0}
		}
		_, _, err := sim.Simulate(t.Context(), m, sim.Options{})
		if !errors.Is(err, sim.ErrUnsupported) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
