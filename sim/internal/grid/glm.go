package grid

import (
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// glm is GLM neurons. Their state is the tile's input: the scaled voltage,
// which has already decayed for the coming step.
type glm struct {
	*tile
	budgets *cells.Budgets
	origin  float64
	limit   float64 // of the spikes of one neuron in a step
}

func newGLM(e *Engine, t *tile) *glm {
	p := t.population
	membraneLeak := leak(e.step, p.Neuron.TauM)
	t.gain = p.Scale()
	g := &glm{tile: t, origin: t.centre(membraneLeak * t.gain), limit: p.RunawayRate() * e.step}
	g.budgets = p.NewBudgets(t.span, kernel.GLM{
		Leak: float32(membraneLeak), Offset: float32((g.origin - p.Neuron.Threshold) * t.gain),
		Gain: float32(p.Neuron.C1 * e.step), Erf: p.Neuron.Kind == models.GLMErf,
	})
	for i, voltage := range p.Initial[t.span.Start:t.span.End] {
		t.input[i] = float32((voltage - g.origin) * (1 - membraneLeak) * t.gain)
	}
	return g
}

func (g *glm) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	for _, probe := range g.probes {
		voltage := float64(g.input[probe.Neuron])/g.gain + g.origin
		e.tracer.Note(step-e.done-1, probe, voltage, g.population.Intensity(voltage))
	}
	for i := range cells.Members(g.budgets.Step(e.path, g.input)) {
		if g.budgets.Overdraft(i) > g.limit {
			return fired, false
		}
		for range g.budgets.Count(i) {
			fired = append(fired, g.first+uint32(i))
		}
	}
	return fired, true
}
