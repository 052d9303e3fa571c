package kernel

import "math"

// LIF holds the constants of [Path.StepLIF]. Leaks are one minus the decay
// factor of a step, a form that keeps its digits when the step is short.
type LIF struct {
	Leak, CurrentLeak float32
	InhibitoryLeak    float32 // of the second current of [Path.StepSplitLIF]
	Threshold         float32
}

// trickle keeps a variable that decays without input away from the subnormal
// numbers, on which many processors are a hundred times slower.
var trickle = float32(-1e-20)

// wordOf returns the neurons of one word as an array, which needs no check of each index.
func wordOf[F Real](xs []F, word int) *[Word]F { return (*[Word]F)(xs[word*Word:]) }

// StepLIF advances voltages and currents by one step, and marks in fired the
// neurons at or above threshold. A current is measured by the voltage that it
// adds in a step. A voltage of NaN stays NaN and never fires.
func (p Path) StepLIF(voltage, current []float32, fired []uint64, c *LIF) {
	if p != Portable {
		p.stepLIF(voltage, current, fired, c)
		return
	}
	leak, currentLeak, threshold, bias := c.Leak, c.CurrentLeak, c.Threshold, trickle
	for word := range len(voltage) / Word {
		vs, is := wordOf(voltage, word), wordOf(current, word)
		fired[word] = 0
		for k := range Word {
			v, i := vs[k], is[k]
			v += i - float32(v*leak)
			vs[k], is[k] = v, i+(bias-float32(i*currentLeak))
			if v >= threshold {
				fired[word] |= 1 << k
			}
		}
	}
}

// StepSplitLIF is [Path.StepLIF] for neurons that have an inhibitory current too.
func (p Path) StepSplitLIF(voltage, current, inhibitory []float32, fired []uint64, c *LIF) {
	if p != Portable {
		p.stepSplitLIF(voltage, current, inhibitory, fired, c)
		return
	}
	leak, currentLeak, inhibitoryLeak, threshold, bias := c.Leak, c.CurrentLeak, c.InhibitoryLeak, c.Threshold, trickle
	for word := range len(voltage) / Word {
		vs, is, js := wordOf(voltage, word), wordOf(current, word), wordOf(inhibitory, word)
		fired[word] = 0
		for k := range Word {
			v, i, j := vs[k], is[k], js[k]
			v += (i + j) - float32(v*leak)
			vs[k], is[k], js[k] = v, i+(bias-float32(i*currentLeak)), j+(bias-float32(j*inhibitoryLeak))
			if v >= threshold {
				fired[word] |= 1 << k
			}
		}
	}
}

// StepJumpLIF is the step of neurons with instantaneous synapses, whose voltages
// hold the step's arrivals already. It marks in fired those at or above
// threshold, and lets all decay for the next step.
func (p Path) StepJumpLIF(voltage []float32, fired []uint64, c *LIF) {
	if p != Portable {
		p.stepJumpLIF(voltage, fired, c)
		return
	}
	leak, threshold, bias := c.Leak, c.Threshold, trickle
	clear(fired[:len(voltage)/Word])
	for k, v := range voltage {
		if voltage[k] = v + (bias - float32(v*leak)); v >= threshold {
			fired[k/Word] |= 1 << (k % Word)
		}
	}
}

// Drive is the input that [Path.DriveLIF] adds.
type Drive struct {
	Sums []int32
	Unit float32
	Poisson
}

// DriveLIF does three kernels in one pass over the neurons, which is the whole
// step of a network with packed synapses and Poisson drive.
func (p Path) DriveLIF(voltage, current []float32, fired []uint64, c *LIF, d *Drive) {
	if p != Portable {
		p.driveLIF(voltage, current, fired, c, d)
		return
	}
	p.Drain(current, d.Sums, d.Unit)
	p.AddPoisson(current, &d.Poisson)
	p.StepLIF(voltage, current, fired, c)
}

// GLM holds the constants of [Path.StepGLM].
//
// The kernel does not evaluate the nonlinearity, only a cheap bound on it; the
// caller thins the few candidates with the true one. The bound is a power of
// two, interpolated linearly between whole exponents. That takes one instruction:
// convert the scaled exponent to an integer, and read its bits as a float.
type GLM struct {
	Leak float32
	// The bits of the bound are Level + x for a state x, or, if Saturating,
	// Level − min(x + Offset, 0)².
	Level, Offset float32
	Saturating    bool
}

// ExponentUnit is what a factor of two adds to the bits of a float32.
const ExponentUnit = 1 << 23

// Level returns the [GLM].Level that stands for 2 to the power of exponent.
func Level(exponent float64) float32 { return float32((127 + exponent) * ExponentUnit) }

// The bound stays between 2⁻⁸⁰ and 2⁸⁰.
var boundLimits = [...]float32{(127 - 80) * ExponentUnit, (127 + 80) * ExponentUnit}

// Bound returns the expected number of candidates in a step for the state x.
func (c *GLM) Bound(x float32) float32 {
	if c.Saturating {
		x = saturate(x + c.Offset)
	}
	return powerOfTwo(x+c.Level, boundLimits[0], boundLimits[1])
}

// saturate returns −min(x, 0)², without a branch that would often be mispredicted.
func saturate(x float32) float32 {
	bits := math.Float32bits(x)
	x = math.Float32frombits(bits & uint32(int32(bits)>>31))
	return -float32(x * x)
}

func powerOfTwo(level, least, greatest float32) float32 {
	if level < least {
		level = least
	} else if level > greatest {
		level = greatest
	}
	return math.Float32frombits(uint32(int32(level)))
}

// StepGLM adds each neuron's bound to spent, marks in fired those who have
// spent their budget, and lets the state decay for the next step.
func (p Path) StepGLM(state, spent, budget []float32, fired []uint64, c *GLM) {
	if p != Portable {
		p.stepGLM(state, spent, budget, fired, c)
		return
	}
	leak, level, offset, saturating, bias := c.Leak, c.Level, c.Offset, c.Saturating, trickle
	least, greatest := boundLimits[0], boundLimits[1]
	for word := range len(state) / Word {
		xs, sums, budgets := wordOf(state, word), wordOf(spent, word), wordOf(budget, word)
		fired[word] = 0
		for k := range Word {
			x := xs[k]
			if xs[k] = x + (bias - float32(x*leak)); saturating {
				x = saturate(x + offset)
			}
			sum := sums[k] + powerOfTwo(x+level, least, greatest)
			if sums[k] = sum; sum >= budgets[k] {
				fired[word] |= 1 << k
			}
		}
	}
}
