package kernel

// A bank holds the running sums of [Word] input traces, with one row for each step. It is a
// circle: its last row is followed by its first. [Path.Feed] reads it in lines of stripSize values.
const (
	stripSize   = 16
	linesPerRow = Word / stripSize

	// Copies is the number of traces that make up the input of one neuron.
	Copies = 4
)

// Reader reads a bank for a span of neurons. Each word of neurons has [Copies] places of its own in the bank,
// at which a neuron reads different traces.
type Reader struct {
	bank  []float32
	lines []uint32 // for each strip of neurons and each copy, less position
	// position is how many lines all have moved on, and room how far they can before one must wrap.
	position, room int

	last []float32 // each neuron's sum of the traces where it was read last
	// A neuron's input is Static times the speed of the step, plus Gain times the rise of its traces.
	Static, Gain []float32
}

// NewReader returns a reader for n neurons, a multiple of [Word]. The bank is a whole number of rows, and
// below returns a random integer under its argument.
func NewReader(bank []float32, n int, below func(int) int) *Reader {
	r := &Reader{
		bank: bank, lines: make([]uint32, n/stripSize*Copies),
		last: make([]float32, n), Static: make([]float32, n), Gain: make([]float32, n),
	}
	for word := range n / Word {
		for c := range Copies {
			row := below(len(bank) / Word)
			for strip := range linesPerRow {
				r.lines[(word*linesPerRow+strip)*Copies+c] = uint32(row*linesPerRow + (strip+c)%linesPerRow)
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
	total, highest := len(r.bank)/stripSize, 0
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
		p.feed(dst[:len(r.last)], r, speed, common)
		return
	}
	strip := func(xs []float32, i int) *[stripSize]float32 { return (*[stripSize]float32)(xs[i*stripSize:]) }
	for i := range len(r.last) / stripSize {
		trace := func(c int) *[stripSize]float32 { return strip(r.bank, int(r.lines[i*Copies+c])+r.position) }
		a, b, c, d := trace(0), trace(1), trace(2), trace(3)
		to, last, static, gain := strip(dst, i), strip(r.last, i), strip(r.Static, i), strip(r.Gain, i)
		for k := range stripSize {
			sum := (a[k] + b[k]) + (c[k] + d[k])
			to[k] += float32((sum-last[k])*gain[k]) + (float32(speed*static[k]) + common)
			last[k] = sum
		}
	}
}
