package main

import (
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Both back ends use avo's types for addresses and for registers that are yet to be assigned.
type (
	op     = operand.Op // a vector in a register or in memory
	vec    = operand.Op // a vector in a register
	mem    = operand.Mem
	scalar = reg.Register
)

func at(base scalar, offset int) mem { return mem{Base: base, Disp: offset} }

// place returns where an argument or a result lies.
func place(c gotypes.Component) mem {
	basic, err := c.Resolve()
	check(err)
	return basic.Addr
}

// isa is an instruction set with vectors of a number of 32-bit lanes.
type isa struct {
	backend
	name  string // of its kernel.Path, and the suffix of its functions
	lanes int
	known *declarations
}

// backend is what a processor must supply. An operation that is one instruction
// everywhere is a row of the table in operations.go instead.
type backend interface {
	control
	movement
	idioms
}

// control is functions, loops and the scalar registers that serve them.
type control interface {
	begin(name, signature string)
	// finish ends a function.
	finish()
	argument(name string) scalar
	copyOf(r scalar) scalar
	// atMost returns a new register with the smaller of count and limit.
	atMost(count scalar, limit int) scalar
	advance(bytes int, pointers ...scalar)
	// advanceBy moves a pointer on by the bytes in a register.
	advanceBy(bytes, pointer scalar)
	shiftLeft(r scalar, bits int)
	keepBits(r scalar, mask uint32)
	// local returns memory on the stack.
	local(bytes int) mem
	loadWord(m mem) scalar
	// addDouble adds the double in memory to an element of an array.
	addDouble(value mem, array, index scalar)
	// repeat emits a loop that takes step off count each time round, and goes on
	// while some is left. The body runs at least once.
	repeat(count scalar, step int, body func())
	// branch runs then if r has one of the bits, which are neighbours. If not, it runs otherwise, which may be nil.
	branch(r scalar, bits uint8, then, otherwise func())
	// matrix reads the arguments in rowParameters.
	matrix() matrix
	// nextRow returns the row of the source under the cursor, and moves the cursor on.
	nextRow(m matrix, cursor scalar, prefetch bool) mem
}

// movement is how vectors get into registers and out of them.
type movement interface {
	register() vec
	// emit sets dst to the operation's result. Only the last operand may be in memory.
	emit(o operation, dst vec, operands ...op)
	shift(o operation, dst, a vec, bits int)
	clear(a vec)
	load(a op) vec
	store(a vec, m mem)
	// storeSingles rounds doubles to floats, and stores those.
	storeSingles(a vec, m mem)
	// pattern returns a constant that repeats four lanes.
	pattern(lanes [4]uint32) op
	// parameter spreads a float32 argument over all lanes, and parameter64 a float64.
	parameter(name string) vec
	parameter64(name string) vec
	// spread does that for a float32 in memory, and spread64 for a float64.
	spread(m mem) vec
	spread64(m mem) vec
	// variable spreads an element of a float32 variable of package kernel.
	// Coefficients thus stand in one place, beside the plain Go twin.
	variable(name string, index int) vec
	// keep holds a value for a whole kernel: on the stack, if registers are scarce.
	keep(a vec) op
}

// mark stores one bit for each lane, set where a ≥ b.
type mark func(a vec, b op, bits mem)

// idioms is the steps for which each processor has its own best instructions.
type idioms interface {
	// greater64 returns the doubles of b, except where those of a are greater.
	greater64(a, b vec) vec
	// highProduct returns the upper half of each lane of a times b, which has the same number in all lanes.
	highProduct(a, b vec) vec
	// shiftRightBy shifts each lane by its own number of bits.
	shiftRightBy(a vec, bits op) vec
	// fuse sets a to a·b + c, with one rounding. So does fuse64, for doubles.
	fuse(a, b vec, c op)
	fuse64(a, b vec, c op)
	marker() mark
	// runMarker is quicker, but its calls must go in order through runs of 32 neighbours.
	runMarker() mark
	// marker64 compares doubles. Its calls must go in order through runs of eight.
	marker64() mark
	// xoshiro advances the generators in each lane, and returns their random words.
	xoshiro(state [4]vec) vec
	// lookup returns what picks one of sixteen words in memory by the low four bits of each lane.
	lookup(table scalar) func(index vec) vec
	// maskedAdder returns what adds value to those doubles of sums whose bits are set in memory.
	maskedAdder() func(sums []vec, value vec, bits mem)
	// fullAdd adds each bit of a and b to that of sum, and returns the carries. It spoils a.
	fullAdd(sum, a, b vec) vec
	// exchange swaps the bits of b under the mask with the bits of a that lie higher by distance.
	exchange(a, b vec, distance int, mask vec)
}

func (s isa) bytes() int { return 4 * s.lanes }

func (s isa) function(name, parameters string) { s.functionWithResult(name, parameters, "") }

func (s isa) functionWithResult(name, parameters, result string) {
	signature := "(" + parameters + ") " + result
	s.known.add(name, s.name, signature)
	s.begin(name+s.name, "func"+signature)
}

// apply emits an operation into a new register.
func (s isa) apply(o operation, operands ...op) vec {
	result := s.register()
	s.emit(o, result, operands...)
	return result
}

func (s isa) toFloat(a op) vec   { return s.apply(intToFloat, a) }
func (s isa) add(a, b op) vec    { return s.apply(addFloats, a, b) }
func (s isa) sub(a, b op) vec    { return s.apply(subFloats, a, b) }
func (s isa) mul(a, b op) vec    { return s.apply(mulFloats, a, b) }
func (s isa) add64(a, b op) vec  { return s.apply(addDoubles, a, b) }
func (s isa) mul64(a, b op) vec  { return s.apply(mulDoubles, a, b) }
func (s isa) and(a, b op) vec    { return s.apply(andBits, a, b) }
func (s isa) or(a, b op) vec     { return s.apply(orBits, a, b) }
func (s isa) xor(a, b op) vec    { return s.apply(xorBits, a, b) }
func (s isa) addInt(a, b op) vec { return s.apply(addInts, a, b) }
func (s isa) subInt(a, b op) vec { return s.apply(subInts, a, b) }

func (s isa) shl(a vec, bits int) vec { return s.shifted(shiftLeft, a, bits) }
func (s isa) shr(a vec, bits int) vec { return s.shifted(shiftRight, a, bits) }

func (s isa) shifted(o operation, a vec, bits int) vec {
	if bits == 0 {
		return a
	}
	result := s.register()
	s.shift(o, result, a, bits)
	return result
}

func (s isa) constant(bits uint32) op { return s.pattern([4]uint32{bits, bits, bits, bits}) }

func (s isa) zero() vec {
	z := s.register()
	s.clear(z)
	return z
}

func (s isa) zeros(n int) []vec { return each(make([]vec, n), func(vec) vec { return s.zero() }) }

// addTo adds a to the floats in memory.
func (s isa) addTo(m mem, a vec) { s.store(s.add(a, m), m) }

// each applies f to several vectors in turn. Interleaving independent chains
// in this way hides the latency of each instruction.
func each(xs []vec, f func(vec) vec) []vec {
	results := make([]vec, len(xs))
	for i, x := range xs {
		results[i] = f(x)
	}
	return results
}

// polynomial is Horner's rule with the given number of coefficients.
func (s isa) polynomial(name string, coefficients int, xs []vec) []vec {
	leading := s.variable(name, 0)
	sums := each(xs, func(vec) vec { return leading })
	for k := 1; k < coefficients; k++ {
		c := s.variable(name, k)
		for i, x := range xs {
			sums[i] = s.add(s.mul(sums[i], x), c)
		}
	}
	return sums
}
