package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestWiringRules(t *testing.T) {
	const size, k = 2000, 60
	const binomial = k * (1 - 1.*k/size)
	for _, c := range []struct {
		projection     models.Projection
		inVar, outVar  float64
		exact, repeats bool
	}{
		{models.Projection{Rule: models.Bernoulli, Probability: 1. * k / size}, binomial, binomial, false, false},
		{models.Projection{Rule: models.FixedIndegree, Indegree: k}, 0, binomial, true, false},
		{models.Projection{Rule: models.FixedTotal, Total: k * size}, k, k, true, true},
	} {
		for _, noAutapses := range []bool{false, true} {
			m := newModel(models.Grid, ms, population("all", size, lif))
			p := c.projection
			p.NoAutapses, p.Weight, p.Delay = noAutapses, normal(0.1, 0.2, 0), normal(1.5*ms, 0.75*ms, 0.1*ms)
			m.Projections = []models.Projection{p}
			r := record(t, m, sim.Options{Seed: 1})
			in, out := make([]float64, size), make([]float64, size)
			var weights, delays []float64
			var autapses, repeats float64
			for i, e := range r.edges {
				in[e.Target]++
				out[e.Source]++
				weights, delays = append(weights, e.Weight), append(delays, e.Delay)
				if e.Source == e.Target {
					autapses++
				}
				if i > 0 && e.Source == r.edges[i-1].Source && e.Target == r.edges[i-1].Target {
					repeats++
				}
			}
			rule := string(p.Rule)
			wantNear(t, rule+": the reported synapses", float64(r.Synapses), float64(len(r.edges)), 0)
			if c.exact {
				wantNear(t, rule+": the synapses", float64(len(r.edges)), k*size, 0)
			}
			wantMoments(t, rule+": indegrees", in, m.Synapses(&p)/size, c.inVar)
			wantMoments(t, rule+": outdegrees", out, m.Synapses(&p)/size, c.outVar)
			if noAutapses {
				wantNear(t, rule+": autapses", autapses, 0, 0)
			} else {
				wantNear(t, rule+": autapses", autapses, k, 4*math.Sqrt(k))
			}
			if want := k*size + size*size*math.Expm1(-1.*k/size); c.repeats {
				wantNear(t, rule+": repeats", repeats, want, 4*math.Sqrt(want))
			} else {
				wantNear(t, rule+": repeats", repeats, 0, 0)
			}
			mean, variance := p.Weight.Moments()
			wantMoments(t, "weights", weights, mean, variance)
			mean, variance = p.Delay.Moments()
			wantMoments(t, "delays", delays, mean, variance)
			correlation := stat.Correlation(weights, delays, nil)
			wantNear(t, "the correlation of weights and delays", correlation, 0, 4/math.Sqrt(k*size))
			if !(slices.Min(weights) >= 0 && slices.Min(delays) >= p.Delay.Min*(1-1e-7)) {
				t.Errorf("a weight of %v or a delay of %v is below its limit", slices.Min(weights), slices.Min(delays))
			}
		}
	}
}

func TestLogNormalValues(t *testing.T) {
	limited := logNormal(2*ms, 3*ms)
	limited.Min, limited.Max = 0.5*ms, 6*ms
	for _, weight := range []models.Value{logNormal(0.2, 0.05), logNormal(0.2, 0.18), logNormal(-0.2, 0.4)} {
		m := newModel(models.Grid, ms, population("all", 500, lif))
		m.Projections = []models.Projection{bernoulli(0, 0, 0.2, weight, limited)}
		var logarithms, delays []float64
		for _, e := range record(t, m, sim.Options{Seed: 1}).edges {
			logarithms, delays = append(logarithms, math.Log(e.Weight/weight.Mean)), append(delays, e.Delay)
		}
		variance := math.Log1p(weight.SD * weight.SD / (weight.Mean * weight.Mean))
		wantMoments(t, "the logarithms of the weights", logarithms, -variance/2, variance)
		mean, variance := limited.Moments()
		wantMoments(t, "the delays", delays, mean, variance)
		wantNear(t, "the shortest delay", slices.Min(delays), limited.Min, 1e-6)
	}
	// A voltage is drawn before the resting potential, which is −Shift, is taken off.
	n := lif
	n.TauM, n.Initial = 1e3, models.Value{Kind: models.LogNormal, Mean: 10, SD: 5, Shift: 65, Min: 0, Max: 15}
	var initial []float64
	m := newModel(models.Grid, 0.1*ms, population("all", 2000, n))
	for _, trace := range record(t, m, sim.Options{Seed: 1, Trace: sequence(2000)}).voltage {
		initial = append(initial, trace[0])
	}
	mean, variance := n.Initial.Moments()
	wantMoments(t, "the initial voltages", initial, mean, variance)
}

