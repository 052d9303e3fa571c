package ensemble

import (
	"slices"

	"github.com/spikefield/spikefield/internal/kernel"
)

// relay brings each population's activity to its targets, delayed as their synapses delay it.
type relay struct {
	lines [][]*line // by source
	taps  [][]*line // by target, with one for each of its links
	now   int       // the present step's place in all lines
}

// relaySpan is the number of steps after which the lines are moved back to their start.
const relaySpan = 4096

// line holds the rate, in Hz, at which a source's spikes will arrive in each of the coming steps.
type line struct {
	shortest int       // delay, in steps
	shares   []float32 // of one spike, at that delay and each longer one; one number, or whole words
	arrivals []float32
}

// newRelay returns a relay whose lines are filled as if the sources had been firing at the given rates.
func newRelay(cohorts []*cohort, rates []float64) *relay {
	r := &relay{lines: make([][]*line, len(cohorts)), taps: make([][]*line, len(cohorts))}
	for target, c := range cohorts {
		for _, l := range c.links[target] {
			shares := l.delay.Steps(c.window.step)
			shortest := slices.IndexFunc(shares, func(share float64) bool { return share > 0 })
			if shares = shares[shortest:]; shortest == 0 { // no spike acts in its own step
				shortest++
			}
			perSpike := 1 / (float64(len(cohorts[l.source].nodes)) * c.window.step)
			n := newLine(shortest+c.tiles[0].Latency, shares, perSpike, rates[l.source])
			i := slices.IndexFunc(r.lines[l.source], func(other *line) bool {
				return other.shortest == n.shortest && slices.Equal(other.shares, n.shares)
			})
			if i < 0 {
				i, r.lines[l.source] = len(r.lines[l.source]), append(r.lines[l.source], n)
			}
			r.taps[target] = append(r.taps[target], r.lines[l.source][i])
		}
	}
	return r
}

func newLine(shortest int, shares []float64, perSpike, rate float64) *line {
	l := &line{shortest: shortest, shares: make([]float32, 1)}
	if len(shares) > 1 {
		l.shares = make([]float32, (len(shares)+kernel.Word-1)/kernel.Word*kernel.Word)
	}
	l.arrivals = make([]float32, relaySpan+shortest+len(l.shares))
	for k := range shortest {
		l.arrivals[k] = float32(rate)
	}
	longer := 1.0
	for k, share := range shares {
		longer -= share
		l.shares[k], l.arrivals[shortest+k] = float32(share*perSpike), float32(max(0, longer)*rate)
	}
	return l
}

// deliver sets the input of a cohort's next step.
func (r *relay) deliver(c *cohort) {
	for channel := range c.feeds {
		f, white := &c.feeds[channel], 0.0
		f.mean = 0
		for i, tap := range r.taps[c.group] {
			if l, rate := &c.links[c.group][i], float64(tap.arrivals[r.now]); l.channel == channel {
				f.mean, white = f.mean+l.mean*rate, white+l.private*rate
			}
		}
		if f.white > 0 {
			f.speed = white / f.white
		}
	}
}

// send takes the spikes that a population has fired in the present step.
func (r *relay) send(path kernel.Path, source int, spikes float64) {
	if spikes == 0 {
		return
	}
	count := [...]float32{float32(spikes)}
	for _, l := range r.lines[source] {
		if due := l.arrivals[r.now+l.shortest:][:len(l.shares)]; len(due) == 1 {
			due[0] += float32(count[0] * l.shares[0])
		} else {
			path.Mix(due, l.shares, count[:])
		}
	}
}

// advance ends a step.
func (r *relay) advance() {
	if r.now++; r.now < relaySpan {
		return
	}
	for _, l := range slices.Concat(r.lines...) {
		clear(l.arrivals[copy(l.arrivals, l.arrivals[relaySpan:]):])
	}
	r.now = 0
}
