package field

import (
	"sync"

	"github.com/spikefield/spikefield/models"
)

// synapses describes the weights and the delays of each projection. That takes integrals, so it is done on first
// use, once for projections that draw alike, and once for all reductions of a model.
type synapses struct {
	weights func() []*weightMoments
	delays  func() []*Delay
}

// weightMoments holds the [partialMoments] of a weight, by their power.
type weightMoments struct{ negative, positive [4]float64 }

func newSynapses(m *models.Model) *synapses {
	weight := func(p *models.Projection) (models.Value, bool) { return p.Weight, false }
	// On the grid a spike is stamped with the end of the step in which the voltage reached threshold, which
	// is half a step late on average, unless the arrival itself made it jump there.
	delay := func(p *models.Projection) (models.Value, bool) {
		target := &m.Populations[p.To].Neuron
		return p.Delay, target.Has(models.FiresAtThreshold) && !target.Receptors().Instantaneous()
	}
	return &synapses{
		weights: describeEach(m, weight, func(v models.Value, _ bool) *weightMoments {
			var w weightMoments
			for power := 1; power < len(w.negative); power++ {
				w.negative[power], w.positive[power] = partialMoments(v, float64(power))
			}
			return &w
		}),
		delays: describeEach(m, delay, func(v models.Value, late bool) *Delay { return newDelay(v, &m.Run, late) }),
	}
}

// describeEach returns a function that describes a value of each projection. Equal values share their description.
func describeEach[T any](
	m *models.Model, of func(*models.Projection) (models.Value, bool), describe func(models.Value, bool) *T,
) func() []*T {
	type key struct {
		kind    models.ValueKind
		numbers [5]float64
		flag    bool
	}
	return sync.OnceValue(func() (all []*T) {
		known := map[key]*T{}
		for i := range m.Projections {
			v, flag := of(&m.Projections[i])
			k := key{v.Kind, [...]float64{v.Mean, v.SD, v.Min, v.Max, v.Shift}, flag}
			if known[k] == nil || v.Kind == models.Each {
				known[k] = describe(v, flag)
			}
			all = append(all, known[k])
		}
		return all
	})
}
