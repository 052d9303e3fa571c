package kernel

// A bank holds the running sums of [Word] input traces, with one row for each step. It is a circle: its last row is
// followed by its first. Reading it is bound by the memory, so two traces share an integer: [Pair] joins them, and
// sums and differences of such pairs are again pairs, as long as each half of the result fits 16 bits.
const (
	// BankRow is the number of pairs in a row.
	BankRow = Word / 2
	// Copies is the number of traces that make up the input of one neuron.
	Copies = 4

	lineSize    = 16 // pairs in a cache line, which serve twice as many neurons
	linesPerRow = BankRow / lineSize
)

// Pair returns the entry of a bank for two traces. Only the low 16 bits of their differences matter.
func Pair(a, b uint32) uint32 { return a<<16 + b }

// PairUnit is what [Path.Feed] makes of a rise by 1.
const PairUnit = 1 << 16

// Reader reads a bank for a span of neurons. Each word of neurons has [Copies] places of its own in the bank.
type Reader struct {
	bank  []uint32
	lines []uint32 // for each line of neurons and each copy, less position
	// position is how many lines all have moved on, and room how far they can before one must wrap.
	position, room int

	last []uint32 // the sum of the traces where it was read last, for each pair of neurons
	// A neuron's input is Static times the speed of the step, plus Gain times the rise of its traces.
	Static, Gain []float32
}

// NewReader returns a reader for n neurons, a multiple of [Word]. The bank is a whole number of rows, and
// below returns a random integer under its argument.
func NewReader(bank []uint32, n int, below func(int) int) *Reader {
	r := &Reader{
		bank: bank, lines: make([]uint32, n/Word*linesPerRow*Copies),
		last: make([]uint32, n/2), Static: make([]float32, n), Gain: make([]float32, n),
	}
	for word := range n / Word {
		for c := range Copies {
			row := below(len(bank) / BankRow)
			for line := range linesPerRow { // a neuron's copies take turns among the lines
				r.lines[(word*linesPerRow+line)*Copies+c] = uint32(row*linesPerRow + (line+c)%linesPerRow)
			}
		}
	}
	Portable.Feed(make([]float32, n), r, 0, 0, 0)
	return r
}

// move takes all places on by some rows.
func (r *Reader) move(rows int) {
	if r.position += rows * linesPerRow; r.position <= r.room {
		return
	}
	total, highest := len(r.bank)/lineSize, 0
	r.position %= total
	for i, line := range r.lines {
		next := int(line) + r.position
		if next >= total {
			next -= total
		}
		r.lines[i], highest = uint32(next), max(highest, next)
	}
	r.position, r.room = 0, total-1-highest
}

// Feed moves a reader on by some rows, and adds each neuron's input and a common one to dst.
func (p Path) Feed(dst []float32, r *Reader, rows int, speed, common float32) {
	if r.move(rows); p != Portable {
		p.feed(dst[:len(r.Gain)], r, speed, common)
		return
	}
	add := func(i int, rise uint32) {
		dst[i] += float32(float32(int32(rise))*r.Gain[i]) + (float32(speed*r.Static[i]) + common)
	}
	line := func(xs []uint32, i int) *[lineSize]uint32 { return (*[lineSize]uint32)(xs[i*lineSize:]) }
	for i := range len(r.last) / lineSize {
		trace := func(c int) *[lineSize]uint32 { return line(r.bank, int(r.lines[i*Copies+c])+r.position) }
		a, b, c, d, last := trace(0), trace(1), trace(2), trace(3), line(r.last, i)
		for k := range lineSize {
			sum := a[k] + b[k] + c[k] + d[k]
			add(2*i*lineSize+k, sum-last[k]) // the second trace is less than half a unit of the first
			add((2*i+1)*lineSize+k, (sum-last[k])<<16)
			last[k] = sum
		}
	}
}
