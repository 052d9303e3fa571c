package grid

import (
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// glm is GLM neurons. Their state is the tile's input: the scaled voltage,
// which has already decayed for the coming step.
type glm struct {
	*tile
	candidates *cells.Candidates
	origin     float64
	undo       float32 // the decay of a step
	limit      float64 // of one neuron's rate
}

func newGLM(e *Engine, t *tile) *glm {
	p := t.population
	membraneLeak := leak(e.step, p.Neuron.TauM)
	g := &glm{tile: t, origin: p.Centre(), limit: p.RunawayRate()}
	g.candidates = p.NewCandidates(t.span, e.step, g.origin, membraneLeak)
	t.gain, g.undo = g.candidates.Scale, 1/(1-g.candidates.Leak)
	t.setBias(membraneLeak * t.gain)
	for i, voltage := range p.Initial[t.span.Start:t.span.End] {
		t.input[i] = float32((voltage - g.origin) * (1 - membraneLeak) * t.gain)
	}
	return g
}

func (g *glm) voltage(state float32) float64 { return float64(state)/g.gain + g.origin }

func (g *glm) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	for _, probe := range g.probes {
		voltage := g.voltage(g.input[probe.Neuron])
		e.tracer.Note(step-e.done-1, probe, voltage, g.population.Intensity(voltage))
	}
	for i := range cells.Members(g.candidates.Step(e.path, g.input)) {
		state := float32(g.input[i] * g.undo)
		bound := float64(g.candidates.Bound(state)) / e.step
		if !(bound <= g.limit) {
			return fired, false
		}
		for range g.candidates.Count(i) {
			if g.population.Exceeds(g.voltage(state), g.candidates.Streams[uint(i)/kernel.Block].Uniform()*bound) {
				fired = append(fired, g.first+uint32(i))
			}
		}
	}
	return fired, true
}
