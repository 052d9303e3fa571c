package grid

import (
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// glm is GLM neurons in single precision. Their state is the tile's inflow: the
// scaled voltage, which has already decayed for the coming step.
type glm struct {
	*tile
	candidates *cells.Candidates
	state      []float32
	origin     float64 // from which voltages are measured
	leak       float64
	undo       float32 // reverses the decay of a step
}

func glmDynamics(phi cells.Nonlinearity) dynamics {
	return dynamics{
		double: func(e *Engine, t *tile) neurons { return newDoubleGLM(e, t, phi) },
		single: func(e *Engine, t *tile) neurons { return newGLM(e, t, phi) },
		bytes:  30, traced: true, firing: &firing{phi: phi},
		gain:         func(p *cells.Population, _ float64, _ models.Receptor) float64 { return phi.Scale(&p.Neuron) },
		voltageScale: func(n *models.Neuron) float64 { return 1 / n.C2 },
	}
}

func newGLM(e *Engine, t *tile, phi cells.Nonlinearity) *glm {
	p := t.population
	g := &glm{tile: t, state: t.single(0), origin: p.Centre(), leak: leak(e.step, p.Neuron.TauM)}
	g.candidates = p.NewCandidates(phi, t.span, e.step, g.origin, g.leak)
	g.undo = 1 / (1 - g.candidates.Leak)
	for i, voltage := range p.Initial[t.span.Start:t.span.End] {
		g.state[i] = float32((voltage - g.origin) * (1 - g.leak) * g.candidates.Scale)
	}
	g.changeMean(nil)
	t.addSwings(g.state, g.leak*g.candidates.Scale, 0)
	return g
}

func (g *glm) changeMean([]float64) { g.setBias(g.leak * g.candidates.Scale) }

func (g *glm) voltage(state float32) float64 { return float64(state)/g.candidates.Scale + g.origin }

func (g *glm) update(e *Engine, step int, fired []uint32) (_ []uint32, ok bool) {
	for _, probe := range g.probes {
		voltage := g.voltage(g.state[probe.Neuron])
		e.noteTrace(step, probe, voltage, g.candidates.Intensity(voltage))
	}
	for i := range cells.Members(g.candidates.Step(e.path, g.state)) {
		state := float32(g.state[i] * g.undo)
		if fired, ok = g.thin(g.candidates, i, state, g.voltage(state), e.step, fired); !ok {
			return fired, false
		}
	}
	return fired, true
}

// thin keeps each candidate of the i-th neuron with the ratio of its intensity
// to the bound for its state. It returns false if the rate runs away.
func (t *tile) thin(c *cells.Candidates, i int, state float32, voltage, step float64, fired []uint32) ([]uint32, bool) {
	bound := float64(c.Bound(state)) / step
	if !(bound <= cells.MaxRate || bound <= t.population.RunawayRate()) {
		return fired, false
	}
	for range c.Count(i) {
		if u := c.Streams[uint(i)/kernel.Block].Uniform(); u < c.LeastRatio || c.Exceeds(voltage, u*bound) {
			fired = append(fired, t.first+uint32(i))
		}
	}
	return fired, true
}
