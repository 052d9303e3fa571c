package closure

import (
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// MonteCarlo makes no approximation of the neuron: package ensemble simulates it. The method's
// own neuron only steers the iteration, which subtracts that neuron's error.
var MonteCarlo = Method{
	Name: "monte-carlo", Simulated: true,
	newLIF: func(_ string, s Setting) Neuron { return newRoughNeuron(s) },
}

// Mesoscopic starts from [MonteCarlo], and then lets the neurons share their populations' activity.
var Mesoscopic = Method{Name: "mesoscopic", Simulated: true, Shares: true, newLIF: MonteCarlo.newLIF}

// roughNeuron is a LIF neuron that holds on both sides of the threshold. It fires Poisson
// trains, at Siegert's rate for the white noise that gives the free voltage the same variance.
type roughNeuron struct{ *freeVoltage }

// roughTraits are what a roughNeuron assumes of the neuron that it stands for.
const roughTraits = models.LinearBetweenSpikes | models.FiresAtThreshold | models.Resets | models.Renews

func newRoughNeuron(s Setting) Neuron { return &roughNeuron{newFreeVoltage(s)} }

// Width includes a little noise, which rounds the corner of the rate at threshold.
func (r *roughNeuron) Width() float64 { return math.Sqrt(r.VoltageVariance() + 1e-4) }

func (r *roughNeuron) rate(mean float64) float64 { return r.white().rate(mean) }

func (r *roughNeuron) white() whiteNeuron {
	return whiteNeuron{r.neuron, math.Sqrt2 * r.Width(), boundedLift(r.synapticTime(Fluctuation{}), r.neuron.TauM)}
}

// boundedLift lifts both threshold and reset as a synaptic filter does to first order, with the lift
// bounded for slow synapses.
func boundedLift(tauS, tauM float64) float64 { return synapticLift * math.Sqrt(tauS/(2*tauS+tauM)) }

func (r *roughNeuron) Respond(mean float64, s field.Spread, out *field.Activity) {
	r.RespondAt(s.Nodes(mean, s.NodeSpacing(r.Width(), 0)), out)
}

func (r *roughNeuron) RespondAt(nodes []field.Node, out *field.Activity) {
	setPoissonActivity(out, nodes, r.rate)
}

func (r *roughNeuron) Class(n field.Node) Class {
	return Class{Weight: n.Weight, Rate: r.rate(n.Mean), CV: math.NaN()}
}

func (r *roughNeuron) Transfer(_, _ float64) func(float64) float64 { return r.rate }

// setPoissonActivity sets out to the rates of the given neurons, without any correlation.
func setPoissonActivity(out *field.Activity, nodes []field.Node, rate func(mean float64) float64) {
	rates := make([]float64, len(nodes))
	for i, n := range nodes {
		rates[i] = rate(n.Mean)
	}
	out.SetRates(nodes, rates)
	clear(out.Correlation)
	out.MeanCV, out.N0Eta, out.Leftover = math.NaN(), math.NaN(), 0
}