func TestBothTimingsHaveTheSameWiring(t *testing.T) {
	grid := record(t, mixedModel(models.Grid, 10*ms, split(lif)), sim.Options{Seed: 3, Threads: 1})
	exact := record(t, mixedModel(models.Exact, 10*ms, split(lif)), sim.Options{Seed: 3, Threads: 3})
	if !slices.Equal(grid.edges, exact.edges) || grid.Synapses != int64(len(grid.edges)) ||
		exact.Synapses != grid.Synapses {
		t.Errorf("the wirings differ: %d of %d and %d of %d synapses",
			len(grid.edges), grid.Synapses, len(exact.edges), exact.Synapses)
	}
}

func TestSumInputs(t *testing.T) {
	for _, timing := range timings {
		wantSumsOfInputs(t, mixedModel(timing, 10*ms, split(lif)))
	}
}

func wantSumsOfInputs(t *testing.T, m *models.Model) {
	rates, sums, want := make([]float64, m.Neurons()), make([]float64, m.Neurons()), make([]float64, m.Neurons())
	magnitudes := make([]float64, m.Neurons())
	for i := range rates {
		rates[i] = float64(i%17) + 0.5
	}
	for _, e := range record(t, m, sim.Options{Seed: 2}).edges {
		want[e.Target] += e.Weight * rates[e.Source]
		magnitudes[e.Target] += math.Abs(e.Weight) * rates[e.Source]
	}
	n, err := sim.Build(t.Context(), m, sim.Options{Seed: 2, Threads: 3})
	if err != nil {
		t.Fatal(err)
	}
	n.SumInputs(rates, sums)
	n.Close()
	for i := range sums {
		wantNear(t, "a sum of inputs", sums[i], want[i], 0x1p-24*magnitudes[i])
	}
}

// Packed synapses address 65,536 targets, so this network needs several shards even on one thread.
func TestPopulationsBeyondSixteenBits(t *testing.T) {
	for _, probability := range []float64{0.0001, 0.02} {
		m := newModel(models.Grid, 10*ms, population("few", 60, glmErf), population("many", 140000, glmErf))
		m.Populations[0].Neuron.Threshold, m.Populations[1].Neuron.Threshold = -50, 500
		m.Projections = []models.Projection{bernoulli(0, 1, probability, uniform(1, 2), uniform(ms, 2*ms))}
		wiring := record(t, m, sim.Options{Seed: 1})
		var traced []uint32
		for i := 0; i < len(wiring.edges); i += len(wiring.edges) / 30 {
			traced = append(traced, wiring.edges[i].Target)
		}
		slices.Sort(traced)
		traced = slices.Compact(traced)
		r := record(t, m, sim.Options{Seed: 1, Threads: 1, Trace: traced})
		received := r.arrivalsAt(m)
		for column, neuron := range traced {
			n, _ := plainCopy(m, neuron)
			n.follow(received[neuron], m.Run.Duration)
			wantNear(t, "the last voltage", r.voltage[column][99], n.voltage, 1e-4)
		}
		if len(received) < 15 || slices.Max(traced) < 2<<16-1<<14 {
			t.Fatalf("%d of the neurons %v got input: too few to tell", len(received), traced)
		}
	}
}

// These delays span less than a step and still round to two, which doubles the padding of short rows.
func TestPackedRowsFitWhenDelaysStraddleAStep(t *testing.T) {
	for _, k := range []int{8, 16} {
		m := newModel(models.Grid, ms, population("all", 20000, lif))
		m.Projections = []models.Projection{indegree(0, 0, k, fixed(0.1), uniform(ms, 1.09*ms))}
		wantNear(t, "the synapses", float64(record(t, m, sim.Options{Threads: 2}).Synapses), float64(20000*k), 0)
	}
}
