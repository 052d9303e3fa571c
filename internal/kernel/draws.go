package kernel

import (
	"math"
	"math/bits"

	"github.com/spikefield/spikefield/internal/samebits"
)

const lanes = 16

// Generator is sixteen xoshiro128++ generators (Blackman and Vigna 2021) side
// by side. It serves one block of neurons.
type Generator [4][lanes]uint32

// Seed fills the state from a source of random bits.
func (g *Generator) Seed(source func() uint64) {
	for word := range g {
		for lane := range lanes {
			g[word][lane] = uint32(source())
		}
	}
}

// fill draws dst[i] from lane i mod 16.
func (g *Generator) fill(dst []uint32) {
	for lane := range lanes {
		a, b, c, d := g[0][lane], g[1][lane], g[2][lane], g[3][lane]
		for i := lane; i < len(dst); i += lanes {
			dst[i] = bits.RotateLeft32(a+d, 7) + a
			a, b, c, d = a^b^d, a^b^c, a^c^b<<9, bits.RotateLeft32(b^d, 11)
		}
		g[0][lane], g[1][lane], g[2][lane], g[3][lane] = a, b, c, d
	}
}

// PoissonTable draws counts from 0 to 15 by Walker's alias method. The low four
// bits of a random word pick an entry, which has its threshold in the high 28
// bits and its alias in the low four: the smaller of word and entry then ends
// in the count.
type PoissonTable [16]uint32

// MaxPoissonMean keeps the chance of a count above 15 under 10⁻⁸.
const MaxPoissonMean = 2.4

// NewPoissonTable returns the table for a mean of at most [MaxPoissonMean].
func NewPoissonTable(mean float64) *PoissonTable {
	const full = 1 << 28
	var mass [16]int64 // in units of 2⁻³²; count 0 takes up the rounding
	mass[0] = 16 * full
	for k, p := 1, samebits.Exp(-mean); k < len(mass); k++ {
		p = p * mean / float64(k)
		mass[k] = int64(math.Round(p * 16 * full))
		mass[0] -= mass[k]
	}
	table := new(PoissonTable)
	var done [16]bool
	for range table {
		least, most := -1, -1
		for k, m := range mass {
			if !done[k] && (least < 0 || m < mass[least]) {
				least = k
			}
			if !done[k] && (most < 0 || m > mass[most]) {
				most = k
			}
		}
		// A word that ties with the threshold yields the smaller of count and alias.
		threshold := mass[least]
		if least < most && threshold > 0 {
			threshold--
		}
		table[least], done[least] = uint32(min(threshold, full-1))<<4|uint32(most), true
		mass[most] -= full - mass[least]
	}
	return table
}

// Poisson is a source of weighted Poisson counts.
type Poisson struct {
	Generators []Generator // one for each block
	Table      *PoissonTable
	Weight     float32
}

// AddPoisson adds a weighted count to each element of dst.
func (p Path) AddPoisson(dst []float32, source *Poisson) {
	if p != Portable {
		p.addPoisson(dst, source)
		return
	}
	generators, table, weight := source.Generators, source.Table, source.Weight
	var words [Block]uint32
	for start := 0; start < len(dst); start += Block {
		block := dst[start:min(start+Block, len(dst))]
		generators[start/Block].fill(words[:len(block)])
		for i, r := range words[:len(block)] {
			// Were the count an index into a table of products, Go would take the minimum by a branch.
			block[i] += float32(float32(int32(min(r, table[r%16])%16)) * weight)
		}
	}
}

// Minimax fits, each to 3·10⁻⁶ or better: −2 ln(1 + x)/x on [√½ − 1, √2 − 1],
// and sin(πx)/x in powers of x² on [0, ½]. The highest power comes first.
var (
	logFit  = [...]float32{-0.244219491, 0.375654688, -0.409095163, 0.497935846, -0.666320585, 1.00002797, -2.00000175}
	sineFit = [...]float32{-0.554636148, 2.54189901, -5.1671428, 3.14158202}
	one     = float32(1)
	twoLn2  = float32(2 * math.Ln2)
)

// Normals fills dst with standard normal draws by the Box–Muller transform.
// Each block of dst draws from its own generator.
func (p Path) Normals(dst []float32, generators []Generator) {
	if p != Portable {
		p.normals(dst, generators)
		return
	}
	var words [Block]uint32
	for start := 0; start < len(dst); start += Block {
		block := dst[start:min(start+Block, len(dst))]
		generators[start/Block].fill(words[:len(block)])
		for pair := 0; pair < len(block); pair += 2 * lanes {
			for i := pair; i < pair+lanes; i++ {
				block[i], block[i+lanes] = boxMuller(words[i], words[i+lanes])
			}
		}
	}
}

// horner is one step of Horner's rule.
func horner(sum, x, coefficient float32) float32 { return float32(sum*x) + coefficient }

func boxMuller(r, s uint32) (x, y float32) {
	const rootHalf = 0x3f3504f3 // the bits of √½
	u := math.Float32bits(float32(int32(r>>1 | 1)))
	exponent := int32(u-rootHalf) >> 23
	m := math.Float32frombits(u-uint32(exponent)<<23) - one
	fit := horner(horner(horner(logFit[0], m, logFit[1]), m, logFit[2]), m, logFit[3])
	fit = horner(horner(horner(fit, m, logFit[4]), m, logFit[5]), m, logFit[6])
	radius := float32(math.Sqrt(float64(float32(fit*m) + float32(float32(31-exponent)*twoLn2))))
	// The angle lies in the first quadrant, and two spare bits choose the signs.
	side := func(angle, sign uint32) float32 {
		t := float32(float32(int32(angle>>8)) * 0x1p-25)
		square := float32(t * t)
		fit := horner(horner(horner(sineFit[0], square, sineFit[1]), square, sineFit[2]), square, sineFit[3])
		length := float32(fit*t) * radius
		return math.Float32frombits(math.Float32bits(length) ^ sign<<31)
	}
	return side(s, s), side(^s, s>>1)
}
