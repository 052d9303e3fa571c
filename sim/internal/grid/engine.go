// Package grid is the engine for spike times on a grid.
//
// Step t ends at time t·h. In it, everything that arrives is first added to the
// neurons' state, and then one kernel updates them. A tile of neurons goes
// through all steps of a window while it is in the first-level cache.
package grid

import (
	"math/bits"
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// maxWindow is the most steps between two meetings of the threads.
const maxWindow = 64

// Engine is a [cells.Engine].
type Engine struct {
	path        kernel.Path
	step        float64
	populations []*cells.Population
	wiring      *wiring.Wiring
	tracer      *cells.Tracer

	window      int // in steps
	done, total int
	history     []stepSpikes // a ring, indexed by step
	receptors   []inflows    // for each population
	inflows     []inflows    // of its ports
	parts       []*part
	transit     *transit  // nil unless events are redrawn
	sending     bool      // whether this round fills the transit for the coming window, and takes no step
	repeats     []float64 // for each population, the highest mean number of spikes a neuron in one step; at least 1
	cursors     []int     // scratch for Collect
}

// stepSpikes are the neurons that fired in one step, in ascending order.
type stepSpikes struct {
	neurons []uint32
	starts  []int32 // of each population, and the end
}

func (s *stepSpikes) of(population int) []uint32 {
	return s.neurons[s.starts[population]:s.starts[population+1]]
}

// schedule returns the steps of a window, and the length of the rings. A ring is a
// circular buffer with one entry for each step; its length is a power of two that
// spans a window and the longest delay.
func schedule(step float64, w *wiring.Wiring) (window, ring int) {
	window, longest := int(min(max(w.MaxWindow()/step, 1), maxWindow)), 0
	for _, p := range w.Projections {
		window, longest = min(window, p.Lag(p.MinDelay, 1/step)), max(longest, p.Lag(p.MaxDelay, 1/step))
	}
	return window, 1 << bits.Len(uint(longest+window))
}

// Extent returns, before anything is drawn, the length of a window in seconds,
// and the number of queues that a tile needs if it needs any.
func Extent(step float64, w *wiring.Wiring) (window, ring float64) {
	steps, slots := schedule(step, w)
	return float64(steps) * step, float64(slots)
}

// New returns an engine that will run for the given number of steps.
func New(
	path kernel.Path, m *models.Model, steps int, populations []*cells.Population, w *wiring.Wiring,
	tracer *cells.Tracer,
) *Engine {
	window, ring := schedule(m.Run.Step, w)
	e := &Engine{
		path: path, step: m.Run.Step, populations: populations, wiring: w, tracer: tracer,
		window: window, total: steps, cursors: make([]int, len(w.Parts)), history: make([]stepSpikes, ring),
		repeats: slices.Repeat([]float64{1}, len(populations)),
	}
	for i := range e.history {
		e.history[i].starts = make([]int32, len(populations)+1)
	}
	for _, p := range populations {
		receptors, ports := e.newInflows(p)
		e.receptors, e.inflows = append(e.receptors, receptors), append(e.inflows, ports)
	}
	tracer.Reserve(e.window)
	e.transit = e.newTransit(m)
	for i := range w.Parts {
		e.parts = append(e.parts, e.newPart(i))
	}
	return e
}

// slot returns the index of a step in any of the engine's rings.
func (e *Engine) slot(step int) int { return step & (len(e.history) - 1) }

// steps returns the length of the coming window.
func (e *Engine) steps() int { return min(e.window, e.total-e.done) }

// middle returns the time halfway through a step. An input acts in the step if it acts then.
func (e *Engine) middle(step int) float64 { return (float64(step) - 0.5) * e.step }

// noteTrace stores a probe's reading at the end of a step.
func (e *Engine) noteTrace(step int, probe cells.Probe, voltage, intensity float64) {
	e.tracer.Note(step-e.done-1, probe, voltage, intensity)
}

// Advance implements [cells.Engine].
func (e *Engine) Advance(part int) {
	if p := e.parts[part]; e.sending {
		p.failure = p.courier.send()
	} else {
		p.advance()
	}
}

// Collect implements [cells.Engine].
func (e *Engine) Collect(out *cells.Spikes) (float64, error) {
	for _, p := range e.parts {
		if p.failure != nil {
			return cells.StepTime(e.done, e.step), p.failure
		}
	}
	if e.sending {
		e.sending = false
		return cells.StepTime(e.done, e.step), nil
	}
	e.sending = e.transit != nil
	for k := range e.steps() {
		e.done++
		spikes := &e.history[e.slot(e.done)]
		if e.merge(k, spikes); len(spikes.neurons) == 0 && len(e.tracer.Neurons) == 0 {
			continue
		}
		time := cells.StepTime(e.done, e.step)
		if e.wiring.Packed != nil {
			if err := e.checkSums(spikes); err != nil {
				return time, err
			}
		}
		out.Neurons = append(out.Neurons, spikes.neurons...)
		for range spikes.neurons {
			out.Times = append(out.Times, time)
		}
		if err := e.tracer.Flush(k, time); err != nil {
			return time, err
		}
	}
	return cells.StepTime(e.done, e.step), nil
}

// merge joins the parts' spikes of the k-th step of the window. Within a
// population the parts own ascending ranges, so no sorting is needed.
func (e *Engine) merge(k int, spikes *stepSpikes) {
	clear(e.cursors)
	merged := spikes.neurons[:0]
	for i, population := range e.populations {
		end := population.First + uint32(population.Size)
		for j, p := range e.parts {
			fired, cursor := p.fired[k], e.cursors[j]
			for ; cursor < len(fired) && fired[cursor] < end; cursor++ {
				merged = append(merged, fired[cursor])
			}
			e.cursors[j] = cursor
		}
		spikes.starts[i+1] = int32(len(merged))
	}
	// Without this, each slot of the history would keep the room of its largest burst.
	if spikes.neurons = merged; cap(merged) > 4*len(merged)+1024 {
		spikes.neurons = slices.Clone(merged)
	}
}
