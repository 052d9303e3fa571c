package cells

import (
	"iter"
	"math"
	"math/bits"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Budgets draws Poisson counts for a span of GLM neurons without a random
// number in each step: a neuron spends its expected spikes against an
// exponential budget, and fires whenever that is used up.
type Budgets struct {
	Constants kernel.GLM
	Streams   []random.Stream // one for each block

	// The two are kept apart so that a small rate is not lost in the rounding
	// of a large budget; they are settled every settleEvery steps.
	spent, budget []float32
	fired         []uint64
	steps         int
}

const settleEvery = 1024

// NewBudgets returns fresh budgets.
func (p *Population) NewBudgets(span team.Span, constants kernel.GLM) *Budgets {
	n := span.Padded(kernel.Word)
	b := &Budgets{
		Constants: constants, Streams: p.Streams(random.Firing, p.Index, span),
		spent: hugemem.Aligned[float32](n), budget: hugemem.Aligned[float32](n), fired: hugemem.Aligned[uint64](n / kernel.Word),
	}
	for i := range b.budget {
		b.budget[i] = float32(math.NaN()) // padding never fires
		if i < span.Len() {
			b.Renew(i)
		}
	}
	return b
}

// Step spends one step's expected spikes, lets the state decay, and returns
// the set of neurons that have used up their budget. The caller must
// [Budgets.Count] or [Budgets.Renew] each of them.
func (b *Budgets) Step(path kernel.Path, state []float32) []uint64 {
	if b.steps++; b.steps%settleEvery == 0 {
		for i, spent := range b.spent {
			b.budget[i] -= spent
		}
		clear(b.spent)
	}
	path.StepGLM(state[:len(b.spent)], b.spent, b.budget, b.fired, &b.Constants)
	return b.fired
}

// Overdraft returns how many spikes beyond the first a neuron can expect.
func (b *Budgets) Overdraft(i int) float64 { return float64(b.spent[i]) - float64(b.budget[i]) }

// Count returns the spikes of a neuron that has used up its budget.
func (b *Budgets) Count(i int) int {
	stream := &b.Streams[uint(i)/kernel.Block]
	count, budget := 1, stream.Exponential()-b.Overdraft(i)
	for ; budget <= 0; count++ {
		budget += stream.Exponential()
	}
	b.spent[i], b.budget[i] = 0, float32(budget)
	return count
}

// Renew gives a neuron a fresh budget, whatever it has spent.
func (b *Budgets) Renew(i int) {
	b.spent[i], b.budget[i] = 0, float32(b.Streams[i/kernel.Block].Exponential())
}

// Members yields the members of a bit set in ascending order.
func Members(set []uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for word, x := range set {
			for ; x != 0; x &= x - 1 {
				if !yield(word*kernel.Word + bits.TrailingZeros64(x)) {
					return
				}
			}
		}
	}
}
