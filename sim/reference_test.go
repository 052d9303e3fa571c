package sim_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestSpikeForSpikeWithNEST(t *testing.T) {
	for folder, tolerance := range map[string]float64{
		"spikes-grid": 0, "spikes-delta-grid": 0, "spikes-two-tau-grid": 0,
		"spikes-exact": 1e-9, "spikes-delta-exact": 1e-9, "spikes-two-tau-exact": 1e-9,
	} {
		file, err := os.Open(filepath.Join("testdata", folder, "expected.csv"))
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		rows, err := csv.NewReader(file).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		r := record(t, load(t, filepath.Join("testdata", folder, "model.toml")), sim.Options{})
		wantNear(t, folder+": the number of spikes", float64(len(r.Times)), float64(len(rows)-1), 0)
		worst := 0.0
		for i, row := range rows[1:] {
			time, _ := strconv.ParseFloat(row[0], 64)
			neuron, _ := strconv.ParseFloat(row[1], 64)
			wantNear(t, folder+": a spike's neuron", float64(r.Trains.Neurons[i]), neuron, 0)
			wantNear(t, folder+": a spike's time", r.Times[i], time, tolerance)
			worst = max(worst, math.Abs(r.Times[i]-time))
		}
		t.Logf("%s: %d spikes, off by at most %.2g s", folder, len(r.Times), worst)
	}
}

func TestConstantDriveFiresWithThePeriodOfTheClosedForm(t *testing.T) {
	for _, timing := range timings {
		for _, refractory := range []float64{0, 2 * ms, 30 * ms} {
			for _, mean := range []float64{20.5, 25, 4000} {
				m := newModel(timing, 0.3, population("one", 1, lif))
				m.Populations[0].Neuron.Refractory = refractory
				m.Inputs = []models.Input{constant(0, fixed(mean))}
				rise := lif.TauM * math.Log(mean/(mean-lif.Threshold))
				if timing == models.Grid {
					rise = math.Ceil(rise/m.Run.Step) * m.Run.Step
				}
				times := record(t, m, sim.Options{}).Times
				want := math.Floor((0.3 + 1e-12 + refractory) / (rise + refractory))
				wantNear(t, "the number of spikes", float64(len(times)), want, 0)
				for k, time := range times {
					wantNear(t, "a spike time", time, rise+float64(k)*(rise+refractory), 1e-11)
				}
			}
		}
	}
}

func TestDriveToThresholdNeverFires(t *testing.T) {
	for _, timing := range timings {
		m := newModel(timing, 20, population("one", 1, lif))
		m.Populations[0].Neuron.Threshold, m.Inputs = 20, []models.Input{constant(0, fixed(20))}
		wantNear(t, "the number of spikes", float64(len(record(t, m, sim.Options{}).Times)), 0, 0)
	}
}

// kick returns a model in which neuron 0 fires once, at time zero, and reaches neuron 1.
func kick(target models.Neuron, weight, delay float64) *models.Model {
	source := lif
	source.Initial = fixed(source.Threshold)
	m := newModel(models.Exact, 0.1, population("source", 1, source), population("target", 1, target))
	m.Projections = []models.Projection{bernoulli(0, 1, 1, fixed(weight), fixed(delay))}
	return m
}

func TestExactTimingCatchesAnInputThatGrazesThreshold(t *testing.T) {
	const delay = 1.2345 * ms
	for _, tauS := range []float64{0.5 * ms, 5 * ms, lif.TauM, 3 * lif.TauM} {
		n := lif
		n.TauS = tauS
		peak := n.TauM
		if tauS != n.TauM {
			peak = math.Log(n.TauM/tauS) / (1/tauS - 1/n.TauM)
		}
		graze := n.Threshold / response(n.TauM, n.TauS, peak)
		if times := record(t, kick(n, graze*(1-1e-10), delay), sim.Options{}).timesOf(1); len(times) != 0 {
			t.Errorf("τ_s = %v: an input just below threshold fires at %v", tauS, times)
		}
		times := record(t, kick(n, graze*(1+1e-10), delay), sim.Options{}).timesOf(1)
		wantNear(t, "the spikes for an input just above threshold", float64(len(times)), 1, 0)
		// Near its peak the voltage is a parabola with curvature −V/(τ_m τ_s).
		early := math.Sqrt(2e-10 * n.TauM * tauS)
		wantNear(t, "the spike time", times[0], delay+peak-early, early/100)
	}
}

