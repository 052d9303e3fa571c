package grid

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// foldAt is the number of events for each target from which a queue is added up early. That bounds the
// memory of a burst.
const foldAt = 4

var errTransitFull = fmt.Errorf("%w: too many spikes are on their way", hugemem.ErrNoMemory)

// transit holds the events of the synapses that are redrawn, and are not lists.
//
// Before each window the threads share out the spikes, draw their rows, and put each synapse into a
// queue. In the window, the part that owns the targets adds up all threads' queues, to the same integers that
// stored synapses would give. A channel is a ring of queues, one for each step, for one range of targets and
// one lane. The lanes of a population are the ports that packed synapses reach, and then its matrices.
type transit struct {
	store    *queue.Store
	senders  []sender
	channels []channel
	targets  []lanes   // for each population
	rows     sync.Pool // of folded sums, all zero
}

type lanes struct {
	first        int // channel
	ports, count int
	matrices     []*wiring.Projection
}

// channel holds the queues of a ring that were added up early.
type channel struct {
	mu     sync.Mutex
	folded []*[]int32 // for each step; nil until needed
}

// sender is a projection on its way into the queues.
type sender struct {
	*wiring.Drawer
	addresser kernel.Addresser
	from      int
	first     uint32 // neuron of that population
	soonest   int    // of its lags
	lag       int    // what the addresser's lags lack
	cost      int    // of a spike, in synapses
}

// lanesOf returns those of each population, and the number of channels.
func lanesOf(m *models.Model, w *wiring.Wiring) (targets []lanes, channels int) {
	targets = make([]lanes, len(m.Populations))
	for _, p := range w.Projections {
		if to := &targets[p.To]; p.Redrawn && p.Storage == wiring.AsMatrix {
			to.matrices = append(to.matrices, p)
		} else if p.Redrawn && p.Storage == wiring.AsPacked {
			to.ports = w.Packed.Receptors
		}
	}
	for i := range targets {
		to := &targets[i]
		if to.first, to.count = channels, to.ports+len(to.matrices); to.count > 0 {
			channels += to.count * ((m.Populations[i].Size + w.Range - 1) / w.Range)
		}
	}
	return targets, channels
}

// newTransit returns nil if no events need it.
func (e *Engine) newTransit(m *models.Model) *transit {
	const rowCost = 8
	w, ring := e.wiring, len(e.history)
	targets, channels := lanesOf(m, w)
	if channels == 0 {
		return nil
	}
	t := &transit{store: queue.NewStore(w.Transit), targets: targets, channels: make([]channel, channels)}
	t.rows.New = func() any { return new(make([]int32, w.Range)) }
	for _, p := range w.Projections {
		if !p.Redrawn || p.Storage == wiring.AsList {
			continue
		}
		to, lane := &targets[p.To], p.Route.Positive
		a, lag := p.Addresser(1 / e.step)
		if p.Storage == wiring.AsMatrix {
			lane = to.ports + slices.Index(to.matrices, p)
		} else {
			a.ToNegative = uint32((p.Route.Negative - lane) * ring)
		}
		a.First, a.ToNextRange, a.LastStep = uint32((to.first+lane)*ring), uint32(to.count*ring), uint32(ring-1)
		a.LastSlot, a.PerSlot = uint32(w.Range-1), uint32(1<<32/int64(w.Range))
		t.senders = append(t.senders, sender{
			Drawer: p.Drawer, addresser: a, from: p.From, first: e.populations[p.From].First,
			soonest: p.Lag(p.MinDelay, 1/e.step), lag: lag, cost: rowCost + int(p.Synapses)/p.Sources,
		})
	}
	// A thread then fills the queues of few targets at a time.
	slices.SortStableFunc(t.senders, func(a, b sender) int { return cmp.Compare(a.To, b.To) })
	return t
}

// TransitBytes estimates the memory of the events of redrawn synapses, if each population fires at the given rate.
// With infinite rates it is the most that they can take. It also returns the number of queues of each part.
func TransitBytes(m *models.Model, w *wiring.Wiring, rate func(population int) float64) (bytes, queues float64) {
	const eventBytes = 4
	targets, channels := lanesOf(m, w)
	window, ring := schedule(m.Run.Step, w)
	events, steps := make([]float64, len(targets)), make([]float64, len(targets))
	for _, p := range w.Projections {
		if p.Redrawn && p.Storage != wiring.AsList {
			events[p.To] += p.Synapses * rate(p.From) * (p.MeanDelay() - p.MinDelay + float64(window)*m.Run.Step)
			steps[p.To] = max(steps[p.To], (p.MaxDelay-p.MinDelay)/m.Run.Step+float64(window+1))
		}
	}
	for i, to := range targets {
		if to.count > 0 {
			busy := steps[i] * float64(to.count*((m.Populations[i].Size+w.Range-1)/w.Range))
			bytes += eventBytes * min(events[i]+busy*queue.BinPage, busy*float64((foldAt*len(w.Parts)+1)*w.Range))
		}
	}
	return bytes, float64(channels) * float64(ring)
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
