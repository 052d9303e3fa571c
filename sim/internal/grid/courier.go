package grid

import (
	"slices"
	"unsafe"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// courierBatch is how many synapses go through the kernels at a time. They fit the first-level cache.
const courierBatch = 512

// courier is a part's share of the work on the [transit].
type courier struct {
	*transit
	engine    *Engine
	index     int // of the part
	bins      *queue.Bins
	scatterer kernel.Scatterer
	counts    [][]int32 // of a range, for each redrawn matrix onto it

	volleys, own   []volley
	row            wiring.Row
	addresser      kernel.Addresser
	events, queues [courierBatch]uint32
	groups         []kernel.Group
	addresses      []unsafe.Pointer
}

// volley is the spikes of one step that enter a projection.
type volley struct {
	*sender
	sent    int
	neurons []uint32
}

func (e *Engine) newCourier(index int) *courier {
	t := e.transit
	c := &courier{
		transit: t, engine: e, index: index, bins: t.store.NewBins(e.path, len(t.channels)*len(e.history)),
		scatterer: kernel.Scatterer{Packing: kernel.Mixed, Chunks: t.store.Chunks()},
	}
	c.bins.Long, c.bins.Limit = c.fold, foldAt*e.wiring.Range/t.page
	return c
}

// list lists the spikes whose soonest synapses are due in the window, and returns their cost. All parts get the same.
func (c *courier) list() int64 {
	e, all, total := c.engine, c.volleys[:0], int64(0)
	for i := range c.senders {
		s := &c.senders[i]
		for sent := max(e.done+1-s.soonest, 1); sent <= e.done+e.steps()-s.soonest; sent++ {
			if neurons := e.history[e.slot(sent)].of(s.from); len(neurons) > 0 {
				all, total = append(all, volley{s, sent, neurons}), total+int64(len(neurons))*int64(s.cost)
			}
		}
	}
	c.volleys = all
	return total
}

// between returns those of them whose cost begins between two points of the list's.
func (c *courier) between(start, end int64) []volley {
	c.own = c.own[:0]
	for _, v := range c.volleys {
		if end <= 0 {
			break
		}
		cost, n := int64(v.cost), int64(len(v.neurons))
		if start < n*cost {
			first, last := (max(start, 0)+cost-1)/cost, min((end+cost-1)/cost, n)
			c.own = append(c.own, volley{v.sender, v.sent, v.neurons[first:last]})
		}
		start, end = start-n*cost, end-n*cost
	}
	return c.own
}

// send shares the list among the parts, in stretches of equal cost. Each takes its own stretches, and then those
// that nobody has begun, from the far end.
func (c *courier) send() error {
	total, n := c.list(), len(c.claims)
	for k := range n {
		i := c.index*stretches + k
		if k >= stretches {
			i = (c.index*stretches + n + stretches - 1 - k) % n
		}
		if now := int64(c.engine.done); c.claims[i].Swap(now) != now {
			if !c.sendAll(c.between(total*int64(i)/int64(n), total*int64(i+1)/int64(n))) {
				return errTransitFull
			}
		}
	}
	return nil
}

// sendAll draws the rows of some spikes, and queues their synapses.
func (c *courier) sendAll(volleys []volley) bool {
	const ahead, most = 12, 64 // volleys, and neurons of each
	for i, v := range volleys {
		if i+ahead < len(volleys) {
			next := &volleys[i+ahead]
			c.addresses = next.Lookups(c.addresses[:0], next.neurons[:min(len(next.neurons), most)], next.first)
			c.engine.path.Prefetch(c.addresses)
		}
		for k, neuron := range v.neurons {
			v.Append(&c.row, int(neuron-v.first))
			if (len(c.row.Targets) >= courierBatch || k == len(v.neurons)-1) && !c.post(v) {
				return false
			}
		}
	}
	return true
}

// post empties the row into the queues.
func (c *courier) post(v volley) bool {
	r, a := &c.row, &c.addresser
	*a = v.addresser
	a.Sent = uint32(v.sent + v.lag)
	for start := 0; start < len(r.Targets); start += courierBatch {
		n := min(courierBatch, len(r.Targets)-start)
		v.Complete(r, start, start+n)
		c.engine.path.Address(c.events[:n], c.queues[:n], r.Targets[start:start+n], r.Weights, r.Delays, a)
		if !c.bins.Push(c.queues[:n], c.events[:n]) {
			return false
		}
	}
	r.Targets = r.Targets[:0]
	return true
}

// opening is a channel that a tile empties into sums, since it is the first of its range.
type opening struct {
	channel int
	counts  []int32 // of a matrix; nil for the packed sums
	slot    int     // among those
}

// connect gives a tile the channels that it opens, and its place in the counts of redrawn matrices.
func (c *courier) connect(t *tile) {
	size, to := c.engine.wiring.Range, &c.targets[t.span.Population]
	for len(c.counts) < len(to.matrices) {
		c.counts = append(c.counts, hugemem.Aligned[int32](size))
	}
	for i := range t.matrices {
		if k := slices.Index(to.matrices, t.matrices[i].projection); k >= 0 {
			t.matrices[i].counts = c.counts[k][t.span.Start%size:]
		}
	}
	for lane := 0; lane < to.count && t.span.Start%size == 0; lane++ {
		o := opening{channel: to.first + t.span.Start/size*to.count + lane}
		if lane < to.ports {
			o.slot = t.slot + lane*t.postbox.Width
		} else {
			o.counts = c.counts[lane-to.ports]
		}
		t.openings = append(t.openings, o)
	}
}

// deliver adds up what is due in a step at the ranges that a tile opens.
func (c *courier) deliver(t *tile, step int) {
	e := c.engine
	for _, o := range t.openings {
		sums, slot := o.counts, e.slot(step)
		if sums == nil {
			sums = t.postbox.sums[o.slot:]
		}
		c.groups = c.groups[:0]
		for _, p := range e.parts {
			c.groups = c.bins.Take(c.groups, p.courier.bins, uint32(o.channel*len(e.history)+slot))
		}
		if len(c.groups) > 0 {
			e.path.Scatter(&c.scatterer, sums, c.groups)
		}
		if folded := c.channels[o.channel].folded; folded != nil && folded[slot] != nil {
			row := (*folded[slot])[:min(e.wiring.Range, t.population.Size-t.span.Start)]
			for i, sum := range row {
				sums[i] += sum
			}
			clear(row)
			c.rows.Put(folded[slot])
			folded[slot] = nil
		}
	}
}

// fold adds up one of the thread's own queues early.
func (c *courier) fold(queue uint32) {
	e := c.engine
	ch, slot := &c.channels[int(queue)/len(e.history)], e.slot(int(queue))
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.folded == nil {
		ch.folded = make([]*[]int32, len(e.history))
	}
	if ch.folded[slot] == nil {
		ch.folded[slot] = c.rows.Get().(*[]int32)
	}
	c.groups = c.bins.Take(c.groups[:0], c.bins, queue)
	e.path.Scatter(&c.scatterer, *ch.folded[slot], c.groups)
}
