package random

import (
	"math"

	"github.com/spikefield/spikefield/internal/samebits"
)

const (
	gapCellBits = 12
	straddles   = math.MaxUint16
)

// Bernoulli finds the successes in a row of independent trials by drawing the
// geometric gaps between them.
type Bernoulli struct {
	scale float64 // 1/ln(1 − p)
	// gaps holds the inverse distribution function on equal cells, so that only
	// a draw in a cell that straddles two gaps needs a logarithm.
	gaps [1 << gapCellBits]uint16
}

// NewBernoulli prepares trials that succeed with probability p > 0. The number of successes
// that will be drawn decides only whether the table is worth filling.
func NewBernoulli(p, successes float64) *Bernoulli {
	b := new(Bernoulli)
	switch {
	case p < 1e-6: // 1 − p would lose the digits of p
		b.scale = -1 / (p * (1 + float64(p/2)))
	case p < 1:
		b.scale = 1 / samebits.Log(1-p)
	}
	for cell := range b.gaps {
		first := uint64(cell) << (64 - gapCellBits)
		if b.gaps[cell] = straddles; successes < 2*float64(len(b.gaps)) {
			continue
		}
		if gap := b.gap(first); gap < straddles && gap == b.gap(first|math.MaxUint64>>gapCellBits) {
			b.gaps[cell] = uint16(gap)
		}
	}
	return b
}

func (b *Bernoulli) gap(r uint64) int {
	return int(min(samebits.Log(toUniform(r))*b.scale, math.MaxUint32))
}

// Successes appends the indices of the successes among n trials to dst.
func (b *Bernoulli) Successes(dst []uint32, s Stream, n int) []uint32 {
	for i := 0; ; i++ {
		r := s.Uint64()
		gap := int(b.gaps[r>>(64-gapCellBits)])
		if gap == straddles {
			gap = b.gap(r)
		}
		if i += gap; i >= n {
			return dst
		}
		dst = append(dst, uint32(i))
	}
}
