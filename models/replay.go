package models

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// ReplayedSpikes holds the spikes that a population of [Replay] sources fires, sorted by time.
type ReplayedSpikes struct {
	Times   []float64 // in seconds from the start of the simulation
	Neurons []uint32  // from 0 within the population
}

var replaySource = description{
	kind:    Replay,
	traits:  poissonSource.traits,
	word:    "replay",
	keys:    append([]string{"spikes"}, spikeFileKeys...),
	read:    (*neuronType).readSpikes,
	check:   func(n *Neuron, report fault) { n.Spikes.check(report) },
	write:   func(n *Neuron) []*node { return []*node{n.Spikes.node()} },
	version: func(*Neuron) int { return 3 },
	highRate: func(n *Neuron) float64 {
		if s := n.Spikes; s != nil && len(s.Neurons) > 0 && s.Times[len(s.Times)-1] > 0 {
			return float64(len(s.Times)) / s.Times[len(s.Times)-1] / (float64(slices.Max(s.Neurons)) + 1)
		}
		return 0
	},
}

func (t *neuronType) readSpikes() {
	s, n := t.section, t.section.require("spikes")
	if t.Spikes = (&ReplayedSpikes{}); n == nil {
		return
	}
	if n.kind == textNode {
		s.readSpikeFile(t.Spikes)
	} else {
		s.readInlineSpikes(t.Spikes)
	}
	if times, end := t.Spikes.Times, s.model.Run.Warmup+s.model.Run.Duration; len(times) == 0 {
		s.note("%s:%d: there are no spikes to replay", s.file.name, n.line)
	} else if times[0] > end {
		s.note("%s:%d: the first of these spikes is at %s, so none is fired in a run that ends at %.6g s",
			s.file.name, n.line, amount{times[0], duration}, end)
	}
}

func (s *section) readInlineSpikes(r *ReplayedSpikes) {
	for _, key := range spikeFileKeys {
		if s.has(key) {
			s.fault(key, "this key tells how to read a file, but the spikes are listed here; remove it")
		}
	}
	type spike struct{ neuron, time float64 }
	var list []spike
	for row := range s.inlineRows("spikes", 2, "[neuron, time]") {
		next := spike{s.convert("spikes", row.items[0], neuronNumber),
			s.convert("spikes", row.items[1], func(a amount) (float64, error) {
				if a.dim == duration && a.value < 0 {
					return 0, fmt.Errorf("%s is before the start of the simulation", a)
				}
				return a.as(duration)
			})}
		if math.IsNaN(next.neuron + next.time) {
			return // the rest most likely have the same fault
		}
		list = append(list, next)
	}
	slices.SortStableFunc(list, func(a, b spike) int { return cmp.Compare(a.time, b.time) })
	for _, next := range list {
		r.Times, r.Neurons = append(r.Times, next.time), append(r.Neurons, uint32(next.neuron))
	}
}

func (r *ReplayedSpikes) check(report fault) {
	if r == nil || len(r.Times) != len(r.Neurons) {
		report("spikes", "a replay needs its spikes, with a neuron for each time")
		return
	}
	for i, time := range r.Times {
		if time < 0 {
			report("spikes", "a spike at %s is before the start of the simulation", amount{time, duration})
			return
		} else if !report.finite("spikes", time, duration) {
			return
		} else if i > 0 && time < r.Times[i-1] {
			report("spikes", "%s follows %s; sort the spikes by time", amount{time, duration},
				amount{r.Times[i-1], duration})
			return
		}
	}
}

func (r *ReplayedSpikes) checkSize(size int, report fault) {
	if r == nil || len(r.Neurons) == 0 || size < 1 {
		return
	}
	if last := int(slices.Max(r.Neurons)); last >= size {
		report("spikes", "neuron %d fires, counted from 0, but the population has %d neurons; make it larger, "+
			"or say with population or first_neuron which neurons of a file are meant", last, size)
	}
}

func (r *ReplayedSpikes) node() *node {
	rows := newList("spikes")
	for i := 0; r != nil && i < min(len(r.Times), len(r.Neurons)); i++ {
		rows.add(newList("", newInteger("", int64(r.Neurons[i])), newQuantity("", r.Times[i], duration)))
	}
	return rows
}
