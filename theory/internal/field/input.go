package field

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Input is the Gaussian input of a group. It leaves out the coloured part of the
// external noise, which never changes, so that a closure can prepare it once.
type Input struct {
	Mean   float64
	Spread Spread
	Noise  []Noise // for each of the group's currents
}

// Noise is a fluctuating input with the covariance White·δ(τ) + Coloured(τ).
type Noise struct {
	White    float64
	Coloured []float64
}

// NewInput returns an input to the group that is zero.
func (g *Group) NewInput(lags *lag.Grid) Input {
	in := Input{Noise: make([]Noise, len(g.SynapticTimes()))}
	for i := range in.Noise {
		in.Noise[i].Coloured = lags.NewCurve()
	}
	return in
}

// Gather sets in to the group's drive plus the input from the activity of each group.
func (g *Group) Gather(in *Input, activities []Activity) {
	in.Mean, in.Spread = g.Drive.Mean, g.Drive.Spread
	for i := range in.Noise {
		in.Noise[i].White = g.Drive.White[i]
		clear(in.Noise[i].Coloured)
	}
	for i := range g.FromGroup {
		link := &g.FromGroup[i]
		g.Receive(in, &link.Coupling, &activities[link.Source])
	}
}

// Receive adds the input that a source gives through c (eq:DMFT_mean_pop and
// eq:DMFT_correlation_pop), split into its static and its fluctuating part (eq:DMFT_static).
func (g *Group) Receive(in *Input, c *Coupling, source *Activity) {
	in.Mean += c.Mean * source.Rate
	for i := range in.Noise {
		in.Noise[i].White += c.Dynamic[i] * source.Rate
	}
	if g.Classical {
		return
	}
	in.Spread.Gaussian += c.PrivateVariance()*source.Variance + c.Static*source.Rate*source.Rate
	for i, noise := range in.Noise {
		if c.Dynamic[i] != 0 {
			floats.AddScaled(noise.Coloured, c.Dynamic[i], source.Correlation)
		}
	}
}

// Add adds a small change, whose spread is Gaussian.
func (in *Input) Add(change *Input) {
	in.Mean += change.Mean
	in.Spread.Gaussian = max(0, in.Spread.Gaussian+change.Spread.Gaussian)
	for i, noise := range change.Noise {
		in.Noise[i].White += noise.White
		floats.Add(in.Noise[i].Coloured, noise.Coloured)
	}
}