// Against a rising voltage, an inhibitory current outlasts a brief excitatory one,
// or the other way round. The voltage then has a peak and a trough within one slice.
func TestExactTimingCatchesAPeakBetweenTwoCurrents(t *testing.T) {
	n := lif
	n.TauM, n.TauS, n.TauSInhibitory = 4*ms, 3*ms, 5*ms
	const delay, peak, trough, mean = 1.5 * ms, 0.2 * ms, 1.3 * ms, 25
	// After the two spikes, V − μ = Σ aₖ exp(−t/τₖ), with no slope at the two extrema.
	taus := [3]float64{n.TauM, n.TauS, n.TauSInhibitory}
	var a [3]float64
	atPeak := 0.0
	for k, tau := range taus {
		p, q := taus[(k+1)%3], taus[(k+2)%3]
		a[k] = tau * (math.Exp(-peak/p-trough/q) - math.Exp(-peak/q-trough/p))
		atPeak += a[k] * math.Exp(-peak/tau)
	}
	for excess, want := range map[float64]int{1e-7: 1, -1e-7: 0} {
		scale := (n.Threshold + excess - mean) / atPeak
		n.Initial = fixed(mean + scale*(a[0]+a[1]+a[2])*math.Exp(delay/n.TauM))
		m := kick(n, scale*a[1]*(n.TauS/n.TauM-1), delay)
		m.Projections = append(m.Projections, bernoulli(0, 1, 1, fixed(scale*a[2]*(taus[2]/n.TauM-1)), fixed(delay)))
		m.Run.Duration, m.Inputs = delay+trough, []models.Input{constant(1, fixed(mean))}
		if times := record(t, m, sim.Options{}).timesOf(1); len(times) != want {
			t.Errorf("a peak %v mV above threshold fires at %v", excess, times)
		}
	}
}

func TestEqualTimeConstants(t *testing.T) {
	n := lif
	n.TauS = n.TauM
	// With this weight, J·(t/τ)·exp(−t/τ) reaches threshold at t = τ/2.
	weight := 2 * math.Exp(0.5) * n.Threshold
	times := record(t, kick(n, weight, 0.77*ms), sim.Options{}).timesOf(1)
	wantNear(t, "the spike time", times[0], 0.77*ms+n.TauM/2, 1e-13)
}

func TestInputDuringTheRefractoryPeriodActsThroughItsCurrent(t *testing.T) {
	const delay, after = 0.6543 * ms, 3 * ms
	n := lif
	n.Initial, n.Refractory = fixed(n.Threshold), 4.321*ms
	weight := n.Threshold / response(n.TauM, n.TauS, after) / math.Exp(-(n.Refractory-delay)/n.TauS)
	times := record(t, kick(n, weight, delay), sim.Options{}).timesOf(1)
	wantNear(t, "the first spike", times[0], 0, 0)
	wantNear(t, "the second spike", times[1], n.Refractory+after, 1e-13)
}

func TestGridApproachesExactTiming(t *testing.T) {
	const model = "testdata/spikes-exact/model.toml"
	exact, previous := record(t, load(t, model), sim.Options{}), math.Inf(1)
	for _, step := range []string{"0.1ms", "0.01ms", "0.001ms", "0.0001ms"} {
		m := load(t, model, "run.timing=grid", "run.step="+step)
		grid, sum := record(t, m, sim.Options{}), 0.0
		for neuron := range uint32(m.Neurons()) {
			got, want := grid.timesOf(neuron), exact.timesOf(neuron)
			for k := range min(len(got), len(want)) {
				sum += math.Abs(got[k] - want[k])
			}
		}
		mean := sum / float64(len(exact.Times))
		t.Logf("step %s: %d of %d spikes, mean error %.2g ms", step, len(grid.Times), len(exact.Times), mean/ms)
		// The error is of first order: a tenth of the step should leave about a tenth.
		if !(mean <= previous/3) {
			t.Errorf("at a step of %s the error fell only from %v to %v", step, previous, mean)
		}
		previous = mean
	}
}
