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
	// A ring with a queue for each slice, lane and tile; see [wiring.Packed.Lanes].
	briefs []queue.Queue[kernel.Brief]
	tails  []kernel.Tail // of those queues
	lanes  [][]float64
	tiles  int // that get packed synapses

	pages      queue.Pool[sentGroup]
	briefPages queue.Pool[kernel.Brief]
	groups     []sentGroup
	taken      [][]kernel.Brief
}

// packedInput is the packed synapses from one population.
type packedInput struct {
	inbox
	rows   *wiring.Rows
	queues []int // for each shard, that of its first tile in the ring's first slice
}

// sentGroup is a spike on its way through a group of synapses.
type sentGroup struct {
	kernel.Group
	sent  float64
	queue int
}

// newPostbox relies on the tiles being numbered in the order of the slots; see [part.numberTiles].
func (p *part) newPostbox(index int) *postbox {
	e := p.engine
	b := &postbox{Packed: e.wiring.Packed}
	var firstTiles, laneOf []int
	for _, shard := range b.Shards[index] {
		firstTiles = append(firstTiles, b.tiles)
		for _, piece := range shard {
			b.tiles += piece.Padded(tileSize) / tileSize
		}
	}
	laneOf, b.lanes = b.Lanes(len(e.populations))
	b.due, b.briefs = b.pages.Ring(e.ring), b.briefPages.Ring(e.ring*len(b.lanes)*b.tiles)
	b.tails = make([]kernel.Tail, len(b.briefs))
	b.router = kernel.Router{
		SlicesPerSecond: 1 / e.slice, Sweeps: float64(len(b.lanes) * b.tiles), LastSlice: uint64(e.ring - 1),
	}
	for i := range b.Rows[index] {
		rows := &b.Rows[index][i]
		input := packedInput{inbox: inbox{from: rows.From}, rows: rows}
		for _, first := range firstTiles {
			input.queues = append(input.queues, laneOf[rows.From]*b.tiles+first)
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
	for _, source := range sources {
		in.rows.Prefetch(e.path, source)
	}
	now, perWindow := e.done/e.window, 1/e.start(e.window)
	for j, source := range sources {
		for i, group := range in.rows.Groups(source) {
			band, shard := uint32(i)/uint32(len(in.queues)), uint32(i)%uint32(len(in.queues))
			due := &b.due[max(int((times[j]+b.Earliest(in.rows.Lags[band]))*perWindow), now)&(e.ring-1)]
			if due.Full() {
				due.Grow()
			}
			due.Push(sentGroup{group, times[j], in.queues[shard]})
		}
	}
}

// send puts each synapse of a group into the queue of its tile and its slice. Their delays
// are drawn, so no [tieTolerance] is needed.
func (b *postbox) send(e *Engine, g *sentGroup) {
	r := &b.router
	r.Sent = float64((g.sent-e.start(e.done))*r.SlicesPerSecond) - 0.5
	for rest := b.TimedIn(g.Group); len(rest) > 0; {
		n := min(len(rest), kernel.RouteBatch)
		e.path.Route(r, rest[:n])
		for i := 0; i < n; {
			if i = e.path.Push(b.tails[g.queue:], r, i, n); i < n {
				full := g.queue + int(r.Queues[i])
				b.tails[full] = kernel.Tail{End: b.briefs[full].Lend(), Room: queue.PageSize}
			}
		}
		rest = rest[n:]
	}
}

// take appends the events that a tile gets in a slice.
func (b *postbox) take(e *Engine, events []kernel.Event, t *tile, slice int) []kernel.Event {
	for lane := 0; lane < len(b.lanes) && t.index < b.tiles; lane++ {
		due := (slice&(e.ring-1)*len(b.lanes)+lane)*b.tiles + t.index
		b.briefs[due].Settle(b.tails[due].Room)
		b.taken, b.tails[due].Room = b.briefs[due].Take(b.taken[:0]), 0
		for i, briefs := range b.taken {
			if i+1 < len(b.taken) {
				next := b.taken[i+1]
				e.path.PrefetchBytes(unsafe.Pointer(&next[0]), len(next)*int(unsafe.Sizeof(next[0])))
			}
			n := len(events)
			events = slices.Grow(events, len(briefs))[:n+len(briefs)]
			e.path.Expand(events[n:], briefs, b.lanes[lane][t.span.Population])
		}
	}
	return events
}
