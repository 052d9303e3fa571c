package wiring

import (
	"math"
	"math/bits"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
)

// maxSummedArrivals limits the spikes that a neuron is likely to get in a step through summed
// lists. Their sum in single precision is then as good as a packed weight; see fixedWeightError.
const maxSummedArrivals = 100

// chooseSummed picks the lists with drawn delays that the grid adds straight into a ring of sums,
// which has an entry for each target and each step to come. That is several times faster than a
// queue. The ring takes no more memory than is saved by keeping each lag in the word of its target.
func (w *Wiring) chooseSummed() {
	var candidates []*Projection
	indegree, arrivals := make([]float64, len(w.model.Populations)), make([]float64, len(w.model.Populations))
	for _, p := range w.Projections {
		if p.Storage == AsList && p.Rule != models.EdgeList && p.delays != nil && p.feedsOneCurrent() {
			candidates = append(candidates, p)
			inputs := p.Synapses / float64(p.Targets)
			indegree[p.To] += inputs
			arrivals[p.To] += inputs * cells.LikelyRate(&w.model.Populations[p.From].Neuron) * w.model.Run.Step
		}
	}
	for _, p := range candidates {
		if (p.MaxDelay-p.MinDelay)/w.model.Run.Step > indegree[p.To] || arrivals[p.To] > maxSummedArrivals {
			continue
		}
		stepsPerSecond := 1 / w.model.Run.Step
		lags := p.Lag(p.MaxDelay, stepsPerSecond) - p.Lag(p.MinDelay, stepsPerSecond) + 1
		if lagBits := bits.Len(uint(lags)); uint32(p.Targets) <= math.MaxUint32>>lagBits {
			p.lagBits, p.Lags, p.stepsPerSecond = lagBits, lags, stepsPerSecond
		}
	}
}

// feedsOneCurrent is false if the targets have two currents and the weights have both signs.
func (p *Projection) feedsOneCurrent() bool {
	if !p.split || p.weights == nil {
		return true
	}
	least, greatest := p.weights.Range()
	return least >= 0 || greatest <= 0
}

// Summed reports whether the projection is a list for a ring of sums.
func (p *Projection) Summed() bool { return p.Lags > 0 }

// addLags puts the lags of a row's synapses, less the shortest, into the low bits of their targets.
func (d *drawer) addLags(r *row) {
	shortest := d.Lag(d.MinDelay, d.stepsPerSecond)
	for i, target := range r.targets {
		r.targets[i] = target<<d.lagBits | uint32(d.Lag(d.delay(r, i), d.stepsPerSecond)-shortest)
	}
}

// Current returns the current that a summed list feeds: [cells.Excitatory] unless the targets have two.
func (p *Projection) Current() int {
	if !p.split {
		return cells.Excitatory
	}
	if p.weights == nil {
		return cells.Sign(p.Weight.Mean)
	}
	least, _ := p.weights.Range()
	return cells.Sign(least)
}
