package sim

import (
	"fmt"
	"math"
	"runtime"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// What a run needs beside its synapses, in bytes.
const (
	baseBytes   = 40e6
	neuronBytes = 64
	noiseBytes  = 2800 // for each neuron: twenty levels of filters
	queueBytes  = 56
)

// Memory estimates the bytes that a simulation of a valid model needs at its
// peak, on this machine's cores. Spikes that a sink keeps in memory come on top.
func Memory(m *models.Model) int64 {
	return int64(min(memory(m, wiring.Plan(m, 0, runtime.GOMAXPROCS(0))), math.MaxInt64/2))
}

func memory(m *models.Model, w *wiring.Wiring) float64 {
	bytes, blocks := baseBytes+w.Bytes(), 0.0
	noisy := make([]bool, len(m.Populations))
	for _, input := range m.Inputs {
		noisy[input.To] = noisy[input.To] || input.Kind == models.Gaussian
	}
	for i := range m.Populations {
		whole := team.Whole(m, i)
		blocks += float64(whole.Blocks())
		bytes += neuronBytes * float64(whole.Padded(kernel.Block))
		if noisy[i] {
			bytes += noiseBytes * float64(whole.Padded(kernel.Word))
		}
	}
	// Engines keep queues for every step that the longest delay spans.
	tick, longest := m.Run.Step, 0.0
	for _, p := range w.Projections {
		tick, longest = min(tick, p.MinDelay), max(longest, p.MaxDelay)
	}
	return bytes + queueBytes*(blocks+2)*longest/tick
}

func checkMemory(m *models.Model, w *wiring.Wiring) error {
	needed, available := memory(m, w), float64(hugemem.Available())
	if available == 0 || needed <= available {
		return nil
	}
	synapses := 0.0
	for _, p := range w.Projections {
		synapses += p.Synapses
	}
	return fmt.Errorf("%w: %d neurons and %.3g synapses need about %.1f GB of memory, and %.1f GB are available; make it smaller or sparser, or use a larger machine",
		ErrTooLarge, m.Neurons(), synapses, needed/1e9, available/1e9)
}
