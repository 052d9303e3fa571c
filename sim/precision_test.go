package sim_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// 10 MHz of weak drive gives 318 mV, which a constant takes off again, and a variance of 0.505 mV².
func TestStrongPoissonDriveKeepsItsMean(t *testing.T) {
	skipIfShort(t)
	const size, rate, weight, tauM, step = 256, 1e7, 0.0031623, 10 * ms, 0.1 * ms
	variance := weight * weight * rate * step / -math.Expm1(-2*step/tauM)
	for _, n := range []models.Neuron{{Kind: models.GLMExp, C1: 20, C2: 1}, lif, instantaneous(lif)} {
		n.TauM, n.TauS = tauM, n.TauS/5
		mean := weight * rate * step / -math.Expm1(-step/tauM)
		if n.TauS > 0 {
			mean *= response(tauM, n.TauS, step) / -math.Expm1(-step/n.TauS)
		}
		m := newModel(models.Grid, 0.2, population("all", size, n))
		m.Run.Warmup, m.Inputs = 0.15, []models.Input{poisson(0, rate, weight), constant(0, fixed(-mean))}
		var means []float64
		for _, trace := range record(t, m, sim.Options{Seed: 1, Trace: sequence(size)}).voltage {
			means = append(means, stat.Mean(trace, nil))
		}
		wantNear(t, "the mean voltage", stat.Mean(means, nil), 0, 4*math.Sqrt(variance*2*tauM/m.Run.Duration/size))
	}
}

// Each case has sums in which single precision loses much of a term.
func TestRoundingDoesNotMoveTheVoltage(t *testing.T) {
	slow := lif
	slow.TauS = 30
	steep := glmExp
	steep.C2 = 1
	for name, c := range map[string]struct {
		neuron       models.Neuron
		step         float64
		mean, weight float64
	}{
		"a fine step":                {steep, 1e-7, 300, 0.1},
		"a slow synapse":             {slow, 1e-5, 19, 1e-3},
		"a GLM neuron's own means":   {steep, 1e-4, 1e5, 0.1},
		"a LIF neuron's own means":   {instantaneous(lif), 1e-4, 1e5, 0.1},
		"many small spikes in lists": {steep, 1e-4, 300, 1e-6},
	} {
		t.Run(name, func(t *testing.T) {
			m := newModel(models.Grid, min(c.step*4e4, 0.1), population("traced", 2, c.neuron),
				population("sources", 1000, poissonSource(300, models.Span{})))
			m.Run.Step = c.step
			// The second neuron, far below, draws the state's origin away from the first.
			m.Inputs = []models.Input{constant(0, models.Value{Kind: models.Each, Values: []float64{0.3, -2 * c.mean}})}
			if c.neuron.Kind == models.LIF { // without noise, listed values alone would choose double precision
				m.Inputs = append(m.Inputs, whiteNoise(1e-8, c.neuron.TauM))
			}
			m.Projections = []models.Projection{bernoulli(1, 0, 1, fixed(-c.weight), fixed(ms))}
			traced := []uint32{0}
			wantVoltagesOfPlainNeurons(t, m, record(t, m, sim.Options{Seed: 1, Trace: traced}), traced, 1e-4)
		})
	}
}

func TestSumsOfPackedWeightsDoNotOverflow(t *testing.T) {
	m := newModel(models.Grid, 0.1,
		population("source", 1, poissonSource(1000, models.Span{})), population("all", 8, lif))
	m.Projections = []models.Projection{
		{To: 1, Rule: models.FixedTotal, Total: 8 * 50000, Weight: fixed(-1e-6), Delay: fixed(ms)},
	}
	_, _, err := sim.Simulate(t.Context(), m, sim.Options{})
	wantError(t, err, sim.ErrRunaway, "spikes in a step")
}
