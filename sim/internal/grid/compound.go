package grid

import (
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// firing is how a kind of neuron fires when it is put together from parts.
type firing struct {
	exponential bool               // at its peak, after an exponential rise
	phi         cells.Nonlinearity // if it fires by an intensity
}

// compound is the neurons that are not [models.Plain]. Each part is a term of one [kernel.Membrane], which
// takes the step; terms.go builds those. What a spike does is rare, and is done here one neuron at a time.
type compound[F kernel.Real] struct {
	*tile
	kernel.Membrane[F]
	neuron *models.Neuron
	step   float64
	resets bool

	signals    [][]F // of each receptor: the charge that is yet to flow
	adaptation []adaptation[F]
	means      []F // each neuron's constant input; nil if all have the same at all times
	drains     []drain
	arrivals   inflows // the receptors, and the swings if there are any

	fired      []uint64
	refractory int // in steps
	silent     []bool
	held       holds

	candidates *cells.Candidates // nil if the neurons fire at a threshold
	excess     []float32         // their state
	once       bool              // whether they fire at most once in a step
}

// drain is packed synapses whose sums the membrane takes in itself.
type drain struct {
	slot int
	sums *[]int32
}

// adaptation is the state of one entry of [models.Neuron].Adaptation. Either array may be nil.
type adaptation[F kernel.Real] struct {
	models.Adaptation
	// current is w less lead × V. In that variable the trapezoidal rule needs only the voltage at a step's start.
	current, threshold []F
	lead               float64
}

func (f firing) dynamics(n *models.Neuron, scale func(*models.Neuron) float64) dynamics {
	arrays, drawn := 2+len(n.Adaptation), 0
	for _, r := range n.Receptors() {
		if arrays++; r.Rise > 0 {
			arrays++
		}
	}
	if n.Has(models.FiresByIntensity) {
		arrays += 2
	}
	for _, v := range []models.Value{n.DrawnTauM, n.DrawnThreshold} {
		if v.Kind != models.Fixed {
			drawn++
		}
	}
	return dynamics{
		double: func(e *Engine, t *tile) neurons { return newCompound[float64](e, t, f) },
		single: func(e *Engine, t *tile) neurons { return newCompound[float32](e, t, f) },
		bytes:  float64(22 + 4*arrays + 12*drawn), traced: true, voltageScale: scale,
		gain: func(*cells.Population, float64, models.Receptor) float64 { return 1 },
	}
}

func newCompound[F kernel.Real](e *Engine, t *tile, f firing) *compound[F] {
	p := t.population
	n := &p.Neuron
	c := &compound[F]{
		tile: t, neuron: n, step: e.step, resets: n.Has(models.Resets), silent: make([]bool, t.padded),
		refractory: cells.Steps(n.Refractory, 1/e.step), fired: hugemem.Aligned[uint64](t.padded / kernel.Word),
	}
	c.Voltage, c.Free = c.array(), c.array()
	for i := range c.Voltage {
		if c.Voltage[i] = -1e9; i < t.span.Len() { // padding is held far below any threshold
			c.Voltage[i], c.Free[i] = F(p.Initial[t.span.Start+i]), 1
		}
	}
	c.addTerms(f.exponential)
	if n.Has(models.FiresByIntensity) {
		c.candidates, c.once = p.NewCandidates(f.phi, t.span, e.step, n.Threshold, 0), c.resets || n.Refractory > 0
		c.Excess, c.Scale = c.array(), F(c.candidates.Scale)
		if c.excess, _ = any(c.Excess).([]float32); c.excess == nil {
			c.excess = hugemem.Aligned[float32](t.padded)
		}
	}
	return c
}

func (c *compound[F]) array() []F { return hugemem.Aligned[F](c.padded) }

// state returns the array of an inflow in the neurons' precision.
func (c *compound[F]) state(in inflow) []F {
	if state, single := any(in.single[:c.padded]).([]F); single {
		return state
	}
	return any(in.double[:c.padded]).([]F)
}

// drainItself reports whether the membrane has taken over the sums of some packed synapses.
func (c *compound[F]) drainItself(in packedInput) bool {
	sums := c.Drain(any(&in.to[0]).(*F), F(in.unit))
	if sums != nil {
		c.drains = append(c.drains, drain{in.slot, sums})
	}
	return sums != nil
}

func (c *compound[F]) update(e *Engine, step int, fired []uint32) (_ []uint32, ok bool) {
	if !c.integrate(e.path) {
		c.failure = fmt.Errorf("%w: a conductance in population %q grew until the membrane's time constant was under "+
			"a third of the step, %.6g ms; shorten the step, or check the weights, and whether the rates run away",
			cells.ErrLongStep, c.population.Name, 1e3*e.step)
		return fired, false
	}
	if c.probes != nil {
		c.traceIntensities(e, step)
	}
	before := len(fired)
	if c.candidates == nil {
		for i := range cells.Members(c.fired) {
			if !c.silent[i] && i < c.span.Len() { // a threshold may have sunk below the reset
				fired = append(fired, c.first+uint32(i))
			}
		}
	} else if fired, ok = c.drawSpikes(e, fired); !ok {
		return fired, false
	}
	for _, neuron := range fired[before:] {
		c.spike(int(neuron-c.first), step)
	}
	for _, h := range c.held.release(step) {
		c.silent[h.neuron], c.Free[h.neuron] = false, 1
	}
	if c.probes != nil {
		c.trace(e, step)
	}
	return fired, true
}

// integrate takes in the step's arrivals and advances the membrane.
func (c *compound[F]) integrate(path kernel.Path) bool {
	if m, single := any(&c.Membrane).(*kernel.Membrane[float32]); single {
		for _, port := range c.inflows {
			for receptor := range port.shares {
				if port.shares[receptor] > 0 {
					to := c.receptors[receptor].single[:c.padded]
					path.Mix(to, port.single[:c.padded], port.shares[receptor:][:1])
				}
			}
			if port.shares != nil {
				clear(port.single)
			}
		}
		for _, d := range c.drains {
			*d.sums = c.postbox.sums[d.slot:]
		}
		return path.StepMembrane(m, c.fired)
	}
	for _, r := range c.arrivals {
		for i := range r.double {
			r.double[i] += float64(r.single[i])
		}
		clear(r.single)
	}
	for k, port := range c.inflows {
		for i := 0; port.shares != nil && i < len(port.double); i++ {
			for receptor, share := range c.population.Ports[k] {
				c.receptors[receptor].double[i] += float64(share * (port.double[i] + float64(port.single[i])))
			}
			port.double[i], port.single[i] = 0, 0
		}
	}
	ok := c.Step(c.fired)
	for i, x := range c.Excess {
		c.excess[i] = float32(x)
	}
	return ok
}

// apparent returns the voltage at which a neuron with the typical threshold has the intensity of the i-th.
func (c *compound[F]) apparent(i int) float64 {
	return float64(c.Excess[i])/c.candidates.Scale + c.neuron.Threshold
}

// drawSpikes appends the spikes of neurons that fire by an intensity. It returns false if the rate runs away.
func (c *compound[F]) drawSpikes(e *Engine, fired []uint32) (_ []uint32, ok bool) {
	for i := range cells.Members(c.candidates.Step(e.path, c.excess)) {
		if !c.once {
			if fired, ok = c.thin(c.candidates, i, c.excess[i], c.apparent(i), e.step, fired); !ok {
				return fired, false
			}
		} else if c.candidates.Renew(i); !c.silent[i] && c.candidates.FiresOnce(i, c.excess[i], c.apparent(i), e.step) {
			fired = append(fired, c.first+uint32(i))
		}
	}
	return fired, true
}

// spike does to the i-th neuron all that its own spike does.
func (c *compound[F]) spike(i, step int) {
	drop := 0.0
	if c.resets {
		if drop = float64(c.Voltage[i]); c.Form == kernel.Exponential {
			drop = min(drop, c.neuron.Peak)
		}
		drop -= c.neuron.Reset
		c.Voltage[i] = F(c.neuron.Reset)
	}
	for k := range c.adaptation {
		a := &c.adaptation[k]
		if a.current != nil {
			jump := a.Current
			if !a.AsCurrent && c.population.TauMs != nil {
				jump = float64(jump * (c.neuron.TauM / c.tauM(i)))
			}
			a.current[i] += F(jump + float64(a.lead*drop))
		}
		if a.threshold != nil {
			a.threshold[i] += F(a.Threshold)
		}
	}
	if c.refractory > 0 {
		if c.silent[i] = true; c.resets {
			c.Free[i] = 0
		}
		c.held.add(i, step+c.refractory)
	}
}

func (c *compound[F]) tauM(i int) float64 { return c.population.TauMOf(c.span.Start + i) }

// traceIntensities notes the intensities with which the neurons may fire in this step.
func (c *compound[F]) traceIntensities(e *Engine, step int) {
	for _, probe := range c.probes {
		intensity := 0.0
		if c.candidates != nil && !c.silent[probe.Neuron] {
			intensity = min(c.candidates.Intensity(c.apparent(probe.Neuron)), 1e300)
		}
		e.noteTrace(step, probe, 0, intensity)
	}
}

// trace notes the voltages, and the [cells.Variables], as the step's spikes leave them.
func (c *compound[F]) trace(e *Engine, step int) {
	n := c.neuron
	for _, probe := range c.probes {
		i := probe.Neuron
		voltage, values := float64(c.Voltage[i]), e.tracer.Variables(step-e.done-1, probe)[:0]
		e.tracer.NoteVoltage(step-e.done-1, probe, voltage)
		for k, signal := range c.signals {
			r, unit := c.population.Receptors[k], c.tauM(i)
			if r.Conductance {
				unit = n.Capacitance
			}
			values = append(values, float64(signal[i])*unit/r.Tau)
		}
		current, threshold := 0.0, c.population.ThresholdOf(c.span.Start+i)
		for _, a := range c.adaptation {
			if a.current != nil {
				current += float64(a.current[i]) + float64(a.lead*voltage)
			}
			if a.threshold != nil {
				threshold += float64(a.threshold[i])
			}
		}
		if slices.ContainsFunc(n.Adaptation, models.Adaptation.HasCurrent) {
			values = append(values, current*(c.tauM(i)/n.TauM))
		}
		if cells.ThresholdVaries(n) {
			values[:len(values)+1][len(values)] = threshold
		}
	}
}
