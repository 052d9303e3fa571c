package spikes

import (
	"fmt"
	"math/bits"

	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// locator finds a neuron's population without a search, and without a table
// entry for each neuron.
type locator struct {
	ends  []uint32 // one past each population's last neuron
	first []uint16 // the population at the start of each block of neurons
	shift int
}

func newLocator(populations []Population) *locator {
	l := &locator{}
	total := 0
	for _, p := range populations {
		total += p.Size
		l.ends = append(l.ends, uint32(total))
	}
	const blockBits = 12
	l.shift = max(bits.Len(uint(total))-blockBits, 0)
	for neuron, p := 0, 0; neuron < total; neuron += 1 << l.shift {
		for neuron >= int(l.ends[p]) {
			p++
		}
		l.first = append(l.first, uint16(p))
	}
	return l
}

// locate stores the population of each neuron, which must exist.
func locate[T int8 | int16](l *locator, populations []T, neurons []uint32) {
	first, ends, shift := l.first, l.ends, l.shift&31
	populations = populations[:len(neurons)]
	for i, neuron := range neurons {
		p := first[neuron>>shift]
		for neuron >= ends[p] {
			p++
		}
		populations[i] = T(p)
	}
}

// checker makes sure that a run of spikes is sorted and fits its header.
type checker struct {
	start, end float64
	size       uint32
	time       float64 // of the last spike
	neuron     uint32
}

func newChecker(h *Header) checker {
	return checker{start: h.Start, end: h.End, size: uint32(h.Size()), time: h.Start - outline.Slack(h.Start)}
}

func (c *checker) check(times []float64, neurons []uint32) error {
	lastTime, lastNeuron, size := c.time, c.neuron, c.size
	neurons = neurons[:len(times)]
	for i, t := range times {
		neuron := neurons[i]
		if neuron >= size || !(t > lastTime || t == lastTime && neuron >= lastNeuron) {
			return c.fault(t, neuron)
		}
		lastTime, lastNeuron = t, neuron
	}
	if lastTime > c.end+outline.Slack(c.end) {
		return c.fault(lastTime, lastNeuron)
	}
	c.time, c.neuron = lastTime, lastNeuron
	return nil
}

func (c *checker) fault(t float64, neuron uint32) error {
	switch {
	case neuron >= c.size:
		return fmt.Errorf("neuron %d has a spike, but there are only %d neurons", neuron, c.size)
	case !(t >= c.start && t <= c.end):
		return outline.Outside(t, c.start, c.end)
	default:
		return fmt.Errorf("the spike of neuron %d at %g s is out of order", neuron, t)
	}
}
