package exact

import (
	"math"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
)

// lif is LIF neurons. A neuron that starts a slice refractory has the voltage
// NaN, which no bound flags, or +Inf if it is released during the slice.
type lif struct {
	*tile
	current   []float64
	threshold []float64 // less the neuron's constant input, and a margin for rounding
	flagged   []uint64
	release   []float64 // when each neuron's last refractory period ends
	held      []int     // the neurons whose voltage is NaN
}

func newLIF(t *tile) *lif {
	n := len(t.voltage)
	l := &lif{
		tile: t, current: hugemem.Aligned[float64](n), threshold: hugemem.Aligned[float64](n),
		flagged: hugemem.Aligned[uint64](n / kernel.Word), release: make([]float64, n),
	}
	for i := range l.threshold {
		l.threshold[i] = math.NaN() // padding never fires
		if i < len(t.mean) {
			l.threshold[i] = t.population.Neuron.Threshold - t.mean[i] - 1e-9
		}
	}
	t.kicked = l.current
	return l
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
	response, currentLeak := l.decay.response(e.slice)
	e.path.SweepLIF(l.sweep, l.voltage, l.current, l.threshold, l.flagged, l.decay.leak(e.slice), currentLeak, response)
	return l.flagged
}

// course is one neuron on its way through a slice.
type course struct {
	*lif
	threshold, reset float64 // less the neuron's constant input
	now, free        float64 // offsets; it is refractory until free
	v, i             float64
}

func (l *lif) begin(neuron int, voltage, current float64) course {
	n := &l.population.Neuron
	s := course{lif: l, threshold: n.Threshold - l.mean[neuron], reset: n.Reset - l.mean[neuron], v: voltage, i: current}
	if !(s.v < math.Inf(1)) {
		s.v, s.free = s.reset, l.release[neuron]-l.start
	}
	return s
}

// run follows the neuron through the sorted arrivals up to an offset. It stops
// early, and returns false, if fire does.
func (s *course) run(arrivals []arrival, until float64, fire func() bool) bool {
	for next := 0; ; next++ {
		end := until
		if next < len(arrivals) && arrivals[next].offset < until {
			end = arrivals[next].offset
		}
		for s.coast(end) {
			s.v, s.free = s.reset, s.now+s.population.Neuron.Refractory
			if !fire() {
				return false
			}
		}
		if next == len(arrivals) || arrivals[next].offset > until {
			return true
		}
		s.i += arrivals[next].weight
	}
}

// coast lets the neuron evolve without input. It stops before the end, and
// returns true, if the voltage reaches threshold.
func (s *course) coast(end float64) bool {
	if s.free > s.now {
		next := min(s.free, end)
		_, s.i = s.decay.evolve(0, s.i, next-s.now)
		s.now = next
	}
	if s.v >= s.threshold {
		return true
	}
	if s.now >= end {
		return false
	}
	span := end - s.now
	v, i := s.decay.evolve(s.v, s.i, span)
	if v < s.threshold {
		// The voltage has one extremum at most, so it can only have crossed if it peaks in between.
		if s.slope(s.v, s.i) <= 0 || s.slope(v, i) >= 0 || !s.peaksAbove(&span) {
			s.now, s.v, s.i = end, v, i
			return false
		}
	}
	span = s.crossing(span)
	_, s.i = s.decay.evolve(s.v, s.i, span)
	s.now = min(s.now+span, end)
	return true
}

func (s *course) slope(v, i float64) float64 {
	return i/s.population.Neuron.TauS - v/s.population.Neuron.TauM
}

// peaksAbove bisects for the peak within span. If it meets a voltage at or
// above threshold on the way, it shortens span to that time.
func (s *course) peaksAbove(span *float64) bool {
	early, late := 0.0, *span
	for range 40 {
		middle := float64((early + late) / 2)
		v, i := s.decay.evolve(s.v, s.i, middle)
		slope := s.slope(v, i)
		switch {
		case v >= s.threshold:
			*span = middle
			return true
		case slope > 0:
			early = middle
		default:
			late = middle
		}
	}
	return false
}

// crossing returns the one time within span at which the voltage reaches
// threshold, by Newton's method inside a shrinking bracket.
func (s *course) crossing(span float64) float64 {
	const resolution = 1e-16 // seconds
	early, late, t := 0.0, span, float64(span/2)
	for range 100 {
		v, i := s.decay.evolve(s.v, s.i, t)
		if v < s.threshold {
			early = t
		} else {
			late = t
		}
		next := t + (s.threshold-v)/s.slope(v, i)
		if !(next >= early && next <= late) {
			next = float64((early + late) / 2)
		}
		if math.Abs(next-t) < resolution || late-early < resolution {
			return next
		}
		t = next
	}
	return t
}

func (l *lif) replay(e *Engine, neuron int, arrivals []arrival) bool {
	sortByTime(arrivals)
	s, allowed := l.begin(neuron, l.sweep.Voltage[neuron], l.sweep.Current[neuron]), 1+float64(l.population.RunawayRate()*e.slice)
	ok := s.run(arrivals, e.slice, func() bool {
		l.fire(neuron, s.now)
		allowed--
		return allowed >= 0
	})
	l.voltage[neuron] = s.v
	if s.free > e.slice {
		l.voltage[neuron], l.release[neuron] = math.NaN(), l.start+s.free
		l.held = append(l.held, neuron)
	}
	return ok
}

func (l *lif) probe(neuron int, arrivals []arrival, offset float64) (voltage, intensity float64) {
	s, allowed := l.begin(neuron, l.voltage[neuron], l.current[neuron]), 1+l.population.RunawayRate()*offset
	s.run(arrivals, offset, func() bool {
		allowed--
		return allowed >= 0
	})
	return s.v + l.mean[neuron], 0
}
