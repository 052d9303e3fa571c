// Package grid is the engine for spike times on a grid.
//
// Step t ends at time t·h. In it, everything that arrives is first added to the
// neurons' state, and then one kernel updates them. A tile of neurons goes
// through all steps of a window while it is in the first-level cache.
package grid

import (
	"math/bits"

	"github.com/spikefield/spikefield/internal/kernel"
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
	inflows     []inflows    // for each population
	parts       []*part
	cursors     []int // scratch for Collect
}

// stepSpikes are the neurons that fired in one step, in ascending order.
type stepSpikes struct {
	neurons []uint32
	starts  []int32 // of each population, and the end
}

func (s *stepSpikes) of(population int) []uint32 {
	return s.neurons[s.starts[population]:s.starts[population+1]]
}

// New returns an engine that will run for the given number of steps.
func New(path kernel.Path, step float64, steps int, populations []*cells.Population, w *wiring.Wiring, tracer *cells.Tracer) *Engine {
	e := &Engine{
		path: path, step: step, populations: populations, wiring: w, tracer: tracer,
		window: maxWindow, total: steps, cursors: make([]int, len(w.Parts)),
	}
	longest := 0
	for _, p := range w.Projections {
		e.window = min(e.window, p.Lag(p.MinDelay, 1/e.step))
		longest = max(longest, p.Lag(p.MaxDelay, 1/e.step))
	}
	e.history = make([]stepSpikes, 1<<bits.Len(uint(longest+e.window)))
	for i := range e.history {
		e.history[i].starts = make([]int32, len(populations)+1)
	}
	for _, p := range populations {
		e.inflows = append(e.inflows, e.newInflows(p))
	}
	tracer.Reserve(e.window)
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

// note stores a probe's reading at the end of a step.
func (e *Engine) note(step int, probe cells.Probe, voltage, intensity float64) {
	e.tracer.Note(step-e.done-1, probe, voltage, intensity)
}

// Advance implements [cells.Engine].
func (e *Engine) Advance(part int) { e.parts[part].advance() }

// Collect implements [cells.Engine].
func (e *Engine) Collect(out *cells.Spikes) (float64, error) {
	for _, p := range e.parts {
		if p.runaway != nil {
			return cells.StepTime(e.done, e.step), p.runaway.Runaway()
		}
	}
	for k := range e.steps() {
		e.done++
		time, spikes := cells.StepTime(e.done, e.step), &e.history[e.slot(e.done)]
		e.merge(k, spikes)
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
	spikes.neurons = merged
}
