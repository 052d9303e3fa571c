package closure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// glm is a GLM neuron. It needs no approximation, so it is the same in every closure. Its
// spikes have the mean and the covariance of its intensity (eqs:GLM_rate_to_spikes).
type glm struct {
	*freeVoltage
	phi   nonlinearity
	level int

	voltage []float64 // covariance of V
	scaled  []float64 // covariance of c₂V
	scratch []float64
}

func newGLM(s Setting) *glm {
	v := newFreeVoltage(s)
	return &glm{
		freeVoltage: v, phi: nonlinearities[s.Group.Neuron.Kind], level: s.Level, voltage: v.total.value,
		scaled: s.Lags.NewCurve(), scratch: s.Lags.NewCurve(),
	}
}

// SetNoise filters the input by the synapses and the membrane (eqs:GLM_input_to_voltage).
func (r *glm) SetNoise(noise []field.Noise) bool {
	r.freeVoltage.SetNoise(noise) // the intensity needs no smooth voltage
	floats.ScaleTo(r.scaled, r.neuron.C2*r.neuron.C2, r.voltage)
	return r.scaled[0] > -1e-6
}

func (r *glm) Width() float64 {
	return r.phi.width(min(1/math.Abs(r.neuron.C2), 1e6), r.VoltageVariance())
}

// argument returns the argument of the nonlinearity at a voltage.
func (r *glm) argument(voltage float64) float64 { return r.neuron.C2 * (voltage - r.neuron.Threshold) }

// gaussian returns the rate and its variance for a Gaussian static input, and
// sets the correlation.
func (r *glm) gaussian(correlation []float64, mean, static float64) (rate, variance float64) {
	c1, c2 := r.neuron.C1, r.neuron.C2
	plateau := r.phi.covariance(correlation, r.argument(mean), c2*c2*static, r.scaled)
	floats.Scale(c1*c1, correlation)
	return c1 * r.phi.mean(r.argument(mean), c2*c2*static+r.scaled[0]), c1 * c1 * plateau
}

func (r *glm) Respond(mean float64, s field.Spread, out *field.Activity) {
	if s.Shape != nil {
		r.RespondAt(s.Nodes(mean, s.NodeSpacing(r.Width(), r.level)), out)
		return
	}
	out.Rate, out.Variance = r.gaussian(out.Correlation, mean, s.Gaussian)
	r.finish(out)
}

func (r *glm) RespondAt(nodes []field.Node, out *field.Activity) {
	clear(out.Correlation)
	rates := make([]float64, len(nodes))
	for i, n := range nodes {
		rates[i], _ = r.gaussian(r.scratch, n.Mean, 0)
		floats.AddScaled(out.Correlation, n.Weight, r.scratch)
	}
	out.SetRates(nodes, rates)
	r.finish(out)
}

func (r *glm) finish(out *field.Activity) {
	out.MeanCV, out.N0Eta, out.Leftover = math.NaN(), math.NaN(), 0
	if r.voltage[0] > 0 {
		out.Leftover = math.Abs(r.voltage[len(r.voltage)-2]) / r.voltage[0]
	}
}

func (r *glm) rate(mean float64) float64 {
	return r.neuron.C1 * r.phi.mean(r.argument(mean), r.scaled[0])
}

func (r *glm) Class(n field.Node) Class {
	return Class{Weight: n.Weight, Rate: r.rate(n.Mean), CV: math.NaN()}
}

func (r *glm) Transfer(_, _ float64) func(float64) float64 { return r.rate }

func (r *glm) Gain(mean float64, s field.Spread) float64 {
	c1, c2 := r.neuron.C1, r.neuron.C2
	nodes, static := []field.Node{{Weight: 1, Mean: mean}}, c2*c2*s.Gaussian
	if s.Shape != nil {
		nodes, static = s.Nodes(mean, s.NodeSpacing(r.Width(), r.level)), 0
	}
	sum := 0.0
	for _, n := range nodes {
		sum += n.Weight * r.phi.gain(r.argument(n.Mean), static, static+r.scaled[0])
	}
	return c1 * c1 * c2 * c2 * sum
}

// Susceptibility is in closed form: the mean voltage follows the input with τ_m, its
// variance follows with τ_m/2, and the intensity follows both at once.
func (r *glm) Susceptibility(in *field.Input, _ float64, _ BeyondGaussian) *Susceptibility {
	c1, c2, tau := r.neuron.C1, r.neuron.C2, r.neuron.TauM
	nodes := in.Spread.Nodes(in.Mean, in.Spread.NodeSpacing(r.Width(), 0))
	var rates, slopes, curvatures []float64
	var responses []nodeResponse
	for _, n := range nodes {
		first, second := r.phi.slopes(r.argument(n.Mean), r.scaled[0])
		first, second = c1*c2*first, c1*c2*c2*second
		rates, slopes, curvatures = append(rates, r.rate(n.Mean)), append(slopes, first), append(curvatures, second)
		responses = append(responses, nodeResponse{complex(first, 0), complex(second/2, 0), complex(second, 0)})
	}
	average := newAverage(nodes, rates)
	static, power := average.of(responses), average.bumpPower(rates, slopes, curvatures)
	floats.Mul(slopes, slopes) // a neuron's Ĉ goes with its squared slope
	return &Susceptibility{
		WhiteNoise: average.moments(rates), ColouredNoise: average.moments(slopes),
		VariancePerDensity: r.variancePerDensity(), DipPower: power, BumpPower: power,
		At: func(s complex128) Response {
			z := s * complex(tau, 0)
			return static.scaled(1/(1+z), 1/(1+z/2))
		},
	}
}
