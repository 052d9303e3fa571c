package grid

import (
	"math"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// lif is LIF neurons in single precision. Their currents are the tile's inflows.
// A refractory neuron has the voltage NaN, so the kernel needs no counters and
// whatever reaches its voltage is lost; a queue says when to release it.
type lif struct {
	*tile
	constants           kernel.LIF
	leak, currentLeak   float64
	drive               *kernel.Drive // input that the tile leaves to the update; often nil
	origin              float64       // from which voltages are measured
	reset               float32
	refractory          int // in steps
	voltage             []float32
	current, inhibitory []float32 // the second is nil unless there are two
	fired               []uint64
	held                []hold
	released            int // of held
}

// hold is a refractory neuron, with the last step of its refractory period.
type hold struct{ neuron, until int }

var notANumber = float32(math.NaN())

func newLIF(e *Engine, t *tile) *lif {
	n, tauS, origin := &t.population.Neuron, t.population.SynapticTimes(), t.population.Centre()
	l := &lif{
		tile: t, leak: leak(e.step, n.TauM), currentLeak: leak(e.step, tauS[cells.Excitatory]),
		origin: origin, reset: float32(n.Reset - origin), refractory: cells.Steps(n.Refractory, 1/e.step),
		voltage: hugemem.Aligned[float32](t.padded), current: t.single(cells.Excitatory),
		fired: hugemem.Aligned[uint64](t.padded / kernel.Word),
	}
	l.constants = kernel.LIF{
		Leak: float32(l.leak), CurrentLeak: float32(l.currentLeak), Threshold: float32(n.Threshold - origin),
		InhibitoryLeak: float32(leak(e.step, tauS[cells.Inhibitory])),
	}
	if n.Kinetics().Split() {
		l.inhibitory = t.single(cells.Inhibitory)
	}
	for i := range l.voltage {
		l.voltage[i] = notANumber // padding never fires
	}
	for i, mean := range t.mean {
		l.voltage[i] = float32(t.population.Initial[t.span.Start+i] - origin)
		l.current[i] = l.offset(mean - origin)
	}
	t.setBias(l.leak * l.currentLeak)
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
	for ; l.released < len(l.held) && l.held[l.released].until < step; l.released++ {
		l.voltage[l.held[l.released].neuron] = l.reset
	}
	if l.released > 64+len(l.held)/2 {
		l.held, l.released = append(l.held[:0], l.held[l.released:]...), 0
	}
	switch {
	case l.drive != nil:
		e.path.DriveLIF(l.voltage, l.current, l.fired, &l.constants, l.drive)
	case l.inhibitory != nil:
		e.path.StepSplitLIF(l.voltage, l.current, l.inhibitory, l.fired, &l.constants)
	default:
		e.path.StepLIF(l.voltage, l.current, l.fired, &l.constants)
	}
	for i := range cells.Members(l.fired) {
		l.voltage[i] = notANumber
		l.held = append(l.held, hold{i, step + l.refractory})
		fired = append(fired, l.first+uint32(i))
	}
	for _, probe := range l.probes {
		voltage := float64(l.voltage[probe.Neuron]) + l.origin
		if math.IsNaN(voltage) {
			voltage = l.population.Neuron.Reset
		}
		e.note(step, probe, voltage, 0)
	}
	return fired, true
}
