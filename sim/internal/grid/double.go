package grid

import (
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// membranes is the voltages and currents of a tile in double precision; see
// [Engine.needsDouble]. It takes several times as long as single precision.
type membranes struct {
	*tile
	leak       float64
	voltage    []float64 // less the neuron's constant input
	currents   []current // one for each receptor, and one for the swings if there are any
	increments []float64 // what the currents add to each voltage in this step
}

type current struct {
	inflow
	leak, response float64
}

func newMembranes(e *Engine, t *tile) membranes {
	p, size := t.population, t.span.Len()
	m := membranes{tile: t, leak: leak(e.step, p.Neuron.TauM)}
	m.voltage, m.increments = make([]float64, size), make([]float64, size)
	for i, r := range p.Receptors {
		m.currents = append(m.currents, current{t.inflows[i], leak(e.step, r.Tau), response(p, e.step, r)})
	}
	if p.Swings != nil {
		swings := inflow{single: hugemem.Aligned[float32](t.padded), double: make([]float64, size)}
		m.currents = append(m.currents, current{swings, 1, m.leak})
		t.addSwings(swings.single, 1, 0)
	}
	for i, mean := range t.mean {
		m.voltage[i] = p.Initial[t.span.Start+i] - mean
	}
	return m
}

func (m *membranes) changeMean(old []float64) {
	for i, mean := range m.mean {
		m.voltage[i] += old[i] - mean
	}
}

// advanceCurrents takes in the step's arrivals, sets the increments, and lets the currents decay.
func (m *membranes) advanceCurrents() {
	clear(m.increments)
	for _, c := range m.currents {
		for i, x := range c.double {
			x += float64(c.single[i])
			c.double[i] = x + (kernel.Trickle - float64(x*c.leak))
			m.increments[i] += float64(x * c.response)
		}
		clear(c.single)
	}
}

// next returns the voltage of the i-th neuron at the end of the step, if it is free.
func (m *membranes) next(i int) float64 {
	return m.voltage[i] + (m.increments[i] - float64(m.voltage[i]*m.leak))
}

// doubleLIF is LIF neurons in double precision.
type doubleLIF struct {
	membranes
	refractory int   // in steps
	heldUntil  []int // the last step of each neuron's refractory period
}

func newDoubleLIF(e *Engine, t *tile) neurons {
	refractory := cells.Steps(t.population.Neuron.Refractory, 1/e.step)
	return &doubleLIF{newMembranes(e, t), refractory, make([]int, t.span.Len())}
}

func (l *doubleLIF) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	l.advanceCurrents()
	n := &l.population.Neuron
	for i, mean := range l.mean {
		if step <= l.heldUntil[i] {
			continue
		}
		if l.voltage[i] = l.next(i); l.voltage[i] >= n.Threshold-mean {
			l.voltage[i], l.heldUntil[i] = n.Reset-mean, step+l.refractory
			fired = append(fired, l.first+uint32(i))
		}
	}
	for _, probe := range l.probes {
		e.noteTrace(step, probe, l.voltage[probe.Neuron]+l.mean[probe.Neuron], 0)
	}
	return fired, true
}

// doubleGLM is GLM neurons in double precision.
type doubleGLM struct {
	membranes
	candidates *cells.Candidates
	state      []float32 // the scaled voltage above threshold, from which the candidates are drawn
}

func newDoubleGLM(e *Engine, t *tile, phi cells.Nonlinearity) *doubleGLM {
	candidates := t.population.NewCandidates(phi, t.span, e.step, t.population.Neuron.Threshold, 0)
	return &doubleGLM{newMembranes(e, t), candidates, hugemem.Aligned[float32](t.padded)}
}

func (g *doubleGLM) update(e *Engine, step int, fired []uint32) (_ []uint32, ok bool) {
	g.advanceCurrents()
	for i, mean := range g.mean {
		g.voltage[i] = g.next(i)
		g.state[i] = float32((g.voltage[i] + mean - g.population.Neuron.Threshold) * g.candidates.Scale)
	}
	for _, probe := range g.probes {
		voltage := g.voltage[probe.Neuron] + g.mean[probe.Neuron]
		e.noteTrace(step, probe, voltage, g.candidates.Intensity(voltage))
	}
	for i := range cells.Members(g.candidates.Step(e.path, g.state)) {
		if fired, ok = g.thin(g.candidates, i, g.state[i], g.voltage[i]+g.mean[i], e.step, fired); !ok {
			return fired, false
		}
	}
	return fired, true
}
