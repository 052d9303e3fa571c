package grid

import (
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// sumRing holds, for each step to come, the weights that summed lists bring to one inflow of a span.
type sumRing struct {
	sums  []float32
	steps int
	// The sum for neuron i in step s is sums[offsets[s%steps]+i]. The offsets go
	// around the ring twice, so that a lag can be added without wrapping.
	offsets []int
}

// summedInput is a tile's share of a ring.
type summedInput struct {
	ring *sumRing
	to   []float32 // the inflow
	gain []float32 // one number
}

// ringSteps returns the length of each population's ring of sums, for each of its inflows; 0 for none.
func ringSteps(m *models.Model, w *wiring.Wiring) [][2]int {
	window, _ := schedule(m.Run.Step, w)
	steps := make([][2]int, len(m.Populations))
	for _, p := range w.Projections {
		if p.Summed() {
			steps[p.To][p.Current()] = max(steps[p.To][p.Current()], p.Lags+window-1)
		}
	}
	return steps
}

// Sums returns the number of entries in all rings of sums.
func Sums(m *models.Model, w *wiring.Wiring) (n int) {
	for i, steps := range ringSteps(m, w) {
		n += (steps[cells.Excitatory] + steps[cells.Inhibitory]) * team.Whole(m, i).Padded(kernel.Word)
	}
	return n
}

// makeRing gives the part's tiles in a span a ring for one of their inflows.
func (p *part) makeRing(span team.Span, sign int) *sumRing {
	e := p.engine
	steps, stride := e.ringSteps[span.Population][sign], span.Padded(kernel.Word)
	r := &sumRing{sums: e.spareSums[:steps*stride], steps: steps, offsets: make([]int, 2*steps)}
	e.spareSums = e.spareSums[steps*stride:]
	for i := range r.offsets {
		r.offsets[i] = i%steps*stride - span.Start
	}
	for _, g := range p.tileSets {
		for _, t := range g.tiles {
			if t.span.Population == span.Population {
				t.summed = append(t.summed, summedInput{r, t.single(sign), []float32{float32(t.inflows[sign].gain)}})
			}
		}
	}
	return r
}

// sumList adds the synapses of a step's spikes to the sums of the steps in which they are due.
func (p *part) sumList(l *listInput, step int) {
	list, ring := l.list, l.ring
	offsets := ring.offsets[(step+l.Lag(l.MinDelay, 1/p.engine.step))%ring.steps:]
	p.eachRow(l, step, func(start, end int) {
		if l.Weight.Kind == models.Fixed {
			addFixed(ring.sums, offsets, list.Targets[start:end], list.LagBits, float32(l.Weight.Mean))
		} else {
			addDrawn(ring.sums, offsets, list.Targets[start:end], list.LagBits, list.DrawnWeights()[start:end])
		}
	})
}

func addFixed(sums []float32, offsets []int, synapses []uint32, lagBits int, weight float32) {
	shift := lagBits & 31
	mask := uint32(1)<<shift - 1
	for _, synapse := range synapses {
		sums[offsets[synapse&mask]+int(synapse>>shift)] += weight
	}
}

func addDrawn(sums []float32, offsets []int, synapses []uint32, lagBits int, weights []float32) {
	shift := lagBits & 31
	mask := uint32(1)<<shift - 1
	for i, synapse := range synapses {
		sums[offsets[synapse&mask]+int(synapse>>shift)] += weights[i]
	}
}

// deliver moves the sums of a step into the inflow of the tile that starts at the given neuron.
func (s *summedInput) deliver(path kernel.Path, step, start int) {
	due := s.ring.sums[s.ring.offsets[step%s.ring.steps]+start:][:len(s.to)]
	path.Mix(s.to, due, s.gain)
	clear(due)
}
