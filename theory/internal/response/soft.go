package response

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/linear"
)

// SoftestDirection returns the largest factor by which one pass through the network repeats a slow change of
// the rates, and the population that this change moves most. The state loses its stability at a gain of 1.
func (a *Analysis) SoftestDirection() (gain float64, population int) {
	c := a.open(a.samples[0].point)
	defer c.release()
	slow := linear.Matrix[float64]{Size: c.w.Size}
	for _, e := range c.w.Entries {
		slow.Add(int(e.Row), int(e.Column), real(e.Value))
	}
	modes := linear.Modes(slow)
	if modes == nil {
		return 0, 0
	}
	return real(modes[0].Value), floats.MaxIdx(modes[0].Vector()[:a.populations()])
}
