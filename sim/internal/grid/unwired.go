package grid

import (
	"github.com/spikefield/spikefield/internal/unwired"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

// Unwired hands out the tiles of an engine that has no synapses. The engine itself must not advance after that.
func (e *Engine) Unwired() (tiles []unwired.Tile) {
	for _, p := range e.parts {
		for _, t := range p.tiles {
			tiles = append(tiles, t.unwired(e))
		}
	}
	return tiles
}

func (t *tile) unwired(e *Engine) unwired.Tile {
	u := unwired.Tile{
		Population: t.population.Index, Start: t.span.Start, Size: t.span.Len(),
		Latency: wiring.Latency(&t.population.Neuron),
	}
	for _, in := range t.receptors {
		u.Inflows = append(u.Inflows, unwired.Inflow{State: in.single[:t.padded], Gain: in.gain})
	}
	done := 0
	u.Step = func(fired []uint32) ([]uint32, bool) {
		before := len(fired)
		fired, ok := t.advance(e, done, fired)
		for i := before; i < len(fired); i++ {
			fired[i] -= t.population.First
		}
		done++
		return fired, ok
	}
	return u
}
