package exact

import (
	"math"

	"github.com/spikefield/spikefield/internal/samebits"
)

// state is that of a LIF neuron: the voltage less the constant input, the
// current, and the inhibitory current if it has a second one.
type state struct{ v, i, j float64 }

// trajectory is one LIF neuron on its way through a slice.
type trajectory struct {
	*lif
	state
	neuron           int
	mean             float64 // its constant input
	threshold, reset float64 // less that
	now, free        float64 // offsets in the slice; it is refractory until free
	spikes           int
	recorded         bool // whether its spikes count; those of a probe do not
}

// begin starts a neuron's trajectory from its state at the start of the slice.
func (l *lif) begin(neuron int, s state, inhibitory []float64) trajectory {
	c := trajectory{lif: l, state: s, neuron: neuron}
	c.setMean(l.mean[neuron])
	if l.inhibitory != nil {
		c.j = inhibitory[neuron]
	}
	if !(c.v < math.Inf(1)) {
		c.v, c.free = c.reset, l.release[neuron]-l.start
	}
	return c
}

func (c *trajectory) setMean(mean float64) {
	n := &c.population.Neuron
	c.mean, c.threshold, c.reset = mean, n.Threshold-mean, n.Reset-mean
}

// run follows the neuron through the sorted arrivals, and through the changes of
// its constant input, up to an offset. It returns false if the rate runs away.
func (c *trajectory) run(arrivals []arrival, until float64) (ok bool) {
	for _, change := range c.changes {
		if change.offset > until {
			break
		}
		if arrivals, ok = c.runSteadily(arrivals, change.offset); !ok {
			return false
		}
		c.v += c.mean - change.mean[c.neuron]
		c.setMean(change.mean[c.neuron])
	}
	_, ok = c.runSteadily(arrivals, until)
	return ok
}

// runSteadily is run while the constant input stays. It returns the later arrivals.
func (c *trajectory) runSteadily(arrivals []arrival, until float64) (later []arrival, ok bool) {
	for {
		end, arrives := until, len(arrivals) > 0 && arrivals[0].offset <= until
		if arrives {
			end = arrivals[0].offset
		}
		for c.evolve(end) {
			c.v, c.free = c.reset, c.now+c.population.Neuron.Refractory
			if c.recorded {
				c.fire(c.neuron, c.now)
			}
			if c.spikes++; float64(c.spikes-1) > c.population.RunawayRate()*(c.end-c.start) {
				return nil, false
			}
		}
		switch {
		case !arrives:
			return arrivals, true
		case c.jumps:
			arrivals = c.jump(arrivals)
		case c.inhibitory != nil && c.route.Of(arrivals[0].weight) == 1:
			c.j, arrivals = c.j+arrivals[0].weight, arrivals[1:]
		default:
			c.i, arrivals = c.i+arrivals[0].weight, arrivals[1:]
		}
	}
}

// jump adds the arrivals of this instant to the voltage, and returns the later
// ones. A refractory neuron loses them, unless it is released at this instant.
func (c *trajectory) jump(arrivals []arrival) []arrival {
	last := c.now + tieTolerance(c.population, c.start)
	for ; len(arrivals) > 0 && arrivals[0].offset <= last; arrivals = arrivals[1:] {
		if c.free <= last {
			c.v += arrivals[0].weight
		}
	}
	if c.free <= last {
		c.free = c.now
	}
	return arrivals
}

// after returns the state a time t later, if nothing arrives and the neuron is free.
func (c *trajectory) after(t float64) state {
	v, i := c.decay.evolve(c.v, c.i, t)
	if c.inhibitory == nil {
		return state{v, i, 0}
	}
	response, left := c.decays[1].response(t)
	return state{v + float64(c.j*response), i, float64(c.j * left)}
}

// slope returns the voltage's rate of change.
func (c *trajectory) slope(s state) float64 {
	slope := s.i/c.tauS[0] - s.v/c.population.Neuron.TauM
	if c.inhibitory != nil {
		slope += s.j / c.tauS[1]
	}
	return slope
}

// evolve lets the neuron evolve without input. It stops before the end, and
// returns true, if the voltage reaches threshold.
func (c *trajectory) evolve(end float64) bool {
	if c.free > c.now {
		next := min(c.free, end)
		held := c.after(next - c.now)
		c.now, c.i, c.j = next, held.i, held.j
		if c.free > end {
			return false
		}
	}
	if c.v >= c.threshold {
		return true
	}
	if c.inhibitory != nil {
		if turn := c.now + c.turn(); turn < end && c.evolveOverOnePeak(turn) {
			return true
		}
	}
	return c.evolveOverOnePeak(end)
}

// turn returns the time from now at which the sum of the two currents turns
// round, or +Inf if it does not within a slice. On each side of that time the sum
// is monotonic, so the voltage that follows it has at most one extremum.
func (c *trajectory) turn() float64 {
	tauI, tauJ := c.tauS[0], c.tauS[1]
	// A slice lasts at most half of either time, so this ratio of the slopes changes by less than √e in it.
	if ratio := -(c.j * tauI * tauI) / (c.i * tauJ * tauJ); ratio > 0.5 && ratio < 2 {
		if time := samebits.Log(ratio) / (1/tauJ - 1/tauI); time > 0 {
			return time
		}
	}
	return math.Inf(1)
}

// evolveOverOnePeak is evolve for a free neuron below threshold, whose voltage
// has at most one extremum before the end.
func (c *trajectory) evolveOverOnePeak(end float64) bool {
	if c.now >= end {
		return false
	}
	span := end - c.now
	// A voltage that ends below threshold can only have crossed it if it peaks in between.
	if s := c.after(span); s.v < c.threshold && (c.slope(c.state) <= 0 || c.slope(s) >= 0 || !c.peaksAbove(&span)) {
		c.now, c.state = end, s
		return false
	}
	span = c.crossing(span)
	c.now, c.state = min(c.now+span, end), c.after(span)
	return true
}

// peaksAbove bisects for the peak within span. If it meets a voltage at or
// above threshold on the way, it shortens span to that time.
func (c *trajectory) peaksAbove(span *float64) bool {
	early, late, v, slope := 0.0, *span, c.v, c.slope(c.state)
	for range 40 {
		if v+float64(slope*(late-early)) < c.threshold { // up to its peak, the voltage stays below its tangents
			return false
		}
		middle := float64((early + late) / 2)
		s := c.after(middle)
		if s.v >= c.threshold {
			*span = middle
			return true
		}
		if rise := c.slope(s); rise > 0 {
			early, v, slope = middle, s.v, rise
		} else {
			late = middle
		}
	}
	return false
}

// crossing returns the one time within span at which the voltage reaches
// threshold, by Newton's method inside a shrinking bracket.
func (c *trajectory) crossing(span float64) float64 {
	const resolution = 1e-16 // seconds
	early, late, t := 0.0, span, float64(span/2)
	for range 100 {
		s := c.after(t)
		if s.v < c.threshold {
			early = t
		} else {
			late = t
		}
		next := t + (c.threshold-s.v)/c.slope(s)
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
