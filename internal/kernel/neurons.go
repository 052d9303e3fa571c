package kernel

import "math"

// LIF holds the constants of [Path.StepLIF]. Leaks are one minus the decay
// factor of a step, a form that keeps its digits when the step is short.
type LIF struct {
	Leak, CurrentLeak float32
	Threshold         float32
}

// trickle keeps a variable that decays without input away from the subnormal
// numbers, on which many processors are a hundred times slower.
var trickle = float32(-1e-20)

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
		vs, is := (*[Word]float32)(voltage[word*Word:]), (*[Word]float32)(current[word*Word:])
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
type GLM struct {
	Leak         float32
	Offset, Gain float32
	Erf          bool
}

// Minimax fits: 2ˣ on [−½, ½] to 3·10⁻⁶ of its value, and log₂ Φ(−x) to 4·10⁻⁶
// up to x = 3 and to 6·10⁻⁴ at x = 7.
var (
	exp2Fit    = [...]float32{0.00957010165, 0.0559178621, 0.240247448, 0.693121815, 0.999999261}
	logTailFit = [...]float32{
		-1.62215255e-06, 5.76926039e-05, -0.000903409742, 0.00841837609,
		-0.0538150612, -0.458570931, -1.15122322, -0.999996412,
	}
	exponentLimits = [...]float32{-60, 60}
	tailLimit      = float32(7)
	// Adding this rounds to an integer, which lands in the low bits.
	rounder = float32(0x1.8p23)
	one     = float32(1)
)

// Expected returns the expected number of spikes in a step for the state x:
// Gain·Φ(x + Offset) if Erf is set, else Gain·2^(x + Offset).
func (c *GLM) Expected(x float32) float32 {
	x += c.Offset
	if !c.Erf {
		if x < exponentLimits[0] {
			x = exponentLimits[0]
		} else if x > exponentLimits[1] {
			x = exponentLimits[1]
		}
		return float32(exp2(x) * c.Gain)
	}
	a := math.Float32frombits(math.Float32bits(x) &^ (1 << 31))
	if a > tailLimit {
		a = tailLimit
	}
	f := &logTailFit
	y := float32((float32((float32(f[0]*a)+f[1])*a)+f[2])*a) + f[3]
	y = float32((float32((float32((float32(y*a)+f[4])*a)+f[5])*a)+f[6])*a) + f[7]
	tail := exp2(y)
	// A branch on the sign would be mispredicted half of the time.
	negative := uint32(int32(math.Float32bits(x)) >> 31)
	return float32(math.Float32frombits(math.Float32bits(tail)&negative|math.Float32bits(one-tail)&^negative) * c.Gain)
}

func exp2(x float32) float32 {
	whole := x + rounder
	x -= whole - rounder
	f := &exp2Fit
	y := float32((float32((float32((float32(f[0]*x)+f[1])*x)+f[2])*x)+f[3])*x) + f[4]
	return math.Float32frombits(math.Float32bits(y) + math.Float32bits(whole)<<23)
}

// StepGLM adds each neuron's expected spikes to spent, marks in fired those who
// have spent their budget, and lets the state decay for the next step.
func (p Path) StepGLM(state, spent, budget []float32, fired []uint64, c *GLM) {
	if p != Portable {
		p.stepGLM(state, spent, budget, fired, c)
		return
	}
	clear(fired[:len(state)/Word])
	spent, budget = spent[:len(state)], budget[:len(state)]
	for i, x := range state {
		state[i] = x + (trickle - float32(x*c.Leak))
		spent[i] += c.Expected(x)
		if spent[i] >= budget[i] {
			fired[i/Word] |= 1 << (i % Word)
		}
	}
}
