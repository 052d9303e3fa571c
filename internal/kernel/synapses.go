package kernel

import "math"

// Batch is how many synapses the kernels in this file take at a time. Their slices are not empty, and need the
// capacity for a whole last batch. What lies beyond their length may change.
const Batch = 64

// Key names the random words of one row of synapses.
type Key [4]uint32

// The odd factors of the hash: the golden ratio, and those of Chris Wellons's lowbias32.
var hashFactors = [...]uint32{0x9e3779b9, 0x21f0aaad, 0x735a2d97}

// DrawSynapses gives each synapse of a row a target below candidates, and a random word each for its weight and its
// delay. A word is a hash of the key and the synapse's number, so a row needs no generator to be set up.
func (p Path) DrawSynapses(targets, weights, delays []uint32, key *Key, candidates uint32) {
	if p != Portable {
		p.drawSynapses(targets, weights, delays, key, candidates)
		return
	}
	mix := func(x uint32) uint32 {
		x *= hashFactors[1]
		return (x ^ x>>15) * hashFactors[2]
	}
	for i := range targets {
		x := (uint32(i) + key[0]) * hashFactors[0]
		x = (x ^ x>>16) * hashFactors[1]
		x ^= x >> 15
		targets[i] = uint32(uint64(mix(x^key[1])) * uint64(candidates) >> 32)
		weights[i], delays[i] = mix(x^key[2]), mix(x^key[3])
	}
}

// Family is a kind of [Law].
type Family uint32

// The families. With a uniform u from 0 to 1 and a standard normal z, their values are:
const (
	Uniform   Family = iota // Mean + SD·u
	Normal                  // Mean + SD·z
	LogNormal               // Shift + Scale·2^(Mean + SD·z)
)

// Law is a distribution of weights or delays.
type Law struct {
	// A random number n below 2³¹ stands for the z that has the share Below + n·Step of its distribution below it.
	// With m the greatest such number, it has Above + (m − n)·Step above it. See [Law.Keep].
	Below, Above, Step float32
	Mean, SD           float32
	Scale, Shift       float32
	Least, Greatest    float32 // to which the values are clamped
	Family             Family
}

// Keep restricts u or z to what is left without the shares below and above. That must be at least 10⁻³.
func (l *Law) Keep(below, above float64) {
	step := (1 - below - above) * 0x1p-31
	l.Below, l.Above, l.Step = float32(below+step/2), float32(above+step/2), float32(step)
}

// A float32 is nearly linear in its bits between two powers of two. So −2 ln(4x) is the bits of x times perBit, plus
// this polynomial in its mantissa, to 2·10⁻⁵.
var (
	logRest = [...]float32{-0.06220847, 0.57748437, -2.2612693, 4.9224744, -5.6723413, 175.78264}
	perBit  = float32(-2 * math.Ln2 / (1 << 23))
)

// If z has the shares p below and q above it, z/(p − q) is the ratio of these polynomials in −2 ln(4pq). The error
// of z is 3·10⁻⁵ up to |z| = 2, and grows as z² from there to |z| = 7.4.
var (
	quantileAbove = [...]float32{3.4161841e-06, 0.00135704934, 0.0214609002, 0.220989794, 1.25320716}
	quantileBelow = [...]float32{0.000109897329, 0.00818613812, 0.0451556868, 1}
)

// Quantiles turns random words into values, by the inverse distribution function.
func (p Path) Quantiles(values []float32, words []uint32, l *Law) {
	if p != Portable {
		p.quantiles(values, words, l)
		return
	}
	for i, word := range words {
		x := fused(float32(int32(word>>1)), l.Step, l.Below)
		if l.Family != Uniform {
			p, q := x, fused(float32(int32(^word>>1)), l.Step, l.Above)
			bits, a, b, c := math.Float32bits(p*q), &quantileAbove, &quantileBelow, &logRest
			m := math.Float32frombits(bits&(1<<23-1) | math.Float32bits(1))
			w := fused(fused(fused(fused(fused(c[0], m, c[1]), m, c[2]), m, c[3]), m, c[4]), m, c[5])
			w = fused(float32(int32(bits)), perBit, w)
			above := fused(fused(fused(fused(a[0], w, a[1]), w, a[2]), w, a[3]), w, a[4])
			x = float32(above*(p-q)) / fused(fused(fused(b[0], w, b[1]), w, b[2]), w, b[3])
		}
		if x = fused(x, l.SD, l.Mean); l.Family == LogNormal {
			x = fused(exp2(x), l.Scale, l.Shift)
		}
		if x <= l.Least {
			x = l.Least
		} else if x >= l.Greatest {
			x = l.Greatest
		}
		values[i] = x
	}
}

// fused returns a·b + c with a single rounding, unless that is subnormal.
func fused(a, b, c float32) float32 {
	product := float64(a) * float64(b) // exact
	sum := product + float64(c)
	// Rounding twice errs only if the first rounding lands halfway between two floats.
	if math.Float64bits(sum)&(1<<29-1) == 1<<28 {
		part := sum - product
		if lost := (product - (sum - part)) + (float64(c) - part); lost != 0 {
			sum = math.Nextafter(sum, math.Copysign(math.Inf(1), lost))
		}
	}
	return float32(sum)
}

// Nearest returns the nearest whole number, or the even one of two. It is good up to 2²².
func Nearest(x float32) float32 { return float32(x+roundsToWhole) - roundsToWhole }

// Addresser turns synapses into events, as the [Mixed] packing holds them, and finds the queue of each.
// The targets are cut into ranges of equal size, each with a ring of queues for each port.
type Addresser struct {
	// A synapse is due so many steps after Sent: its delay times PerSecond, plus Slack, to the nearest whole number.
	PerSecond, Slack float64
	// Its level is the nearest to Level plus Gain times its weight.
	Gain, Level float32

	Sent, LastStep uint32 // of a ring, whose length is a power of two
	LastSlot       uint32 // of a range, whose size is a power of two
	SlotBits       uint32 // that power
	First          uint32 // the first queue of the first range, for a positive level
	ToNegative     uint32 // from there to that for a negative one
	ToNextRange    uint32
}

// Address fills events and queues. No delay is negative.
func (p Path) Address(events, queues, targets []uint32, weights, delays []float32, a *Addresser) {
	if p != Portable {
		p.address(events, queues, targets, weights, delays, a)
		return
	}
	for i, target := range targets {
		level := math.Float32bits(horner(weights[i], a.Gain, a.Level)+roundsToWhole) << 16
		lag := uint32(math.Float64bits(float64(float64(delays[i])*a.PerSecond) + a.Slack + Rounder))
		events[i] = target&a.LastSlot | level
		queues[i] = target>>a.SlotBits*a.ToNextRange + a.First +
			uint32(int32(level)>>31)&a.ToNegative + (lag+a.Sent)&a.LastStep
	}
}

// Enqueue appends events to their queues, which lie in pages of a store. It stops at the first event whose queue
// needs a new page, and returns the number of those before. Each of ends is the place after a queue's last
// event. A page ends where the bits of that under inPage, which is at least 1, are all clear.
func (p Path) Enqueue(store, ends, queues, events []uint32, inPage uint32) int {
	if p != Portable {
		return enqueueAll(store, ends, queues, events, inPage)
	}
	for i, queue := range queues {
		end := ends[queue]
		if end&inPage == 0 {
			return i
		}
		store[end], ends[queue] = events[i], end+1
	}
	return len(queues)
}
