package kernel

import (
	"math"
	"unsafe"
)

// Timed is a packed synapse under exact timing: the slot, the level, and the delay in single precision.
type Timed uint64

// NewTimed packs a synapse.
func NewTimed(s Synapse, delay float32) Timed {
	return Timed(s.Slot) | Timed(uint16(s.Level))<<16 | Timed(math.Float32bits(delay))<<32
}

// Slot returns the number of the target's sweep times [SweepSize], plus its number there.
func (t Timed) Slot() uint16 { return uint16(t) }

// Level returns the weight in units of its scale.
func (t Timed) Level() int16 { return int16(t >> 16) }

// Brief is an [Event] in half the space, for a queue. From the lowest bit up, it has the neuron, the level, and 38 bits
// of the time within the slice.
type Brief uint64

const (
	levelShift, timeShift = 10, 26
	// shrink keeps a time at either end of a slice inside it.
	shrink = 1 - 0x1p-40
)

// RouteBatch is the most synapses that [Path.Route] takes.
const RouteBatch = 128

// RouteSlack is the capacity that they need beyond their length.
const RouteSlack = 7

// Router turns the synapses of a spike into briefs, and finds the queue of each. The queues
// form a ring, which has one for each sweep in each slice.
type Router struct {
	// The results, for each synapse.
	Briefs [RouteBatch]Brief
	Queues [RouteBatch]uint64

	Sent            float64 // the time of the spike, in slices from the middle of the present one
	SlicesPerSecond float64
	Present         float64 // the place of the present slice in the ring, plus [Rounder]
	Sweeps          float64 // in a slice
	LastSlice       uint64  // of the ring, whose length is a power of two
}

const (
	// Rounder is a number that, added to a smaller one, leaves the nearest integer in the low bits of the sum.
	Rounder = 0x1.8p52
	// earliest keeps an arrival that rounding has put before the present slice within it.
	earliest = -0.5 + 0x1p-44
)

// Route fills in the results. The delays are positive, and [RouteSlack] more synapses may be read.
func (p Path) Route(r *Router, synapses []Timed) {
	if p != Portable {
		p.route(r, synapses)
		return
	}
	for i, s := range synapses {
		delay := float64(math.Float32frombits(uint32(s >> 32)))
		time := greater(float64(delay*r.SlicesPerSecond)+r.Sent, earliest)
		slice := time + r.Present
		fraction := math.Float64bits(math.FMA(time-(slice-r.Present), shrink, 1.5)) << 12
		level := uint64(uint16(s.Level())) << levelShift
		r.Briefs[i] = Brief(fraction>>timeShift<<timeShift | level | uint64(s%SweepSize))
		r.Queues[i] = math.Float64bits(slice)&r.LastSlice*uint64(r.Sweeps) + uint64(s.Slot()/SweepSize)
	}
}

// Expand fills as many events as there are briefs, whose levels stand for multiples of scale. It shuffles each
// whole run of eight, as vectors do.
func (p Path) Expand(events []Event, briefs []Brief, scale float64) {
	whole, first := len(briefs)&^7, 0
	if p != Portable && whole > 0 {
		p.expand(events, briefs[:whole], scale)
		first = whole
	}
	for i := first; i < len(briefs); i++ {
		b := briefs[i]
		if i < whole {
			b = briefs[zipped(i)]
		}
		// The level's bits stay in the time. They move it by less than its last bit.
		time := math.Float64frombits(uint64(b)>>12|math.Float64bits(1)) - 1.5
		events[i] = Event{PlaceOf(time, uint64(b%SweepSize)), float64(int16(b>>levelShift)) * scale}
	}
}

// Tail is the end of a queue of briefs: the rest of its last page.
type Tail struct {
	End  *Brief // the page's last entry
	Room int    // the entries up to there that are free
}

// Push appends the first results of a router, from start on, to the queues that it names. It stops at the first
// whose queue has no room, and returns its place, or else n.
func (p Path) Push(tails []Tail, r *Router, start, n int) int {
	if p != Portable {
		return pushAll(tails, r, start, n)
	}
	for i := start; i < n; i++ {
		tail := &tails[r.Queues[i]]
		if tail.Room == 0 {
			return i
		}
		tail.Room--
		*(*Brief)(unsafe.Add(unsafe.Pointer(tail.End), -8*tail.Room)) = r.Briefs[i]
	}
	return n
}
