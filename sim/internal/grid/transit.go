package grid

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/queue"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// foldAt is the number of events for each target from which a queue is added up early. That bounds the
	// memory of a burst.
	foldAt = 4
	// sparseFiring scales [cells.LikelyRate] for a network that is redrawn. At higher rates it would take too long.
	sparseFiring = 0.25
	// The limits of a page, in events. Small ones waste less memory, and large ones are faster.
	smallestPage, largestPage = 32, 2048
	// stretches is the number of pieces in a thread's share of the spikes. Others take over those that it is late for.
	stretches = 16
)

var errTransitFull = fmt.Errorf("%w: too many spikes are on their way", hugemem.ErrNoMemory)

// transit holds the events of the synapses that are redrawn, and are not lists.
//
// Before each window the threads share out the spikes, draw their rows, and put each synapse into a
// queue. In the window, the part that owns the targets adds up all threads' queues, to the same integers that
// stored synapses would give. A channel is a ring of queues, one for each step, for one range of targets and
// one lane. The lanes of a population are the ports that packed synapses reach, and then its matrices.
type transit struct {
	store    *queue.Store
	page     int // of the store, in events
	senders  []sender
	channels []channel
	targets  []lanes        // for each population
	claims   []atomic.Int64 // for each stretch of the spikes, the step after which it was last taken
	rows     sync.Pool      // of folded sums, all zero
}

type lanes struct {
	first, channels int // the first of its channels, and their number
	ports, count    int
	matrices        []*wiring.Projection
}

// channel holds the queues of a ring that were added up early.
type channel struct {
	mu     sync.Mutex
	folded []*[]int32 // for each step; nil until needed
}

// sender is a projection on its way into the queues.
type sender struct {
	wiring.Drawer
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
			to.channels = to.count * (team.Whole(m, i).Padded(w.Range) / w.Range)
			channels += to.channels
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
	page := EstimateTransit(m, w).page
	t := &transit{
		page: page, store: queue.NewStore(w.Transit, page), targets: targets, channels: make([]channel, channels),
	}
	t.claims = make([]atomic.Int64, stretches*len(w.Parts))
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
		a.LastSlot, a.SlotBits = uint32(w.Range-1), uint32(bits.TrailingZeros(uint(w.Range)))
		t.senders = append(t.senders, sender{
			Drawer: *p.Drawer, addresser: a, from: p.From, first: e.populations[p.From].First,
			soonest: p.Lag(p.MinDelay, 1/e.step), lag: lag, cost: rowCost + int(p.Synapses)/p.Sources,
		})
	}
	// A thread then fills the queues of few targets at a time.
	slices.SortStableFunc(t.senders, func(a, b sender) int { return cmp.Compare(a.To, b.To) })
	return t
}

// TransitNeed is the memory of the events of redrawn synapses.
type TransitNeed struct {
	Likely, Most float64 // bytes
	Queues       float64 // of each part
	page         int
}

// EstimateTransit works before anything is drawn.
func EstimateTransit(m *models.Model, w *wiring.Wiring) (need TransitNeed) {
	const eventBytes, sparePages = 4, 256
	targets, channels := lanesOf(m, w)
	window, ring := schedule(m.Run.Step, w)
	events, steps := make([]float64, len(targets)), make([]float64, len(targets))
	for _, p := range w.Projections {
		if p.Redrawn && p.Storage != wiring.AsList {
			rate := sparseFiring * cells.LikelyRate(&m.Populations[p.From].Neuron)
			events[p.To] += p.Synapses * rate * (p.MeanDelay() - p.MinDelay + float64(window)*m.Run.Step)
			steps[p.To] = max(steps[p.To], (p.MaxDelay-p.MinDelay)/m.Run.Step+float64(window+1))
		}
	}
	var queued, busy float64 // events, and the queues that can have any
	longest := float64((foldAt*len(w.Parts) + 1) * w.Range)
	for i, to := range targets {
		queues := steps[i] * float64(to.channels)
		queued, busy = queued+min(events[i], queues*longest), busy+queues
	}
	need.page = 1 << (bits.Len(uint(min(max(queued/(busy+1)/2, smallestPage), largestPage))) - 1)
	need.Likely, need.Queues = eventBytes*(queued+busy*float64(need.page)), float64(channels)*float64(ring)
	need.Most = eventBytes * (busy*longest + float64(sparePages*len(w.Parts)*need.page))
	return need
}
