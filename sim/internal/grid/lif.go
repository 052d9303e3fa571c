package grid

import (
	"math"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// voltages is what LIF neurons in single precision have in common. A refractory
// neuron has the voltage NaN, so the kernels need no counters and whatever
// reaches its voltage is lost; a queue says when to release it.
type voltages struct {
	*tile
	constants  kernel.LIF
	leak       float64
	origin     float64 // from which voltages are measured
	reset      float32
	refractory int // in steps
	voltage    []float32
	fired      []uint64
	held       holds
}

// hold is a refractory neuron, with the last step of its refractory period.
type hold struct{ neuron, until int }

// holds is a queue of refractory neurons, in the order in which they are released.
type holds struct {
	list     []hold
	released int
}

func (h *holds) add(neuron, until int) { h.list = append(h.list, hold{neuron, until}) }

// release removes those whose refractory period ends with a step. The result is valid until the next call.
func (h *holds) release(step int) []hold {
	if h.released > 64+len(h.list)/2 {
		h.list, h.released = append(h.list[:0], h.list[h.released:]...), 0
	}
	first := h.released
	for h.released < len(h.list) && h.list[h.released].until <= step {
		h.released++
	}
	return h.list[first:h.released]
}

var notANumber = float32(math.NaN())

// newVoltages starts the neurons in the given storage, which holds each voltage times a factor.
func newVoltages(e *Engine, t *tile, storage []float32, factor float64) voltages {
	n, origin := &t.population.Neuron, t.population.Centre()
	v := voltages{
		tile: t, leak: leak(e.step, n.TauM), origin: origin, reset: float32((n.Reset - origin) * factor),
		refractory: cells.Steps(n.Refractory, 1/e.step), voltage: storage,
		fired: hugemem.Aligned[uint64](t.padded / kernel.Word),
	}
	v.constants = kernel.LIF{Leak: float32(v.leak), Threshold: float32(n.Threshold - origin)}
	for i := range storage {
		if storage[i] = notANumber; i < t.span.Len() { // padding never fires
			storage[i] = float32((t.population.Initial[t.span.Start+i] - origin) * factor)
		}
	}
	return v
}

// fire appends the neurons that the kernel has marked, makes them refractory,
// and releases those whose refractory period ends with this step.
func (v *voltages) fire(step int, fired []uint32) []uint32 {
	for i := range cells.Members(v.fired) {
		v.voltage[i] = notANumber
		v.held.add(i, step+v.refractory)
		fired = append(fired, v.first+uint32(i))
	}
	for _, h := range v.held.release(step) {
		v.voltage[h.neuron] = v.reset
	}
	return fired
}

// trace reads the probes while the voltages are those of the step's end, before any reset.
func (v *voltages) trace(e *Engine, step int) {
	for _, probe := range v.probes {
		voltage := v.population.Neuron.Reset
		if state := v.voltage[probe.Neuron]; state < v.constants.Threshold {
			voltage = float64(state) + v.origin
		}
		e.noteTrace(step, probe, voltage, 0)
	}
}

// lif is LIF neurons with one or two synaptic currents, which are the tile's inflows.
type lif struct {
	voltages
	currentLeak         float64
	current, inhibitory []float32     // the second is nil unless there are two
	drive               *kernel.Drive // input that the tile leaves to the update; often nil
	driveSlot           int           // of its sums
}

func newLIF(e *Engine, t *tile) neurons {
	receptors := t.population.Receptors
	if receptors.Instantaneous() {
		return newJumpLIF(e, t)
	}
	l := &lif{
		voltages:    newVoltages(e, t, hugemem.Aligned[float32](t.padded), 1),
		currentLeak: leak(e.step, receptors[0].Tau), current: t.single(0),
	}
	l.constants.CurrentLeak = float32(l.currentLeak)
	if len(receptors) > 1 {
		l.inhibitory, l.constants.InhibitoryLeak = t.single(1), float32(leak(e.step, receptors[1].Tau))
	}
	for i, mean := range t.mean {
		l.current[i] = l.offset(mean - l.origin)
	}
	t.setBias(l.leak * l.currentLeak)
	t.addSwings(l.current, l.leak, 1-l.currentLeak)
	return l
}

// offset returns the current, between two steps, that stands for a constant
// input. The tile's bias makes up for its decay.
func (l *lif) offset(mean float64) float32 { return float32(mean * l.leak * (1 - l.currentLeak)) }

func (l *lif) changeMean(old []float64) {
	for i, mean := range l.mean {
		l.current[i] += l.offset(mean - old[i])
	}
	l.setBias(l.leak * l.currentLeak)
}

func (l *lif) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	switch {
	case l.drive != nil:
		l.drive.Sums = l.postbox.sums[l.driveSlot:]
		e.path.DriveLIF(l.voltage, l.current, l.fired, &l.constants, l.drive)
	case l.inhibitory != nil:
		e.path.StepSplitLIF(l.voltage, l.current, l.inhibitory, l.fired, &l.constants)
	default:
		e.path.StepLIF(l.voltage, l.current, l.fired, &l.constants)
	}
	if l.probes != nil {
		l.trace(e, step)
	}
	return l.fire(step, fired), true
}

// jumpLIF is LIF neurons with instantaneous synapses. Their voltages are the
// tile's inflow, and have already decayed for the coming step.
type jumpLIF struct{ voltages }

func newJumpLIF(e *Engine, t *tile) *jumpLIF {
	l := &jumpLIF{newVoltages(e, t, t.single(0), 1-leak(e.step, t.population.Neuron.TauM))}
	l.changeMean(nil)
	t.addSwings(l.voltage, l.leak, 0)
	return l
}

func (l *jumpLIF) changeMean([]float64) { l.setBias(l.leak) }

func (l *jumpLIF) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	if l.probes != nil {
		l.trace(e, step)
	}
	e.path.StepJumpLIF(l.voltage, l.fired, &l.constants)
	return l.fire(step, fired), true
}
