package sim_test

import (
	"slices"
	"testing"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// packedCase is a network of a few fast sources onto two populations, which one thread packs in a known way.
type packedCase struct {
	timing        models.Timing
	neuron        models.Neuron
	size          int
	probability   float64
	weight, delay models.Value // onto the first population; the second gets -1.5 times a fixed weight

	packing        kernel.Packing
	shards, banded bool // whether there are several shards, and several lags in a band
}

// sources makes the sparse networks large enough for wide bands to be worth their sums.
func (c packedCase) sources() int {
	if c.packing == kernel.Wide || c.packing == kernel.WideMixed {
		return 5000
	}
	return 200
}

func (c packedCase) model() *models.Model {
	m := newModel(c.timing, 12*ms, population("first", c.size, c.neuron),
		population("sources", c.sources(), poissonSource(1e5/float64(c.sources()), models.Span{})),
		population("second", 700, glmErf))
	second := c.weight
	if second.Kind == models.Fixed {
		second = fixed(-1.5 * second.Mean)
	}
	m.Projections = []models.Projection{
		bernoulli(1, 0, c.probability, c.weight, c.delay), bernoulli(1, 2, 0.02, second, uniform(ms, 1.2*ms)),
	}
	return m
}

func TestEveryLayoutOfPackedSynapsesDelivers(t *testing.T) {
	grid, exact, drawn, spread := models.Grid, models.Exact, uniform(-0.3, -0.1), uniform(0.5*ms, 6*ms)
	for name, c := range map[string]packedCase{
		"small shards":       {grid, lif, 40000, 0.03, fixed(0.1), fixed(ms), kernel.Narrow, true, false},
		"shards of two sums": {grid, split(lif), 40000, 0.03, fixed(-0.1), fixed(ms), kernel.Narrow, true, false},
		"bands":              {grid, lif, 3000, 0.1, fixed(0.1), spread, kernel.Narrow, false, true},
		"bands, drawn":       {grid, split(lif), 3000, 0.1, drawn, spread, kernel.Mixed, false, true},
		"shards, drawn":      {grid, lif, 70000, 0.005, drawn, fixed(ms), kernel.Mixed, true, false},
		"sparse":             {grid, glmErf, 100000, 0.005, fixed(0.1), spread, kernel.Wide, false, true},
		"sparse and drawn":   {grid, lif, 100000, 0.005, drawn, spread, kernel.WideMixed, false, true},
		"exact, fixed":       {exact, instantaneous(lif), 3000, 0.1, fixed(0.1), spread, kernel.Mixed, false, true},
		"exact, in shards":   {exact, split(lif), 70000, 0.01, drawn, spread, kernel.Mixed, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			m := c.model()
			w := wiring.Plan(m, 1, 1)
			if p := w.Packed; p == nil || w.Projections[0].Storage != wiring.AsPacked {
				t.Fatal("the synapses are not packed")
			} else if p.Packing != c.packing || len(p.Shards[0]) > 1 != c.shards || p.Band > 1 != c.banded {
				t.Fatalf("packing %v, %d shards and %d lags in a band", p.Packing, len(p.Shards[0]), p.Band)
			}
			traced := slices.Concat(sim.Sample(m, 40, 1), []uint32{0, uint32(c.size - 1), uint32(m.Neurons() - 1)})
			slices.Sort(traced)
			traced = slices.Compact(traced)
			one := record(t, m, sim.Options{Seed: 1, Threads: 1, Trace: traced})
			tolerance := map[models.Timing]float64{models.Grid: 2e-4, models.Exact: 1e-9}[c.timing]
			wantVoltagesOfPlainNeurons(t, m, one, traced, tolerance)
			received := one.arrivalsAt(m)
			idle := func(neuron uint32) bool { return len(received[neuron]) == 0 }
			if n := len(slices.DeleteFunc(slices.Clone(traced[:40]), idle)); n < 10 {
				t.Fatalf("%d traced neurons got input: too few to tell", n)
			}
			three := record(t, m, sim.Options{Seed: 1, Threads: 3, Trace: traced})
			if !slices.EqualFunc(one.voltage, three.voltage, slices.Equal) {
				t.Error("three threads give other voltages than one")
			}
			wantSumsOfInputs(t, m)
		})
	}
}
