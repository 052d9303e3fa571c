package grid

import (
	"unsafe"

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

	volleys        []volley
	row            wiring.Row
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
	c.bins.Long, c.bins.Limit = c.fold, foldAt*e.wiring.Range/queue.BinPage
	return c
}

// share lists the part's share of the spikes whose soonest synapses are due in the window. All parts
// work out the same list, and each takes a stretch of it with an equal cost.
func (c *courier) share() []volley {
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
	own, parts := all[:0], int64(len(e.parts))
	start, end := total*int64(c.index)/parts, total*int64(c.index+1)/parts
	for _, v := range all {
		cost, n := int64(v.cost), int64(len(v.neurons))
		if start < n*cost && end > 0 {
			first, last := (max(start, 0)+cost-1)/cost, min((end+cost-1)/cost, n)
			own = append(own, volley{v.sender, v.sent, v.neurons[first:last]})
		}
		start, end = start-n*cost, end-n*cost
	}
	return own
}

// send draws the rows of the part's share of the spikes, and queues their synapses.
func (c *courier) send() error {
	const ahead, most = 4, 64 // volleys, and neurons of each
	volleys := c.share()
	for i, v := range volleys {
		if i+ahead < len(volleys) {
			next := &volleys[i+ahead]
			c.addresses = next.Lookups(c.addresses[:0], next.neurons[:min(len(next.neurons), most)], next.first)
			c.engine.path.Prefetch(c.addresses)
		}
		for k, neuron := range v.neurons {
			v.Append(&c.row, int(neuron-v.first))
			if (len(c.row.Targets) >= courierBatch || k == len(v.neurons)-1) && !c.post(v) {
				return errTransitFull
			}
		}
	}
	return nil
}

// post empties the row into the queues.
func (c *courier) post(v volley) bool {
	r, a := &c.row, v.addresser
	a.Sent = uint32(v.sent + v.lag)
	for start := 0; start < len(r.Targets); start += courierBatch {
		n := min(courierBatch, len(r.Targets)-start)
		v.Complete(r, start, start+n)
		c.engine.path.Address(c.events[:n], c.queues[:n], r.Targets[start:start+n], r.Weights, r.Delays, &a)
		if !c.bins.Push(c.queues[:n], c.events[:n]) {
			return false
		}
	}
	r.Targets = r.Targets[:0]
	return true
}
