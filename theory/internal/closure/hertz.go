package closure

import "math"

// Hertz takes the threshold crossings as independent, so that the hazard is their rate n₁.
var Hertz = Method{
	Name: "hertz", Refusal: refuseInstantaneous,
	newLIF: func(name string, s Setting) Neuron {
		n := newCrossingNeuron(name, s, 0)
		n.rule = hertz{}
		return n
	},
}

type hertz struct{}

func (hertz) limit() float64 { return math.Inf(1) }

func (hertz) factor(float64) float64 { return 1 }

func (hertz) correct(_ *Hazard, _ float64, _ []float64, n0eta float64) float64 { return n0eta }
