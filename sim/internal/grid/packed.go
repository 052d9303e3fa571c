package grid

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// postbox delivers the packed synapses onto a part.
//
// The sums have one row for each lag of a band, and the row of the present step comes
// first. So they move on by a row in each step, and are carried back when they have
// used up their room. With bands of one lag they stay, and the shards use them in turn.
type postbox struct {
	*wiring.Packed
	rows      []wiring.Rows
	due       [][]queue.Queue[kernel.Group] // for each shard, a ring: the groups of each step
	room      []int32
	sums      []int32 // the rest of the room, from the present row on
	scatterer kernel.Scatterer

	pages  queue.Pool[kernel.Group]
	groups []kernel.Group
}

// packedInput is the sums of levels that packed synapses leave for one inflow.
type packedInput struct {
	slot int
	to   []float32
	unit float32
}

// Sums returns the number of sums that each part has for packed synapses.
func Sums(p *wiring.Packed) int { return (2*p.Band - 1) * p.Stride() }

func (e *Engine) newPostbox(part int) *postbox {
	p := e.wiring.Packed
	b := &postbox{
		Packed: p, rows: p.Rows[part], room: e.wiring.Sums(Sums(p)),
		scatterer: kernel.Scatterer{Packing: p.Packing, Chunks: p.Bytes},
	}
	b.sums = b.room
	for range p.Shards[part] {
		b.due = append(b.due, b.pages.Ring(len(e.history)))
	}
	return b
}

// connectPacked gives the tile its sums of packed levels, from a slot on.
func (t *tile) connectPacked(b *postbox, slot int) {
	t.postbox = b
	unit := b.Unit(t.span.Population)
	for sign := range t.inflows {
		if sign == cells.Excitatory || t.population.Neuron.Kinetics().Split() {
			scaled := float32(unit * t.inflows[sign].gain)
			t.packed = append(t.packed, packedInput{slot + sign*b.Width, t.single(sign), scaled})
		}
	}
	// One kernel can do the whole step: these sums, one draw of a steady Poisson input, and the update.
	l, ok := t.neurons.(*lif)
	if ok && len(t.packed) == 1 && len(t.poisson) > 0 &&
		t.poisson[0].active == cells.Always && t.poisson[0].draws > 0 {
		l.drive, l.driveSlot = &kernel.Drive{Unit: t.packed[0].unit, Poisson: t.poisson[0].source}, slot
		t.packed = nil
		t.poisson[0].draws--
	}
}

// send queues the groups of the spikes whose first band is due in a step.
func (b *postbox) send(e *Engine, step int) {
	for i := range b.rows {
		rows := &b.rows[i]
		sent, first := step-rows.Lags[0], e.populations[rows.From].First
		for fired := range slices.Chunk(e.history[e.slot(sent)].of(rows.From), wiring.PrefetchedRows) {
			rows.Fetch(fired, first)
			for _, neuron := range fired {
				b.queue(rows, neuron-first, sent)
			}
		}
	}
}

// queue files the groups of one spike.
func (b *postbox) queue(rows *wiring.Rows, source uint32, sent int) {
	first, counts := rows.Row(source)
	rings, lags, band, shard := b.due, rows.Lags, 0, 0
	for _, count := range counts {
		for left := uint32(count); left > 0; {
			ring := rings[shard]
			due, chunks := &ring[(sent+lags[band])&(len(ring)-1)], min(left, kernel.MaxChunks)
			if due.Full() {
				due.Grow()
			}
			due.Push(kernel.Group{First: first, Chunks: chunks})
			first, left = first+chunks, left-chunks
		}
		if shard++; shard == len(rings) {
			band, shard = band+1, 0
		}
	}
}

// deliver adds the groups that are due at a shard to the sums.
func (b *postbox) deliver(e *Engine, shard, step int) {
	const batch = 4096 // bounds the scatterer's list of chunks when all neurons fire at once
	b.groups = b.due[shard][e.slot(step)].Drain(b.groups[:0])
	for groups := range slices.Chunk(b.groups, batch) {
		e.path.Scatter(&b.scatterer, b.sums, groups)
	}
}

// moveOn ends a step, once the tiles have drained its row.
func (b *postbox) moveOn() {
	stride := b.Stride()
	if b.sums = b.sums[stride:]; len(b.sums) < b.Band*stride {
		copy(b.room, b.sums)
		clear(b.sums)
		b.sums = b.room
	}
}
