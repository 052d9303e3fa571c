package cells

import (
	"math"
	"testing"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/team"
)

// What this neuron spends between two settlements is under half the last bit of its budget.
func TestATinyRateStillSpendsItsBudget(t *testing.T) {
	const steps = 200 * settleEvery
	neuron := models.Neuron{Kind: models.GLMExp, C1: 1e-3, C2: 1}
	p := &Population{Population: models.Population{Size: 1, Neuron: neuron}}
	c, state := p.NewCandidates(Exponential, team.Span{End: 1}, 1e-8, 0, 0), make([]float32, kernel.Word)
	c.budget[0] = 1
	for range steps {
		c.Step(kernel.Portable, state)
	}
	spent, want := 1-float64(c.budget[0])+float64(c.spent[0]), steps*float64(c.Bound(0))
	if !(math.Abs(spent/want-1) <= 1e-3) {
		t.Errorf("%v of the budget is spent, want %v", spent, want)
	}
}
