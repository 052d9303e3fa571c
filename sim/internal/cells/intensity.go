package cells

import (
	"math"

	"github.com/spikefield/spikefield/internal/samebits"
)

// Nonlinearity is the shape of a GLM neuron's intensity.
type Nonlinearity int

// The nonlinearities.
const (
	Exponential Nonlinearity = iota
	ErrorFunction
)

// Intensity returns the firing intensity at a voltage, with the same bits on every processor.
func (c *Candidates) Intensity(voltage float64) float64 {
	n := c.neuron
	x := n.C2 * (voltage - n.Threshold)
	if c.phi == ErrorFunction {
		return n.C1 * normalCDF(x)
	}
	return n.C1 * samebits.Exp(x)
}

func normalCDF(x float64) float64 { return samebits.Erfc(-x/math.Sqrt2) / 2 }

// normalSteps holds Φ from −8 to 8, in steps of 1/64.
var normalSteps = func() (table [1025]float64) {
	for i := range table {
		table[i] = normalCDF(float64(i-512) / 64)
	}
	return table
}()

// Exceeds reports whether the [Candidates.Intensity] at a voltage is above a
// rate. It computes that only when quicker bounds on it do not tell.
func (c *Candidates) Exceeds(voltage, rate float64) bool {
	n := c.neuron
	x := float64(n.C2 * (voltage - n.Threshold))
	low, high := 0.0, math.Inf(1)
	if c.phi == Exponential {
		const processorsDifferBy = 1e-12 // far more than they do
		quick := math.Exp(x)
		low, high = quick*(1-processorsDifferBy), quick*(1+processorsDifferBy)
	} else if position := x*64 + 512; position > 0 && position < 1024 {
		low, high = normalSteps[int(position)], normalSteps[int(position)+1]
	}
	if rate < n.C1*low {
		return true
	}
	return rate <= n.C1*high && c.Intensity(voltage) > rate
}
