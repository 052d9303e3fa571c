package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestTrialsShareTheWiringAndNotTheSpikes(t *testing.T) {
	for _, timing := range timings {
		m := smallGLM(t, "N_E=200", "N_I=50", "run.timing="+string(timing))
		plain := record(t, m, sim.Options{Seed: 4})
		for trial, inHeader := range map[int]int{1: 0, 2: 2, 3: 3} {
			r := record(t, m, sim.Options{Seed: 4, Trial: trial})
			if !slices.Equal(r.edges, plain.edges) || slices.Equal(r.Times, plain.Times) != (trial == 1) {
				t.Errorf("%s: trial %d has the wrong wiring or spikes", timing, trial)
			}
			trains, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 4, Trial: trial})
			if err != nil || trains.Trial != inHeader || trains.Seed != 4 {
				t.Errorf("%s: the header of trial %d is %+v (%v)", timing, trial, trains.Header, err)
			}
		}
	}
}

func TestTrialsKeepStaticInputAndDrawTheRestAnew(t *testing.T) {
	const size = 600
	noise := models.Noise{Kind: models.OrnsteinUhlenbeck, SD: 1, Tau: ms}
	for _, timing := range timings {
		for name, c := range map[string]struct {
			initial     models.Value
			input       models.Input
			correlation float64
		}{
			"static input":    {input: constant(0, uniform(0, 5)), correlation: 1},
			"initial voltage": {initial: uniform(0, 5), input: constant(0, fixed(0))},
			"Poisson input":   {input: models.Input{Kind: models.Poisson, Sources: 100, Rate: 10, Weight: 0.1}},
			"Gaussian input":  {input: models.Input{Kind: models.Gaussian, Noise: noise}},
		} {
			m := newModel(timing, 5*ms, population("free", size, lif))
			m.Populations[0].Neuron.Initial, m.Inputs = c.initial, []models.Input{c.input}
			last := func(trial int) (voltages []float64) {
				for _, trace := range record(t, m, sim.Options{Seed: 1, Trial: trial, Trace: sequence(size)}).voltage {
					voltages = append(voltages, trace[len(trace)-1])
				}
				return voltages
			}
			tolerance := max(4*(1-c.correlation)/math.Sqrt(size), 1e-12)
			for _, other := range []int{1, 3} {
				correlation := stat.Correlation(last(2), last(other), nil)
				wantNear(t, name+" across trials", correlation, c.correlation, tolerance)
			}
		}
	}
}
