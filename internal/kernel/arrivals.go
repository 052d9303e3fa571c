package kernel

import "math"

// Ticks is the number of ticks in a slice of the exact engine. A tick is shorter
// than the last digit of any spike time after the first few slices.
const Ticks = 1 << 50

// Event is one spike on its way to one neuron of a [Sweep].
type Event struct {
	Place  uint64 // tick × SweepSize + neuron, with the ticks from the start of the slice
	Weight float64
}

// Neuron returns the event's target.
func (e Event) Neuron() uint64 { return e.Place % SweepSize }

// Tick returns the event's time.
func (e Event) Tick() int64 { return int64(e.Place / SweepSize) }

const (
	// EventBatch is the number of events that the vector paths take at a time.
	EventBatch = 16
	// The ticks of a place, shifted right by this, fill the mantissa of a number from 1 to 2.
	placeShift = 8
	mantissa   = 1<<52 - SweepSize>>placeShift
	unitBits   = 1023 << 52
)

// Remainder says what is left of a spike of unit weight at the end of its slice, in
// the voltage and in the current. Both are polynomials in its time of arrival, counted
// in slices from the middle. The highest power comes first, and there are at least two.
type Remainder []struct{ Voltage, Current float64 }

// SumEvents adds what the events leave at the end of the slice, one after the other:
// to the excitation or inhibition of the sweep, and to charge.
func (p Path) SumEvents(s *Sweep, charge *[SweepSize]float64, events []Event, r Remainder) {
	if n := len(events) / EventBatch * EventBatch; p != Portable && n > 0 {
		sumBatches(s, charge, events[:n], r)
		events = events[n:]
	}
	for _, e := range events {
		x := math.Float64frombits(e.Place>>placeShift&mantissa|unitBits) - 1.5
		voltage, current := r[0].Voltage, r[0].Current
		for _, c := range r[1:] {
			voltage, current = float64(voltage*x)+c.Voltage, float64(current*x)+c.Current
		}
		s.Sums[math.Float64bits(e.Weight)>>63][e.Neuron()] += float64(voltage * e.Weight)
		charge[e.Neuron()] += float64(current * e.Weight)
	}
}
