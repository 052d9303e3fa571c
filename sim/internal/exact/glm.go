package exact

import (
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// looseBound is the number of candidates in a slice beyond which it is cheaper
// to bound the intensity between each two arrivals.
const looseBound = 8

// glm is GLM neurons, whose spikes come by thinning: candidates are drawn at
// an upper bound of the intensity, and kept in proportion to the true one.
type glm struct {
	*tile
	thinning *cells.Candidates
	bounds   []float32 // on the voltage, scaled for the kernel
	offsets  []float64 // each neuron's constant input above threshold
}

func glmDynamics(phi cells.Nonlinearity) dynamics {
	return dynamics{neurons: func(e *Engine, t *tile) neurons { return newGLM(e, t, phi) }}
}

func newGLM(e *Engine, t *tile, phi cells.Nonlinearity) *glm {
	t.noiseTarget = t.voltage
	g := &glm{
		tile: t, bounds: hugemem.Aligned[float32](len(t.voltage)), offsets: hugemem.Aligned[float64](len(t.voltage)),
		thinning: t.population.NewCandidates(phi, t.span, e.slice, t.population.Neuron.Threshold, 0),
	}
	g.changeMean(e)
	return g
}

func (g *glm) changeMean(*Engine) {
	for i, mean := range g.mean {
		g.offsets[i] = mean - g.population.Neuron.Threshold
	}
}

func (g *glm) advance(e *Engine) []uint64 {
	e.path.SweepGLM(g.sweep, g.voltage, g.offsets, g.bounds, g.decay.leak(e.slice), g.thinning.Scale)
	return g.thinning.Step(e.path, g.bounds)
}

// voltageAt returns a neuron's voltage at an offset, from that at the start.
func (g *glm) voltageAt(start float64, arrivals []arrival, offset float64) float64 {
	v := float64(start * g.decay.leak(offset))
	for _, e := range arrivals {
		if e.offset <= offset {
			v += float64(e.weight * g.decay.leak(offset-e.offset))
		}
	}
	return v
}

func (g *glm) replay(e *Engine, neuron int, arrivals []arrival) bool {
	expected := float64(g.thinning.Bound(g.bounds[neuron]))
	if expected > looseBound || len(g.changes) > 0 {
		g.thinning.Renew(neuron)
		return g.thinBetweenArrivals(e, neuron, arrivals)
	}
	stream := &g.thinning.Streams[neuron/kernel.Block]
	for range g.thinning.Count(neuron) {
		offset := float64(stream.Uniform() * e.slice)
		voltage := g.voltageAt(g.sweep.Voltage[neuron], arrivals, offset) + g.mean[neuron]
		if g.thinning.Exceeds(voltage, stream.Uniform()*expected/e.slice) {
			g.fire(neuron, offset)
		}
	}
	return true
}

// thinBetweenArrivals uses that the voltage is monotonic from one arrival, or
// change of the constant input, to the next.
func (g *glm) thinBetweenArrivals(e *Engine, neuron int, arrivals []arrival) bool {
	sortByTime(arrivals)
	p, stream := g.population, &g.thinning.Streams[neuron/kernel.Block]
	now, v, mean, changes := 0.0, g.sweep.Voltage[neuron], g.mean[neuron], g.changes
	evolve := func(end float64) bool {
		last := float64(v * g.decay.leak(end-now))
		bound := float64(g.thinning.Bound(float32((max(v, last)+mean-p.Neuron.Threshold)*g.thinning.Scale))) / e.slice
		if bound > p.RunawayRate() && end > now {
			return false
		}
		for t := now + stream.Exponential()/bound; t < end; t += stream.Exponential() / bound {
			if g.thinning.Exceeds(float64(v*g.decay.leak(t-now))+mean, stream.Uniform()*bound) {
				g.fire(neuron, t)
			}
		}
		now, v = end, last
		return true
	}
	for _, next := range append(arrivals, arrival{offset: e.slice}) {
		for ; len(changes) > 0 && changes[0].offset <= next.offset; changes = changes[1:] {
			if !evolve(changes[0].offset) {
				return false
			}
			v, mean = v+(mean-changes[0].mean[neuron]), changes[0].mean[neuron]
		}
		if !evolve(next.offset) {
			return false
		}
		v += next.weight
	}
	if len(g.changes) > 0 {
		g.voltage[neuron] = v
	}
	return true
}

func (g *glm) probe(neuron int, arrivals []arrival, offset float64) (voltage, intensity float64) {
	mean := g.mean[neuron]
	voltage = g.voltageAt(g.voltage[neuron], arrivals, offset) + mean
	for _, change := range g.changes {
		if change.offset < offset {
			voltage += float64((change.mean[neuron] - mean) * (1 - g.decay.leak(offset-change.offset)))
			mean = change.mean[neuron]
		}
	}
	return voltage, g.thinning.Intensity(voltage)
}
