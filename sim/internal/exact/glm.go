package exact

import (
	"math"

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
	before   []float64 // the voltage at the start of the slice
}

func newGLM(e *Engine, t *tile) *glm {
	t.kicked = t.voltage
	return &glm{
		tile: t, bounds: hugemem.Aligned[float32](t.span.Padded(kernel.Word)), before: hugemem.Aligned[float64](t.span.Len()),
		thinning: t.population.NewCandidates(t.span, e.slice, t.population.Centre(), 0),
	}
}

func (g *glm) sweep(e *Engine) {
	leak, scale, origin := g.decay.leak(e.slice), g.thinning.Scale, g.population.Centre()
	growth := 1 / leak
	n := len(g.voltage)
	voltage, before, mean, bounds := g.voltage, g.before[:n], g.mean[:n], g.bounds[:n]
	up, down := g.sums[excitation][:n], g.sums[inhibition][:n]
	for i, v := range voltage {
		decayed := float64(v * leak)
		highest := float64((math.Abs(v-decayed)+v+decayed)/2) + float64(up[i]*growth)
		bounds[i] = float32((highest + mean[i] - origin) * scale)
		before[i], voltage[i] = v, decayed+(up[i]+down[i]+cells.Trickle)
	}
	clear(g.sums[:charge])
	for i := range cells.Members(g.thinning.Step(e.path, g.bounds)) {
		g.candidates = append(g.candidates, candidate{neuron: i, voltage: before[i]})
	}
}

// voltageAt returns a neuron's voltage at an offset, from that at the start.
func (g *glm) voltageAt(start float64, events []event, offset float64) float64 {
	v := float64(start * g.decay.leak(offset))
	for _, e := range events {
		if e.offset <= offset {
			v += float64(e.weight * g.decay.leak(offset-e.offset))
		}
	}
	return v
}

func (g *glm) replay(e *Engine, c candidate, events []event) bool {
	expected := float64(g.thinning.Bound(g.bounds[c.neuron]))
	if expected > looseBound {
		g.thinning.Renew(c.neuron)
		return g.thinBetweenArrivals(e, c, events)
	}
	stream := &g.thinning.Streams[c.neuron/kernel.Block]
	for range g.thinning.Count(c.neuron) {
		offset := float64(stream.Uniform() * e.slice)
		if stream.Uniform()*expected < e.slice*g.population.Intensity(g.voltageAt(c.voltage, events, offset)+g.mean[c.neuron]) {
			g.fire(c.neuron, offset)
		}
	}
	return true
}

// thinBetweenArrivals uses that the voltage is monotonic from one arrival to the next.
func (g *glm) thinBetweenArrivals(e *Engine, c candidate, events []event) bool {
	sortByTime(events)
	p, stream, mean := g.population, &g.thinning.Streams[c.neuron/kernel.Block], g.mean[c.neuron]
	now, v := 0.0, c.voltage
	for _, next := range append(events, event{offset: e.slice}) {
		last := float64(v * g.decay.leak(next.offset-now))
		bound := float64(g.thinning.Bound(float32((max(v, last)+mean-p.Centre())*g.thinning.Scale))) / e.slice
		if bound > p.RunawayRate() && next.offset > now {
			return false
		}
		for t := now + stream.Exponential()/bound; t < next.offset; t += stream.Exponential() / bound {
			if stream.Uniform()*bound < p.Intensity(float64(v*g.decay.leak(t-now))+mean) {
				g.fire(c.neuron, t)
			}
		}
		now, v = next.offset, last+next.weight
	}
	return true
}

func (g *glm) probe(neuron int, events []event, offset float64) (voltage, intensity float64) {
	voltage = g.voltageAt(g.voltage[neuron], events, offset) + g.mean[neuron]
	return voltage, g.population.Intensity(voltage)
}
