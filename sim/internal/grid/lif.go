package grid

import (
	"math"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// leak returns the share of a variable that decays in a step.
func leak(step, tau float64) float64 { return float64(step / tau * samebits.Exprel(-step/tau)) }

// lif is LIF neurons in single precision. A refractory neuron has the voltage
// NaN, so the kernel needs no counters; a queue says when to release it.
type lif struct {
	*tile
	constants  kernel.LIF
	drive      *kernel.Drive // input that the tile leaves to the update; often nil
	origin     float64
	reset      float32
	refractory int // in steps
	voltage    []float32
	fired      []uint64
	held       []hold
	released   int // of held
}

type hold struct{ neuron, until int }

var notANumber = float32(math.NaN())

func newLIF(e *Engine, t *tile) *lif {
	n := &t.population.Neuron
	membraneLeak, currentLeak := leak(e.step, n.TauM), leak(e.step, n.TauS)
	t.gain = t.population.Response(e.step)
	// A neuron's own constant input is an offset of its current, which the bias keeps up.
	t.setBias(membraneLeak * currentLeak)
	origin := t.population.Centre()
	l := &lif{
		tile: t, origin: origin, reset: float32(n.Reset - origin), refractory: wiring.Steps(n.Refractory, 1/e.step),
		constants: kernel.LIF{Leak: float32(membraneLeak), CurrentLeak: float32(currentLeak), Threshold: float32(n.Threshold - origin)},
		voltage:   hugemem.Aligned[float32](len(t.active)), fired: hugemem.Aligned[uint64](len(t.active) / kernel.Word),
	}
	for i := range l.voltage {
		l.voltage[i] = notANumber
		if i < t.span.Len() {
			l.voltage[i] = float32(t.population.Initial[t.span.Start+i] - origin)
			t.input[i] = float32((t.population.Mean[t.span.Start+i] - origin) * membraneLeak * (1 - currentLeak))
		}
	}
	return l
}

func (l *lif) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	for ; l.released < len(l.held) && l.held[l.released].until < step; l.released++ {
		l.voltage[l.held[l.released].neuron] = l.reset
	}
	if l.released > 64+len(l.held)/2 {
		l.held, l.released = append(l.held[:0], l.held[l.released:]...), 0
	}
	if l.drive != nil {
		e.path.DriveLIF(l.voltage, l.active, l.fired, &l.constants, l.drive)
	} else {
		e.path.StepLIF(l.voltage, l.active, l.fired, &l.constants)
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
		e.tracer.Note(step-e.done-1, probe, voltage, 0)
	}
	return fired, true
}

// preciseLIF is LIF neurons in double precision, for very short steps and for
// populations whose inputs were listed one by one, which may be compared spike
// for spike. Vector kernels still add to the tile's input, which here holds a
// single step's arrivals.
type preciseLIF struct {
	*tile
	leak, currentLeak, response float64
	refractory                  int
	voltage, current            []float64 // the voltage less the neuron's constant input
	heldUntil                   []int
}

func newPreciseLIF(e *Engine, t *tile) *preciseLIF {
	p, size := t.population, t.span.Len()
	t.gain = 1
	l := &preciseLIF{
		tile: t, leak: leak(e.step, p.Neuron.TauM), currentLeak: leak(e.step, p.Neuron.TauS), response: p.Response(e.step),
		refractory: wiring.Steps(p.Neuron.Refractory, 1/e.step),
		voltage:    make([]float64, size), current: make([]float64, size), heldUntil: make([]int, size),
	}
	for i := range l.voltage {
		l.voltage[i] = p.Initial[t.span.Start+i] - p.Mean[t.span.Start+i]
	}
	return l
}

func (l *preciseLIF) receive(events []event) {
	for _, e := range events {
		l.current[e.neuron] += e.weight
	}
}

func (l *preciseLIF) update(e *Engine, step int, fired []uint32) ([]uint32, bool) {
	n, means := &l.population.Neuron, l.population.Mean[l.span.Start:l.span.End]
	for i, mean := range means {
		v, current := l.voltage[i], l.current[i]+float64(l.input[i])
		l.current[i] = current + (kernel.Trickle - float64(current*l.currentLeak))
		if step > l.heldUntil[i] {
			if v += float64(current*l.response) - float64(v*l.leak); v >= n.Threshold-mean {
				v, l.heldUntil[i] = n.Reset-mean, step+l.refractory
				fired = append(fired, l.first+uint32(i))
			}
			l.voltage[i] = v
		}
	}
	clear(l.input)
	for _, probe := range l.probes {
		e.tracer.Note(step-e.done-1, probe, l.voltage[probe.Neuron]+means[probe.Neuron], 0)
	}
	return fired, true
}
