package exact

import (
	"math"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
)

// lif is LIF neurons. A neuron that is refractory throughout a slice has the
// voltage NaN, so the sweep never makes it a candidate. One that is released
// during the slice has +Inf, so the sweep always does.
type lif struct {
	*tile
	tauS       [2]float64 // for each receptor; +Inf if the synapses are instantaneous, whose currents stay zero
	jumps      bool       // whether they are
	current    []float64
	inhibitory []float64 // nil unless there are two currents
	flagAt     []float64 // the bound on its voltage from which a neuron is a candidate
	flagged    []uint64
	release    []float64 // when each neuron's last refractory period ends
	held       []int     // the neurons whose voltage is NaN
}

func newLIF(e *Engine, t *tile) neurons {
	n := len(t.voltage)
	l := &lif{
		tile: t, tauS: [2]float64{math.Inf(1), math.Inf(1)}, jumps: t.population.Jumps,
		current: hugemem.Aligned[float64](n), flagAt: hugemem.Aligned[float64](n),
		flagged: hugemem.Aligned[uint64](n / kernel.Word), release: make([]float64, n),
	}
	if !l.jumps {
		t.noiseTarget = l.current
		for i, r := range t.population.Receptors {
			l.tauS[i] = r.Tau
		}
	}
	if len(t.decays) > 1 {
		l.inhibitory = hugemem.Aligned[float64](n)
	}
	for i := range l.flagAt {
		l.flagAt[i] = math.NaN() // padding never fires
	}
	l.changeMean(e)
	return l
}

func (l *lif) changeMean(e *Engine) {
	const roundingMargin = 1e-9 // in mV
	for i, mean := range l.mean {
		threshold := l.population.Neuron.Threshold - mean
		if l.jumps { // a voltage that has jumped to threshold decays for the rest of the slice
			threshold = min(threshold, float64(threshold*l.decay.leak(e.slice)))
		}
		l.flagAt[i] = threshold - roundingMargin
	}
}

func (l *lif) advance(e *Engine) []uint64 {
	held := l.held[:0]
	for _, i := range l.held {
		if l.release[i] < l.end {
			l.voltage[i] = math.Inf(1)
		} else {
			held = append(held, i)
		}
	}
	l.held = held
	if l.inhibitory != nil {
		response, leak := l.decays[1].response(e.slice)
		e.path.SweepInhibition(l.sweep, l.inhibitory, leak, response)
	}
	response, currentLeak := l.decay.response(e.slice)
	e.path.SweepLIF(l.sweep, l.voltage, l.current, l.flagAt, l.flagged, l.decay.leak(e.slice), currentLeak, response)
	return l.flagged
}

func (l *lif) replay(e *Engine, neuron int, arrivals []arrival) bool {
	sortByTime(arrivals)
	c := l.begin(neuron, state{l.sweep.Voltage[neuron], l.sweep.Current[neuron], 0}, l.sweep.InhibitoryCurrent[:])
	c.recorded = true
	ok := c.run(arrivals, e.slice)
	l.voltage[neuron] = c.v
	if c.free > e.slice {
		l.voltage[neuron], l.release[neuron] = math.NaN(), l.start+c.free
		l.held = append(l.held, neuron)
	}
	return ok
}

func (l *lif) probe(neuron int, arrivals []arrival, offset float64) (voltage, intensity float64) {
	c := l.begin(neuron, state{l.voltage[neuron], l.current[neuron], 0}, l.inhibitory)
	c.run(arrivals, offset)
	return c.v + c.mean, 0
}
