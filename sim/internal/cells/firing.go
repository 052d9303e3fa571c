package cells

import (
	"iter"
	"math"
	"math/bits"
	"sync"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// Candidates draws the candidate spikes of a span of GLM neurons: a Poisson process
// whose rate is an upper bound of the intensity. The caller keeps each candidate
// with the ratio of intensity to bound, which gives the spikes (thinning).
//
// No random number is needed in a step without a candidate. Each neuron draws an
// exponential number, its budget, and in each step spends the bound times the
// step. It has a candidate when the budget is used up.
type Candidates struct {
	Scale   float64         // from a voltage above the origin to the kernel's state
	Streams []random.Stream // one for each block
	// LeastRatio is a lower limit of intensity over bound. A uniform draw below it keeps a candidate at once.
	LeastRatio float64
	kernel.GLM
	neuron *models.Neuron
	phi    Nonlinearity

	// Subtracting a small rate from a large budget would round it away. So what
	// is spent is summed apart, and subtracted only every settleEvery steps.
	spent, budget []float32
	fired         []uint64
	steps         int
}

const (
	settleEvery = 1024
	// headroom, in powers of two, keeps the bound above the intensity whatever the rounding.
	headroom = 0.002
	// The bound for the error function: log₂ Φ(x) ≤ erfLift − erfCurvature·min(x − erfKnee, 0)².
	// It is tightest where neurons fire most.
	erfKnee, erfCurvature, erfLift = 1.6, 0.385, 0.003
)

// budgets returns a table for exponential draws. It is quicker than a logarithm, and good to 10⁻⁵.
var budgets = sync.OnceValue(random.Exponential().Tabulate)

// Scale returns the factor from a voltage to the state of [Candidates].
func (phi Nonlinearity) Scale(n *models.Neuron) float64 {
	slope := max(n.C2, 1e-12) // a neuron that ignores its voltage still has one
	if phi == ErrorFunction {
		return slope * erfUnit
	}
	return slope * (math.Log2E * kernel.ExponentUnit)
}

// erfUnit scales the argument of Φ so that its square is in the kernel's unit of exponents.
var erfUnit = math.Sqrt(erfCurvature * kernel.ExponentUnit)

// NewCandidates returns fresh budgets for steps of the given length. The state
// is the voltage above origin, and loses the share leak in each step.
func (p *Population) NewCandidates(phi Nonlinearity, span team.Span, step, origin, leak float64) *Candidates {
	n, neuron := span.Padded(kernel.Word), &p.Neuron
	c := &Candidates{
		neuron: neuron, phi: phi, Scale: phi.Scale(neuron), Streams: p.Streams(random.Firing, p.Index, span),
		spent: hugemem.Aligned[float32](n), budget: hugemem.Aligned[float32](n),
		fired: hugemem.Aligned[uint64](n / kernel.Word),
	}
	exponent := float64(samebits.Log(neuron.C1*step)*math.Log2E) + headroom
	argument := float64(neuron.C2 * (origin - neuron.Threshold))
	if phi == ErrorFunction {
		c.Level, c.Offset, c.Saturating = kernel.Level(exponent+erfLift), float32((argument-erfKnee)*erfUnit), true
	} else {
		c.Level = kernel.Level(exponent + float64(argument*math.Log2E))
		c.LeastRatio = 0.93 // a chord of 2ˣ lies at most 6.2% above it, and the headroom adds 0.14%
	}
	c.Leak = float32(leak)
	for i := range c.budget {
		c.budget[i] = float32(math.NaN()) // padding never fires
		if i < span.Len() {
			c.Renew(i)
		}
	}
	return c
}

// Step spends one step's bound, lets the state decay, and returns the set of
// neurons that have used up their budget. The caller must [Candidates.Count] or
// [Candidates.Renew] each of them.
func (c *Candidates) Step(path kernel.Path, state []float32) []uint64 {
	if c.steps++; c.steps%settleEvery == 0 {
		c.settle()
	}
	path.StepGLM(state[:len(c.spent)], c.spent, c.budget, c.fired, &c.GLM)
	return c.fired
}

// settle takes what each neuron has spent off its budget. Where that is so little
// that the subtraction would round much of it away, the rest stays spent.
func (c *Candidates) settle() {
	for i, spent := range c.spent {
		budget := c.budget[i]
		if c.budget[i], c.spent[i] = budget-spent, 0; spent < budget*0x1p-12 {
			c.spent[i] = spent - (budget - c.budget[i])
		}
	}
}

// Count returns the candidates of a neuron that has used up its budget.
func (c *Candidates) Count(i int) int {
	stream, table := &c.Streams[uint(i)/kernel.Block], budgets()
	count, budget := 0, float64(c.budget[i])-float64(c.spent[i])
	for ; budget <= 0; count++ {
		budget += float64(table.At(uint32(stream.Uint64())))
	}
	c.spent[i], c.budget[i] = 0, float32(budget)
	return count
}

// Renew gives a neuron a fresh budget, whatever it has spent.
func (c *Candidates) Renew(i int) {
	c.budget[i] = c.spent[i]
	c.Count(i)
}

// FiresOnce decides on a neuron that has used up its budget, and that cannot fire twice in a step. In all, it then
// fires with the probability 1 − exp(−intensity × step), however high the intensity is.
func (c *Candidates) FiresOnce(i int, state float32, voltage, step float64) bool {
	bound, u := float64(c.Bound(state)), c.Streams[uint(i)/kernel.Block].Uniform()
	if u < c.LeastRatio || c.Exceeds(voltage, u*bound/step) { // the ratio of the chances is at least that of the rates
		return true
	}
	chance := func(mean float64) float64 { return mean * samebits.Exprel(-mean) }
	return u*chance(bound) < chance(c.Intensity(voltage)*step)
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
