package kernel

import (
	"math"
	"unsafe"
)

// Real is a precision in which a [Membrane] can step.
type Real interface{ float32 | float64 }

// Term is a variable of each neuron that decays, and that acts linearly on three sums: the shunt, the drive
// and the threshold of a [Membrane]. The assembly relies on the order of its fields.
type Term[F Real] struct {
	State  []F
	Source []F     // nil, or what State follows: it gains Feed times this in each step
	sums   []int32 // see [Membrane.Drain]
	acts   uint64

	unit, Leak, Feed        F
	Shunt, Drive, Threshold F // what a State of 1 at the start of a step adds to each sum
}

// The bits of Term.acts.
const (
	hasSource = 1 << iota
	onShunt
	onDrive
	onThreshold
	hasSums
)

// Form is how a [Membrane] turns its shunt G and its drive D into the change of its voltage V in one step.
type Form int

// The forms.
const (
	// Leaky adds D − G·V. G is then the share of V that decays in a step.
	Leaky Form = iota
	// Shunted adds (D − G·V)·[Relaxation](G), which solves V′ = D − G·V over a step of the length 1.
	Shunted
	// Exponential adds 2^((V − threshold)·Sharpness) to that drive, by Heun's method.
	Exponential
)

// MaxShunt is the greatest G for which [Relaxation] is good to 3%.
const MaxShunt = 3

// Relaxation returns (1 − e⁻ᴳ)/G, with the Padé approximant of e⁻ᴳ that errs by G⁵/720.
//
//nolint:unconvert // the conversions forbid fused multiply-adds
func Relaxation[F Real](g F) F { return 1 / (1 + F(g*(0.5+F(g*(1./12))))) }

// Membrane is neurons that are put together from terms. The assembly relies on the order of its first fields.
type Membrane[F Real] struct {
	Shunt, Drive, Threshold F // the sums without any term
	Sharpness, Peak         F // of the Exponential form, which fires at Peak
	Scale                   F // of Excess

	Form    Form
	Voltage []F
	Free    []F // 1, or 0 for a neuron whose voltage is held
	Jumps   []F // nil, or what is added to the voltage at the end of the step; the step clears it
	Excess  []F // nil, or gets the voltage above the threshold, times Scale
	// Terms act in their order, so one must stand before the term that is its Source.
	Terms []Term[F]

	overloaded uint64 // scratch for the assembly
}

// Add appends a term.
func (m *Membrane[F]) Add(t Term[F]) {
	for bit, set := range [...]bool{t.Source != nil, t.Shunt != 0, t.Drive != 0, t.Threshold != 0} {
		if set {
			t.acts |= 1 << bit
		}
	}
	m.Terms = append(m.Terms, t)
}

// Drain makes the term whose State begins at state take in sums of packed levels itself, which saves a pass over
// the neurons. It returns where to put the sums before each step, or nil if no term can do that.
func (m *Membrane[F]) Drain(state *F, unit F) *[]int32 {
	for i := range m.Terms {
		t := &m.Terms[i]
		if t.Source != nil && &t.Source[0] == state { // it would read the state too early
			return nil
		}
		if &t.State[0] == state && t.acts&hasSums == 0 {
			t.unit, t.acts = unit, t.acts|hasSums
			return &t.sums
		}
	}
	return nil
}

// Constants of the step, which the assembly reads too.
var (
	// lowestVoltage keeps a voltage finite if noise makes the conductance negative for long.
	lowestVoltage = float32(-1e18)
	maxShunt      = float32(MaxShunt)
	// exponentLimits keep the exponential term finite, and away from the subnormal numbers.
	exponentLimits = [...]float32{-60, 60}
	// exp2Series gives 2ˣ for |x| ≤ 1/2, to 4·10⁻⁶ of its value.
	exp2Series = [...]float32{0.009666368, 0.055921976, 0.2402235, 0.69312103, 1}
)

// roundsToWhole, when added to a small float32, leaves its nearest whole number in the lowest bits.
const roundsToWhole = 3 << 22

// exp2Taylor is the Taylor series of 2ˣ, highest power first. It is good to 10⁻¹² for |x| ≤ 1/2.
var exp2Taylor = func() (series [11]float64) {
	term := 1.0
	for k := range series {
		series[len(series)-1-k], term = term, term*math.Ln2/float64(k+1)
	}
	return series
}()

