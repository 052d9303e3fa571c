package theory

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/models"
)

// diffusion is a rough responder for a LIF neuron that holds on both sides of
// the threshold: Siegert's rate for the white noise that gives the free voltage
// the same variance, and Poisson trains. It only steers the Monte Carlo
// iteration, which subtracts its error.
type diffusion struct {
	freeVoltage
	neuron *models.Neuron
}

func newDiffusion(g *group, lags *grid) *diffusion {
	return &diffusion{newFreeVoltage(g, lags), &g.neuron}
}

// width includes a little noise, which rounds the corner at threshold.
func (r *diffusion) width() float64 { return math.Sqrt(r.voltageVariance() + 1e-4) }

// rate lifts both threshold and reset as a synaptic filter does to first order
// (Fourcaud and Brunel 2002), with the lift bounded for slow synapses.
func (r *diffusion) rate(mean float64) float64 {
	n, sigma := r.neuron, math.Sqrt2*r.width()
	lift := 0.5 * math.Sqrt(n.TauS/(n.TauS+n.TauM))
	return siegertRate((n.Reset-mean)/sigma+lift, (n.Threshold-mean)/sigma+lift, n.TauM, max(n.Refractory, n.TauM/1000))
}

// siegertRate returns the rate of a LIF neuron with white noise. The reset and
// the threshold are measured from the mean, in units of √2 σ_U.
func siegertRate(reset, threshold, tauM, refractory float64) float64 {
	if threshold > 20 {
		return 0
	}
	// The integrand falls like 1/|x| below zero, which asinh flattens, and
	// above zero it is concentrated at the upper limit.
	integral := 0.0
	if reset < 0 {
		integral += siegertRule.integrate(math.Asinh(reset), math.Asinh(min(threshold, 0)), func(u float64) float64 {
			return scaledErfc(-math.Sinh(u)) * math.Cosh(u)
		})
	}
	if threshold > 0 {
		from := max(reset, math.Sqrt(max(0, threshold*threshold-20)))
		integral += siegertRule.integrate(from, threshold, func(x float64) float64 { return scaledErfc(-x) })
	}
	return 1 / (refractory + tauM*math.SqrtPi*integral)
}

// scaledErfc returns exp(x²)·erfc(x).
func scaledErfc(x float64) float64 {
	if x < 20 {
		return math.Exp(x*x) * math.Erfc(x)
	}
	y := 1 / (2 * x * x)
	return (1 - y*(1-3*y*(1-5*y*(1-7*y)))) / (x * math.SqrtPi)
}

// legendreRule is a Gauss–Legendre rule on [0, 1].
type legendreRule struct{ nodes, weights [16]float64 }

var siegertRule = func() (r legendreRule) {
	quad.Legendre{}.FixedLocations(r.nodes[:], r.weights[:], 0, 1)
	return r
}()

func (r *legendreRule) integrate(from, to float64, f func(float64) float64) float64 {
	sum := 0.0
	for i, x := range r.nodes {
		sum += r.weights[i] * f(from+(to-from)*x)
	}
	return sum * (to - from)
}

func (r *diffusion) respond(mean float64, s spread, out *activity) {
	r.respondAt(s.nodes(mean, s.nodeSpacing(r.width(), 0)), out)
}

func (r *diffusion) respondAt(nodes []node, out *activity) {
	rates := make([]float64, len(nodes))
	for i, n := range nodes {
		rates[i] = r.rate(n.mean)
	}
	out.setRates(nodes, rates)
	clear(out.correlation)
	out.meanCV, out.n0eta, out.leftover = math.NaN(), math.NaN(), 0
}

func (r *diffusion) class(n node) Class {
	return Class{Weight: n.weight, Rate: r.rate(n.mean), CV: math.NaN()}
}

func (r *diffusion) transfer(_, _ float64) func(float64) float64 { return r.rate }
