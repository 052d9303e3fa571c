package closure

import (
	"math"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Diffusion is the classical theory (Amit and Brunel 1997; Brunel 2000). It takes all input
// as Poisson trains, so that each neuron gets white noise with σ² = τ_m Σ K⟨J²⟩ν, and gives
// the statistics of that white-noise neuron. They do not act back on the input.
var Diffusion = Method{
	Name: "diffusion", Classical: true,
	newLIF: func(_ string, s Setting) Neuron { return newDiffusionNeuron(s) },
}

type diffusionNeuron struct {
	*freeVoltage
	level int
	white whiteNeuron
	tauS  float64

	// external is the density of the white noise that stands for the coloured external noise.
	// It gives the free voltage the same variance.
	external float64
}

func newDiffusionNeuron(s Setting) *diffusionNeuron {
	r := &diffusionNeuron{freeVoltage: newFreeVoltage(s), level: s.Level}
	r.white.Neuron = r.neuron
	r.freeVoltage.SetNoise(s.Group.NewInput(s.Lags).Noise)
	r.external = r.total.value[0] / r.currents[0].unit[0]
	return r
}

// SetNoise lifts threshold and reset by the effect of the synapse. Two currents count as the one
// that has the same σ and the same variance: 1/τ_s is their mean 1/τ_s, weighted by σ².
func (r *diffusionNeuron) SetNoise(noise []field.Noise) bool {
	var density, weighted float64
	for i, c := range r.currents {
		own := noise[i].White
		if i == field.Excitatory {
			own = max(0, own+r.external)
		}
		density, weighted = density+own, weighted+own/c.tau
	}
	if r.tauS = r.currents[0].tau; len(r.currents) > 1 && density > 0 {
		r.tauS = density / weighted
	}
	if r.white.sigma = 0; density > quietVariance*r.neuron.TauM {
		r.white.sigma = math.Sqrt(density / r.neuron.TauM)
	}
	r.white.lift = synapticLift * math.Sqrt(r.tauS/r.neuron.TauM)
	return r.freeVoltage.SetNoise(noise)
}

func (r *diffusionNeuron) Width() float64 {
	return math.Hypot(r.white.sigma, traceOfNoise) / math.Sqrt2
}

func (r *diffusionNeuron) nodes(mean float64, s field.Spread) []field.Node {
	return s.Nodes(mean, s.NodeSpacing(r.Width(), r.level))
}

func (r *diffusionNeuron) Respond(mean float64, s field.Spread, out *field.Activity) {
	r.RespondAt(r.nodes(mean, s), out)
}

func (r *diffusionNeuron) RespondAt(nodes []field.Node, out *field.Activity) {
	setPoissonActivity(out, nodes, r.white.rate)
}

func (r *diffusionNeuron) Complete(in *field.Input, out *field.Activity, lags *lag.Grid) *lag.Grid {
	m := newWhiteMixture(r.white, r.nodes(in.Mean, in.Spread))
	if len(m.nodes) == 0 {
		return lags
	}
	return m.describe(out)
}

func (r *diffusionNeuron) Class(n field.Node) Class {
	m := newWhiteMixture(r.white, []field.Node{n})
	if len(m.nodes) == 0 {
		return Class{Weight: n.Weight, CV: math.NaN()}
	}
	return Class{Weight: n.Weight, Rate: m.rates[0], CV: m.cv(0), Intervals: m.intervals()}
}

func (r *diffusionNeuron) Transfer(_, _ float64) func(float64) float64 { return r.white.rate }

func (r *diffusionNeuron) Susceptibility(in *field.Input, _ float64, _ BeyondGaussian) *Susceptibility {
	perDensity := make([]float64, len(r.currents))
	for i := range perDensity {
		perDensity[i] = 1 / (2 * r.neuron.TauM)
	}
	return lifSusceptibility(newWhiteMixture(r.white, r.nodes(in.Mean, in.Spread)), r.tauS, 1, 0, perDensity)
}
