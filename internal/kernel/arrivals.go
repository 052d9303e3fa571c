package kernel

import "math"

// Event is one spike on its way to one neuron of a [Sweep].
type Event struct {
	// Place is the bits of the time of arrival, in slices from the middle of its slice. The
	// neuron takes the place of the last ten, which leaves the time good to 2⁻⁴⁴ of a slice.
	Place  uint64
	Weight float64
}

// PlaceOf returns the [Event].Place of a neuron at a time from −½ to ½.
func PlaceOf(time float64, neuron uint64) uint64 {
	return math.Float64bits(time)&^(SweepSize-1) | neuron
}

// Neuron returns the event's target.
func (e Event) Neuron() uint64 { return e.Place % SweepSize }

// Time returns the share of its slice that has passed when the event arrives.
func (e Event) Time() float64 { return e.fromMiddle() + 0.5 }

func (e Event) fromMiddle() float64 { return math.Float64frombits(e.Place &^ (SweepSize - 1)) }

// EventBatch is the number of events that the vector paths take at a time.
const EventBatch = 16

// Remainder says what is left of a spike of unit weight at the end of its slice, in
// the voltage and in the current. Both are polynomials in its time of arrival, counted
// in slices from the middle. The highest power comes first, and there are at least two.
type Remainder []struct{ Voltage, Current float64 }

// SumEvents adds what the events leave at the end of the slice, one after the other:
// to the excitation or inhibition of the sweep, and to charge.
func (p Path) SumEvents(s *Sweep, charge *[SweepSize]float64, events []Event, r Remainder) {
	if p != Portable {
		events = p.sumBatches(s, charge, events, r)
	}
	for _, e := range events {
		x, voltage, current := e.fromMiddle(), r[0].Voltage, r[0].Current
		for _, c := range r[1:] {
			voltage, current = math.FMA(voltage, x, c.Voltage), math.FMA(current, x, c.Current)
		}
		s.Sums[math.Float64bits(e.Weight)>>63][e.Neuron()] += float64(voltage * e.Weight)
		charge[e.Neuron()] += float64(current * e.Weight)
	}
}

// Shower is events of one weight, at random times, onto random neurons of a range.
type Shower struct {
	Generator
	First, Mask uint64 // a neuron is First plus random bits under Mask, which First lacks
	Weight      float64
}

// DrawEvents fills a positive multiple of [EventBatch] events. A pair of lanes gives each its random word.
func (p Path) DrawEvents(events []Event, s *Shower) {
	if p != Portable {
		p.drawEvents(events, s)
		return
	}
	var words [Block]uint32
	for len(events) > 0 {
		n := min(len(events), len(words)/2)
		s.fill(words[:2*n])
		for i := range events[:n] {
			pair := 2 * zipped(i)
			word := uint64(words[pair]) | uint64(words[pair+1])<<32
			time := math.Float64frombits(word>>12|math.Float64bits(1)) - 1.5
			events[i] = Event{PlaceOf(time, word&s.Mask|s.First), s.Weight}
		}
		events = events[n:]
	}
}

// zipped returns the lane that gives the i-th event when vectors interleave places and weights.
func zipped(i int) int { return i&^7 | i&3<<1 | i>>2&1 }
