package exact

import (
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// postbox delivers the packed synapses onto a part. A spike's groups wait until their
// band is nearly due. Only then do their synapses enter the queues of the tiles, which
// therefore stay short enough for the cache.
type postbox struct {
	*wiring.Packed
	part   *part
	inputs []packedInput
	due    []queue.Queue[sentGroup] // a ring: the groups of each window

	pages     queue.Pool[sentGroup]
	groups    []sentGroup
	addresses []unsafe.Pointer
}

// packedInput is the packed synapses from one population.
type packedInput struct {
	inbox
	rows   *wiring.Rows
	shards []*shardBlocks
}

// shardBlocks says where the synapses onto each block of a shard's slots go.
type shardBlocks [1 << 16 / kernel.Block]struct {
	first uint64  // the number of the block's tile in the part × tileSize + its first neuron there
	scale float64 // the weight of one level
}

// sentGroup is a spike on its way through a group of synapses.
type sentGroup struct {
	kernel.Group
	sent   float64
	blocks *shardBlocks
}

// newPostbox takes the part's tiles for each population.
func (p *part) newPostbox(index int, tiles [][]*tile) *postbox {
	e := p.engine
	b := &postbox{Packed: e.wiring.Packed, part: p}
	b.due = b.pages.Ring(e.ring)
	for i := range b.Rows[index] {
		rows := &b.Rows[index][i]
		input, scales := packedInput{inbox: inbox{from: rows.From}, rows: rows}, b.Scales(rows.From, len(tiles))
		for _, shard := range b.Shards[index] {
			blocks := new(shardBlocks)
			for _, piece := range shard {
				own := tiles[piece.Population]
				for block := range piece.Split(kernel.Block) {
					t := own[(block.Start-own[0].span.Start)/tileSize]
					to := &blocks[(piece.Slot+block.Start-piece.Start)/kernel.Block]
					to.scale = scales[piece.Population]
					to.first = uint64(t.index*tileSize + block.Start - t.span.Start)
				}
			}
			input.shards = append(input.shards, blocks)
		}
		b.inputs = append(b.inputs, input)
	}
	return b
}

// advance files the groups of the new spikes, and sends those that are nearly due.
func (b *postbox) advance(e *Engine) {
	for i := range b.inputs {
		b.file(e, &b.inputs[i])
	}
	b.groups = b.due[e.done/e.window&(e.ring-1)].Drain(b.groups[:0])
	const ahead = 4 // groups
	b.prefetch(e.path, b.groups[:min(ahead, len(b.groups))])
	rest := b.groups
	for groups := range slices.Chunk(b.groups, ahead) {
		rest = rest[len(groups):]
		b.prefetch(e.path, rest[:min(ahead, len(rest))])
		for i := range groups {
			b.send(e, &groups[i])
		}
	}
}

// file queues each group for the window in which its band begins.
func (b *postbox) file(e *Engine, in *packedInput) {
	times, sources := in.untaken(e)
	in.taken += len(times)
	in.rows.Fetch(sources, 0)
	now, perWindow := e.done/e.window, 1/e.start(e.window)
	for j, source := range sources {
		for i, group := range in.rows.Groups(source) {
			band, shard := uint32(i)/uint32(len(in.shards)), uint32(i)%uint32(len(in.shards))
			due := &b.due[max(int((times[j]+b.Earliest(in.rows.Lags[band]))*perWindow), now)&(e.ring-1)]
			if due.Full() {
				due.Grow()
			}
			due.Push(sentGroup{group, times[j], in.shards[shard]})
		}
	}
}

// prefetch asks for the first lines of some groups. From there on, the processor sees the pattern by itself.
func (b *postbox) prefetch(path kernel.Path, groups []sentGroup) {
	const lines = 3
	b.addresses = b.addresses[:0]
	for i := range groups {
		chunks := b.In(groups[i].Group)
		for at := 0; at < min(len(chunks), lines*hugemem.Alignment); at += hugemem.Alignment {
			b.addresses = append(b.addresses, unsafe.Pointer(&chunks[at]))
		}
	}
	path.Prefetch(b.addresses)
}

// send puts each synapse of a group into the queue of its tile and its slice. All arrive within a band
// and a window, which is under the 8,192 slices whose ticks an int64 holds. Their delays are drawn,
// so no [tieTolerance] is needed.
func (b *postbox) send(e *Engine, g *sentGroup) {
	sent, ticksPerSecond, done, blocks := g.sent-e.start(e.done), kernel.Ticks/e.slice, uint64(e.done), g.blocks
	queues, last, tiles := b.part.queues, uint64(e.ring-1), uint64(len(b.part.tiles))
	for _, synapse := range b.TimedIn(g.Group) {
		to := &blocks[synapse.Slot()/kernel.Block]
		ticks := uint64(max(int64((sent+synapse.Delay())*ticksPerSecond), 0))
		due := &queues[(done+ticks/kernel.Ticks)&last*tiles+to.first/tileSize]
		if due.Full() {
			due.Grow()
		}
		place := ticks%kernel.Ticks*tileSize + to.first%tileSize + uint64(synapse.Slot()%kernel.Block)
		due.Push(kernel.Event{Place: place, Weight: float64(synapse.Level()) * to.scale})
	}
}
