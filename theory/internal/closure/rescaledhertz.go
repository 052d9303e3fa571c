package closure

// RescaledHertz is the paper's closure. It scales the rate of threshold crossings by one
// factor, which makes the hazard long after a spike that of [Stratonovich].
var RescaledHertz = Method{
	Name: "rescaled-hertz", Refusal: refuseInstantaneous,
	newLIF: func(name string, s Setting) Neuron {
		n := newCrossingNeuron(name, s, 0)
		n.rule = rescaledHertz{}
		return n
	},
}

type rescaledHertz struct{ hertz }

func (rescaledHertz) limit() float64 { return 1 }

// factor is the κ_S/n₀ of eq:LIF_Hertz_rescaled, with κ_S = −ln(1 − n₀η)/η.
func (rescaledHertz) factor(n0eta float64) float64 { return stratonovichFactor(n0eta) }
