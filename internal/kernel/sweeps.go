package kernel

import "math"

// SweepSize is the most neurons in a [Sweep].
const SweepSize = 2 * Block

// Sweep is the scratch space in which the exact engine takes neurons across a
// slice of time, in double precision.
type Sweep struct {
	// Sums holds what the arrivals of the slice have added by its end. A sweep clears it.
	Sums [3][SweepSize]float64
	// The state before the last sweep.
	Voltage, Current [SweepSize]float64
	// The same for a second current: its sums, and its state.
	InhibitoryCharge, InhibitoryCurrent [SweepSize]float64

	_ [3][2 * EventBatch]uint64 // for the vector paths of [Path.SumEvents], whose stack is not aligned
}

// The rows of [Sweep].Sums. The first two are indexed by the sign bit of a weight.
const (
	Excitation = iota // to the voltage
	Inhibition        // to the voltage
	Charge            // to the current
)

// Trickle is added to a double-precision variable as it decays, to keep it from
// the subnormal numbers.
const Trickle = -1e-200

// greater is the maximum as the vector instruction takes it: b, unless a is greater.
func greater(a, b float64) float64 {
	x, y := math.Float64bits(a), math.Float64bits(b)
	if a > b { // on integers this compiles to a conditional move
		y = x
	}
	return math.Float64frombits(y)
}

// SweepLIF advances LIF neurons as if none fired, and marks in flagged those
// that might have. Over the slice a unit voltage becomes leak, and a unit
// current becomes currentLeak and leaves response in the voltage.
//
// The leak, the old current and each arrival each move the voltage in one
// direction throughout the slice. The starting voltage plus the full effect of
// all upward ones is therefore an upper bound.
func (p Path) SweepLIF(
	s *Sweep, voltage, current, threshold []float64, flagged []uint64, leak, currentLeak, response float64,
) {
	if p != Portable {
		p.sweepLIF(s, voltage, current, threshold, flagged, leak, currentLeak, response)
		return
	}
	n := len(voltage)
	current, threshold = current[:n], threshold[:n]
	up, down, charge := s.Sums[Excitation][:n], s.Sums[Inhibition][:n], s.Sums[Charge][:n]
	clear(flagged[:n/Word])
	copy(s.Voltage[:], voltage)
	copy(s.Current[:], current)
	for i, v := range voltage {
		decayed, driven := float64(v*leak), float64(current[i]*response)
		if greater(v, decayed)+greater(driven, 0)+up[i] >= threshold[i] {
			flagged[i/Word] |= 1 << (i % Word)
		}
		voltage[i] = decayed + driven + (up[i] + down[i])
		current[i] = float64(current[i]*currentLeak) + (charge[i] + Trickle)
		up[i], down[i], charge[i] = 0, 0, 0
	}
}

// SweepInhibition takes a second, inhibitory current across the slice, before [Path.SweepLIF]. It only
// ever lowers the voltage, so the sweep can treat its response as an inhibitory arrival.
func (p Path) SweepInhibition(s *Sweep, current []float64, leak, response float64) {
	if p != Portable {
		sweepSecond(s, current, leak, response)
		return
	}
	n := copy(s.InhibitoryCurrent[:], current)
	down, charge := s.Sums[Inhibition][:n], s.InhibitoryCharge[:n]
	for i, x := range current[:n] {
		down[i] += float64(x * response)
		current[i], charge[i] = float64(x*leak)+(charge[i]+Trickle), 0
	}
}

// SweepGLM advances the voltages of GLM neurons, and sets bounds to scale times
// the most that voltage plus offset can have been during the slice.
func (p Path) SweepGLM(s *Sweep, voltage, offset []float64, bounds []float32, leak, scale float64) {
	if p != Portable {
		p.sweepGLM(s, voltage, offset, bounds, leak, scale)
		return
	}
	n, growth := len(voltage), 1/leak
	offset, bounds = offset[:n], bounds[:n]
	up, down := s.Sums[Excitation][:n], s.Sums[Inhibition][:n]
	copy(s.Voltage[:], voltage)
	for i, v := range voltage {
		decayed := float64(v * leak)
		bounds[i] = float32((greater(v, decayed) + float64(up[i]*growth) + offset[i]) * scale)
		voltage[i] = decayed + (up[i] + down[i] + Trickle)
		up[i], down[i] = 0, 0
	}
}