func exp2[F Real](power F) F {
	if unsafe.Sizeof(power) == 8 {
		x := min(max(float64(power), -60), 60)
		whole, sum := math.RoundToEven(x), 0.0
		for _, c := range exp2Taylor {
			sum = float64(sum*(x-whole)) + c
		}
		return F(math.Float64frombits(math.Float64bits(sum) + uint64(int64(whole))<<52))
	}
	x := min(max(float32(power), exponentLimits[0]), exponentLimits[1])
	whole := x + roundsToWhole
	x -= whole - roundsToWhole
	c := &exp2Series
	sum := float32((float32((float32((float32(c[0]*x)+c[1])*x)+c[2])*x)+c[3])*x) + c[4]
	return F(math.Float32frombits(math.Float32bits(sum) + math.Float32bits(whole)<<23))
}

// StepMembrane is [Membrane.Step] in single precision.
func (p Path) StepMembrane(m *Membrane[float32], fired []uint64) bool {
	if p != Portable {
		return p.stepMembrane(m, fired)
	}
	return m.Step(fired)
}

// Step advances the voltages and the terms by one step. It marks in fired the neurons at or above
// their threshold or peak, unless there is an Excess. It returns false if a shunt reached [MaxShunt].
//
//nolint:unconvert // the conversions forbid fused multiply-adds
func (m *Membrane[F]) Step(fired []uint64) bool {
	var shunts, drives, thresholds [Word]F
	ok := true
	for word := range len(m.Voltage) / Word {
		for k := range Word {
			shunts[k], drives[k], thresholds[k] = m.Shunt, m.Drive, m.Threshold
		}
		for i := range m.Terms {
			m.Terms[i].step(word, &shunts, &drives, &thresholds)
		}
		voltages, free, marks := wordOf(m.Voltage, word), wordOf(m.Free, word), uint64(0)
		for k := range Word {
			v, g, threshold := voltages[k], shunts[k], thresholds[k]
			change := drives[k] - F(g*v)
			switch m.Form {
			case Exponential:
				first, relaxation := exp2(F((v-threshold)*m.Sharpness)), Relaxation(g)
				change = F((change + first) * relaxation)
				second := exp2(F((v + change - threshold) * m.Sharpness))
				change, threshold = change+F((second-first)*F(relaxation*0.5)), m.Peak
			case Shunted:
				change = F(change * Relaxation(g))
			case Leaky:
			}
			if m.Jumps != nil {
				change, m.Jumps[word*Word+k] = change+m.Jumps[word*Word+k], 0
			}
			if v += F(change * free[k]); m.Form != Leaky {
				if ok = ok && g < F(maxShunt); v < F(lowestVoltage) {
					v = F(lowestVoltage)
				}
			}
			if voltages[k] = v; m.Excess != nil {
				m.Excess[word*Word+k] = (v - threshold) * m.Scale
			} else if v >= threshold {
				marks |= 1 << k
			}
		}
		if m.Excess == nil {
			fired[word] = marks
		}
	}
	return ok
}

//nolint:unconvert // the conversions forbid fused multiply-adds
func (t *Term[F]) step(word int, shunts, drives, thresholds *[Word]F) {
	state := wordOf(t.State, word)
	if t.acts&hasSums != 0 {
		sums := t.sums[word*Word:][:Word]
		for k, sum := range sums {
			state[k] += F(F(sum) * t.unit)
		}
		clear(sums)
	}
	act := func(bit uint64, sums *[Word]F, weight F) {
		if t.acts&bit != 0 {
			for k, x := range state {
				sums[k] += F(x * weight)
			}
		}
	}
	act(onShunt, shunts, t.Shunt)
	act(onDrive, drives, t.Drive)
	act(onThreshold, thresholds, t.Threshold)
	leak, bias := t.Leak, F(trickle)
	for k, x := range state {
		state[k] = x + (bias - F(x*leak))
	}
	if t.acts&hasSource != 0 {
		for k, x := range wordOf(t.Source, word) {
			state[k] += F(x * t.Feed)
		}
	}
}
