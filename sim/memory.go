package sim

import (
	"fmt"
	"math"
	"runtime"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// What a run needs beside its synapses, in bytes.
const (
	baseBytes   = 40e6
	neuronBytes = 64
	noiseBytes  = 2800 // for each neuron: twenty levels of filters
	queueBytes  = 56
	eventBytes  = 16 // a spike on its way through a synapse of a list
	// inFlight is the share of synapses that carry a spike at one time: 10 Hz for 2 ms.
	inFlight = 0.02
)

// Memory estimates the bytes that a simulation of a valid model needs at its
// peak, on this machine's cores. Spikes that a sink keeps in memory come on top.
func Memory(m *models.Model) int64 {
	return int64(min(memory(m, wiring.Plan(m, 0, runtime.GOMAXPROCS(0))), math.MaxInt64/2))
}

func memory(m *models.Model, w *wiring.Wiring) float64 {
	bytes := baseBytes + w.Bytes()
	noisy := make([]bool, len(m.Populations))
	for _, input := range m.Inputs {
		noisy[input.To] = noisy[input.To] || input.Kind == models.Gaussian
	}
	for i := range m.Populations {
		whole := team.Whole(m, i)
		bytes += neuronBytes * float64(whole.Padded(kernel.Block))
		if noisy[i] {
			bytes += noiseBytes * float64(whole.Padded(kernel.Word))
		}
	}
	for _, p := range w.Projections {
		if source := &m.Populations[p.From].Neuron; p.Storage == wiring.AsList {
			share := inFlight
			if source.Kind == models.LIF && source.Initial.Kind == models.Fixed {
				share = 1 // neurons that start alike may all fire at once
			}
			bytes += eventBytes * share * p.Synapses
		}
	}
	return bytes + delayBytes(m, w)
}

// delayBytes is for the queues, of which engines keep one for every step or
// slice that the longest delay spans.
func delayBytes(m *models.Model, w *wiring.Wiring) float64 {
	tick, longest, blocks := m.Run.Step, 0.0, 2
	for _, p := range w.Projections {
		tick, longest = min(tick, p.MinDelay), max(longest, p.MaxDelay)
	}
	for i := range m.Populations {
		if blocks += team.Whole(m, i).Blocks(); m.Run.Timing == models.Exact {
			tick = min(tick, cells.Fastest(&m.Populations[i].Neuron)/2)
		}
	}
	return queueBytes * float64(blocks) * longest / tick
}

func checkMemory(m *models.Model, w *wiring.Wiring, assumed int64) error {
	needed, available := memory(m, w), float64(assumed)
	if assumed == 0 {
		available = float64(hugemem.Available())
	}
	if available == 0 || needed <= available {
		return nil
	}
	synapses, remedy := 0.0, "make it smaller or sparser"
	if delayBytes(m, w) > needed/2 {
		remedy = "shorten the longest delay, which takes most of that"
	}
	for _, p := range w.Projections {
		synapses += p.Synapses
	}
	return fmt.Errorf("%w: %d neurons and %.3g synapses need about %.1f GB of memory, and %.1f GB are available; %s, or use a larger machine",
		ErrTooLarge, m.Neurons(), synapses, needed/1e9, available/1e9, remedy)
}
