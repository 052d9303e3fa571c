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
	inputs []packedInput
	due    []queue.Queue[sentGroup] // a ring: the groups of each window
	router kernel.Router

	pages  queue.Pool[sentGroup]
	groups []sentGroup
}

// packedInput is the packed synapses from one population.
type packedInput struct {
	inbox
	rows   *wiring.Rows
	shards []shardInput
}

// shardInput is those of them that go to one shard.
type shardInput struct {
	queues []queue.Queue[kernel.Event] // the part's, from the shard's first tile on
	// The weight of a level is scale, times the entry of the target's tile in scales unless that is nil.
	scale  float64
	scales []float64
}

// sentGroup is a spike on its way through a group of synapses.
type sentGroup struct {
	kernel.Group
	sent  float64
	shard *shardInput
}

// newPostbox relies on the part's queues being in the order of the slots; see [part.numberTiles].
func (p *part) newPostbox(index int) *postbox {
	e := p.engine
	b := &postbox{Packed: e.wiring.Packed}
	b.due = b.pages.Ring(e.ring)
	b.router = kernel.Router{SlicesPerSecond: 1 / e.slice, Sweeps: float64(len(p.tiles)), LastSlice: uint64(e.ring - 1)}
	for i := range b.Rows[index] {
		rows, queues := &b.Rows[index][i], p.queues
		input := packedInput{inbox: inbox{from: rows.From}, rows: rows}
		byTarget := b.Scales(rows.From, len(e.populations))
		for _, shard := range b.Shards[index] {
			var scales []float64
			for _, piece := range shard {
				for range piece.Split(tileSize) {
					scales = append(scales, byTarget[piece.Population])
				}
			}
			input.shards, queues = append(input.shards, newShardInput(queues, scales)), queues[len(scales):]
		}
		b.inputs = append(b.inputs, input)
	}
	return b
}

// newShardInput takes the scale of each tile, which is 0 if no synapse goes there.
func newShardInput(queues []queue.Queue[kernel.Event], scales []float64) shardInput {
	used := slices.DeleteFunc(slices.Clone(scales), func(scale float64) bool { return scale == 0 })
	if used = slices.Compact(used); len(used) == 1 {
		return shardInput{queues, used[0], nil}
	}
	return shardInput{queues, 1, scales}
}

// advance files the groups of the new spikes, and sends those that are nearly due.
func (b *postbox) advance(e *Engine) {
	for i := range b.inputs {
		b.file(e, &b.inputs[i])
	}
	b.groups = b.due[e.done/e.window&(e.ring-1)].Drain(b.groups[:0])
	b.router.Present = kernel.Rounder + float64(e.done&(e.ring-1))
	// Beyond the first lines of a group, the processor sees the pattern by itself.
	const ahead, most = 4, 12 * hugemem.Alignment // groups, and bytes of each
	for i := -ahead; i < len(b.groups); i++ {
		if i+ahead < len(b.groups) {
			chunks := b.In(b.groups[i+ahead].Group)
			e.path.PrefetchBytes(unsafe.Pointer(&chunks[0]), min(len(chunks), most))
		}
		if i >= 0 {
			b.send(e, &b.groups[i])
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
			due.Push(sentGroup{group, times[j], &in.shards[shard]})
		}
	}
}

// send puts each synapse of a group into the queue of its tile and its slice. Their delays
// are drawn, so no [tieTolerance] is needed.
func (b *postbox) send(e *Engine, g *sentGroup) {
	r := &b.router
	r.Sent, r.Scale = float64((g.sent-e.start(e.done))*r.SlicesPerSecond)-0.5, g.shard.scale
	for rest := b.TimedIn(g.Group); len(rest) > 0; {
		n := min(len(rest), kernel.RouteBatch)
		if e.path.Route(r, rest[:n]); g.shard.scales != nil {
			for i, synapse := range rest[:n] {
				r.Weights[i] *= g.shard.scales[synapse.Slot()/tileSize]
			}
		}
		pushRouted(e.path, g.shard.queues, r, n)
		rest = rest[n:]
	}
}

func pushRouted(path kernel.Path, queues []queue.Queue[kernel.Event], r *kernel.Router, n int) {
	for i, number := range r.Queues[:n] {
		due := &queues[number]
		if due.Full() {
			page := due.Grow()
			path.PrefetchBytes(unsafe.Pointer(page), int(unsafe.Sizeof(*page)))
		}
		due.Push(kernel.Event{Place: r.Places[i], Weight: r.Weights[i]})
	}
}
