package grid

import (
	"math/bits"
	"slices"
	"unsafe"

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
	inputs []packedRows
	// A ring with the groups of each step, in one queue for each shard. A step has 1 << shardBits queues.
	due       []queue.Queue[kernel.Group]
	shardBits int
	room      []int32
	sums      []int32 // the rest of the room, from the present row on
	scatterer kernel.Scatterer

	pages     queue.Pool[kernel.Group]
	spikes    []sentSpike
	addresses []unsafe.Pointer
	groups    []kernel.Group
}

// packedRows is the packed synapses from one population.
type packedRows struct {
	wiring.Rows
	queues []int // for each group of a row, its queue if the spike was sent in step 0
}

// sentSpike is a spike whose groups are yet to be queued.
type sentSpike struct {
	rows   *packedRows
	source uint32
	slot   int32 // of its step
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
		Packed: p, shardBits: bits.Len(uint(len(p.Shards[part]) - 1)), room: e.wiring.Sums(Sums(p)),
		scatterer: kernel.Scatterer{Packing: p.Packing, Chunks: p.Bytes},
	}
	b.sums, b.due = b.room, b.pages.Ring(len(e.history)<<b.shardBits)
	for _, rows := range p.Rows[part] {
		input := packedRows{Rows: rows}
		for _, lag := range rows.Lags {
			for shard := range p.Shards[part] {
				input.queues = append(input.queues, lag<<b.shardBits+shard)
			}
		}
		b.inputs = append(b.inputs, input)
	}
	return b
}

// connectPacked gives the tile its sums of packed levels, from a slot on.
func (t *tile) connectPacked(b *postbox, slot int) {
	t.postbox, t.slot = b, slot
	unit := b.Unit(t.span.Population)
	for port, to := range t.inflows[:min(len(t.inflows), b.Receptors)] {
		t.packed = append(t.packed, packedInput{slot + port*b.Width, t.single(port), float32(unit * to.gain)})
	}
	if c, ok := t.neurons.(*compound[float32]); ok {
		t.packed = slices.DeleteFunc(t.packed, c.drainItself)
	}
	// One kernel can do the whole step: these sums, one draw of a steady Poisson input, and the update.
	l, ok := t.neurons.(*lif)
	if ok && len(t.packed) == 1 && len(t.poisson) > 0 &&
		t.poisson[0].Active == cells.Always && t.poisson[0].course == nil && t.poisson[0].draws > 0 {
		l.drive, l.driveSlot = &kernel.Drive{Unit: t.packed[0].unit, Poisson: t.poisson[0].source}, slot
		t.packed = nil
		t.poisson[0].draws--
	}
}

// send queues the groups of the spikes whose first band is due in a step. If there are several
// shards, it asks for the rows' pages all at once; the first shard would wait for them one by one.
func (b *postbox) send(e *Engine, step int) {
	b.spikes = b.spikes[:0]
	for i := range b.inputs {
		rows := &b.inputs[i]
		sent, first := step-rows.Lags[0], e.populations[rows.From].First
		for _, neuron := range e.history[e.slot(sent)].of(rows.From) {
			b.spikes = append(b.spikes, sentSpike{rows, neuron - first, int32(e.slot(sent))})
		}
	}
	const ahead = 16 // spikes, whose entries are on their way
	size := b.ChunkBytes()
	for i := -ahead; i < len(b.spikes); i++ {
		if i+ahead < len(b.spikes) {
			b.spikes[i+ahead].rows.Prefetch(e.path, b.spikes[i+ahead].source)
		}
		if i < 0 {
			continue
		}
		if start, end := b.queue(b.spikes[i]); b.shardBits > 0 && end > start {
			first, last := &b.Bytes[int(start)*size], &b.Bytes[int(end)*size-1]
			b.addresses = append(b.addresses, unsafe.Pointer(first), unsafe.Pointer(last))
		}
		if len(b.addresses) >= wiring.PrefetchedRows || i == len(b.spikes)-1 {
			e.path.Prefetch(b.addresses)
			b.addresses = b.addresses[:0]
		}
	}
}

// queue files the groups of one spike, and returns the range of their chunks.
func (b *postbox) queue(s sentSpike) (start, end uint32) {
	start, counts := s.rows.Row(s.source)
	end, ring, base := start, b.due, int(s.slot)<<b.shardBits
	for i, offset := range s.rows.queues[:len(counts)] {
		for left := uint32(counts[i]); left > 0; {
			due, chunks := &ring[(base+offset)&(len(ring)-1)], min(left, kernel.MaxChunks)
			if due.Full() {
				due.Grow()
			}
			due.Push(kernel.Group{First: end, Chunks: chunks})
			end, left = end+chunks, left-chunks
		}
	}
	return start, end
}

// deliver adds the groups that are due at a shard to the sums.
func (b *postbox) deliver(e *Engine, shard, step int) {
	const batch = 4096 // bounds the scatterer's list of chunks when all neurons fire at once
	b.groups = b.due[e.slot(step)<<b.shardBits+shard].Drain(b.groups[:0])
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
