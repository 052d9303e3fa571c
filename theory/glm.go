package theory

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
)

// nonlinearity gives the moments of φ(x) for a Gaussian process x with the
// given mean, a static variance across neurons and a dynamic covariance in
// time (van Meegen and van Albada, "Generalized Linear Model Neurons").
type nonlinearity interface {
	// mean returns ⟨φ⟩ when x has the given total variance.
	mean(mean, variance float64) float64
	// covariance returns the plateau of the covariance of φ, and sets curve
	// to the covariance less that plateau.
	covariance(curve []float64, mean, static float64, dynamic []float64) float64
	// gain returns the derivative of the plateau by the static variance, at a
	// fixed total variance.
	gain(mean, static, variance float64) float64
}

// exponential is φ = exp.
type exponential struct{}

// maxExponent keeps products of four exponentials finite while rates run away.
const maxExponent = 150

func (exponential) mean(mean, variance float64) float64 {
	return math.Exp(min(mean+variance/2, maxExponent))
}

func (e exponential) covariance(curve []float64, mean, static float64, dynamic []float64) float64 {
	rate := e.mean(mean, static+dynamic[0])
	plateau := rate * rate * math.Expm1(min(static, maxExponent))
	for k, c := range dynamic {
		curve[k] = (rate*rate + plateau) * math.Expm1(min(c, maxExponent))
	}
	return plateau
}

func (e exponential) gain(mean, static, variance float64) float64 {
	rate := e.mean(mean, variance)
	return rate * rate * math.Exp(static)
}

// errorFunction is φ = Φ, the standard normal distribution function.
type errorFunction struct{}

func (errorFunction) mean(mean, variance float64) float64 {
	return special.NormalCDF(mean / math.Sqrt(1+variance))
}

// covariance sums differences of Owen's T from long lags to short ones, which
// keeps the relative accuracy of the tail and of nearly saturated neurons.
func (errorFunction) covariance(curve []float64, mean, static float64, dynamic []float64) float64 {
	total := 1 + static + dynamic[0]
	h := mean / math.Sqrt(total)
	slope := func(c float64) float64 { return math.Sqrt(max(0, 1+dynamic[0]-c) / max(total+static+c, 1e-9)) }
	previous, sum := slope(0), 0.0
	plateau := 2 * special.OwenTBetween(h, previous, 1)
	for k := len(dynamic) - 1; k >= 0; k-- {
		a := slope(dynamic[k])
		sum += 2 * special.OwenTBetween(h, a, previous)
		curve[k], previous = sum, a
	}
	if math.Abs(dynamic[0])*(1+h*h) < 1e-8*total { // the slopes no longer resolve it
		floats.ScaleTo(curve, errorFunction{}.gain(mean, static, total-1), dynamic)
	}
	return plateau
}

func (errorFunction) gain(mean, static, variance float64) float64 {
	return math.Exp(-mean*mean/(1+variance+static)) / (2 * math.Pi * math.Sqrt((1+variance+static)*(1+variance-static)))
}

// glm is the responder of a GLM neuron, for which the theory is in closed form.
type glm struct {
	neuron   *models.Neuron
	phi      nonlinearity
	level    int
	membrane *filter
	external []float64 // voltage covariance from coloured external noise

	voltage []float64 // covariance of V
	scaled  []float64 // covariance of c₂V
	scratch []float64
}

func newGLM(g *group, lags *grid, level int) *glm {
	r := &glm{
		neuron: &g.neuron, phi: exponential{}, level: level,
		membrane: newFilter(lags, g.neuron.TauM),
		external: filteredNoise(lags, g.drive.noises, g.neuron.TauM),
		voltage:  lags.newCurve(), scaled: lags.newCurve(), scratch: lags.newCurve(),
	}
	if g.neuron.Kind == models.GLMErf {
		r.phi = errorFunction{}
	}
	return r
}

func (r *glm) listen(white float64, coloured []float64) bool {
	r.membrane.apply(r.voltage, nil, white, coloured)
	floats.Add(r.voltage, r.external)
	floats.ScaleTo(r.scaled, r.neuron.C2*r.neuron.C2, r.voltage)
	return r.scaled[0] > -1e-6
}

func (r *glm) voltageVariance() float64 { return max(0, r.voltage[0]) }

func (r *glm) whiteResponse() []float64 { return r.membrane.white }

func (r *glm) width() float64 {
	width := min(1/math.Abs(r.neuron.C2), 1e6)
	if r.neuron.Kind == models.GLMErf { // noise blurs a sigmoid, but only scales an exponential
		return math.Sqrt(width*width + r.voltageVariance())
	}
	return width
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

func (r *glm) respond(mean float64, s spread, out *activity) {
	if s.shape != nil {
		r.respondAt(s.nodes(mean, s.nodeSpacing(r.width(), r.level)), out)
		return
	}
	out.rate, out.variance = r.gaussian(out.correlation, mean, s.gaussian)
	r.finish(out)
}

func (r *glm) respondAt(nodes []node, out *activity) {
	clear(out.correlation)
	rates := make([]float64, len(nodes))
	for i, n := range nodes {
		rates[i], _ = r.gaussian(r.scratch, n.mean, 0)
		floats.AddScaled(out.correlation, n.weight, r.scratch)
	}
	out.setRates(nodes, rates)
	r.finish(out)
}

func (r *glm) finish(out *activity) {
	out.meanCV, out.n0eta, out.leftover = math.NaN(), math.NaN(), 0
	if r.voltage[0] > 0 {
		out.leftover = math.Abs(r.voltage[len(r.voltage)-2]) / r.voltage[0]
	}
}

func (r *glm) rate(mean float64) float64 {
	return r.neuron.C1 * r.phi.mean(r.argument(mean), r.scaled[0])
}

func (r *glm) class(n node) Class {
	return Class{Weight: n.weight, Rate: r.rate(n.mean), CV: math.NaN()}
}

func (r *glm) transfer(_, _ float64) func(float64) float64 { return r.rate }

// gain returns dC_λ(∞)/dC_V(∞) in Hz²/mV².
func (r *glm) gain(mean float64, s spread) float64 {
	c1, c2 := r.neuron.C1, r.neuron.C2
	nodes, static := []node{{weight: 1, mean: mean}}, c2*c2*s.gaussian
	if s.shape != nil {
		nodes, static = s.nodes(mean, s.nodeSpacing(r.width(), r.level)), 0
	}
	sum := 0.0
	for _, n := range nodes {
		sum += n.weight * r.phi.gain(r.argument(n.mean), static, static+r.scaled[0])
	}
	return c1 * c1 * c2 * c2 * sum
}
