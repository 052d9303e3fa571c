package sim

import (
	"iter"
	"maps"
	"slices"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// Signals returns the random signals that modulate a valid model in the run with the Seed and Trial of o. The
// numbers are their [models.Modulation].Signal, ascending. For each step of the recorded window, steps yields the
// time of its end and the mean of each signal x over the step, in a slice that it reuses. The factor
// that the simulation applies in that step is 1 + Depth·x.
func Signals(m *models.Model, o Options) (numbers []int, steps iter.Seq2[float64, []float64]) {
	modulations := map[int]*models.Modulation{}
	add := func(modulation *models.Modulation) {
		if modulation != nil && modulation.Kind == models.Random {
			modulations[modulation.Signal] = modulation
		}
	}
	for i := 0; m != nil && i < len(m.Inputs); i++ {
		add(m.Inputs[i].Modulation)
	}
	for i := 0; m != nil && i < len(m.Populations); i++ {
		add(m.Populations[i].Neuron.Modulation)
	}
	sorted := slices.Sorted(maps.Keys(modulations))
	return slices.Clone(sorted), func(yield func(float64, []float64) bool) {
		if len(sorted) == 0 {
			return
		}
		run, values := m.Run, make([]float64, len(sorted))
		var signals []cells.Signal
		for _, number := range sorted {
			signals = append(signals, cells.NewSignal(modulations[number], run.Step, random.TrialSeed(o.Seed, o.Trial)))
		}
		warmup := cells.Steps(run.Warmup, 1/run.Step)
		for step := range warmup + cells.Steps(run.Duration, 1/run.Step) {
			for i := range signals {
				values[i] = signals[i].Next()
			}
			if step >= warmup && !yield(cells.StepTime(step+1, run.Step), values) {
				return
			}
		}
	}
}
