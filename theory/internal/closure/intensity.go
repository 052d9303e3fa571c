package closure

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/models"
)

// Intensity gives the moments of a GLM neuron's intensity under a Gaussian voltage that need not be stationary.
type Intensity struct {
	phi    nonlinearity
	neuron *models.Neuron
}

// NewIntensity returns that of a GLM neuron.
func NewIntensity(n *models.Neuron) Intensity { return Intensity{nonlinearities[n.Kind], n} }

// Moment describes the intensity at one time.
type Moment struct {
	Rate float64

	phi         float64 // ⟨φ⟩
	score, unit float64 // of the error function: the mean of its argument in units of √(1 + variance), and that unit
}

// At returns the moment at which the voltage has the given mean and variance.
func (in Intensity) At(mean, variance float64) Moment {
	n := in.neuron
	mean, variance = n.C2*(mean-n.Threshold), n.C2*n.C2*max(0, variance)
	phi, unit := in.phi.mean(mean, variance), math.Sqrt(1+variance)
	return Moment{n.C1 * phi, phi, mean / unit, unit}
}

// Covariance returns that of the intensity at two moments, in Hz², given that of the voltage.
func (in Intensity) Covariance(a, b *Moment, c float64) float64 {
	return in.neuron.C1 * in.neuron.C1 * in.phi.between(a, b, in.neuron.C2*in.neuron.C2*c)
}

// between is eq:GLM_exp_corr at two times.
func (exponential) between(a, b *Moment, c float64) float64 {
	return a.phi * b.phi * math.Expm1(min(c, maxExponent))
}

var unitNodes, unitWeights = func() (nodes, weights [8]float64) {
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	return nodes, weights
}()

// between is eq:GLM_erf_corr at two times. It integrates the bivariate normal density over the correlation r (Plackett
// 1954), in the variable u with r = 2u/(1 + u²), which removes the singularity at r = 1.
func (errorFunction) between(a, b *Moment, c float64) (sum float64) {
	const highest = 1 - 1e-9
	r := min(max(c/(a.unit*b.unit), -highest), highest)
	end := r / (1 + math.Sqrt(1-r*r))
	squares, product := (a.score*a.score+b.score*b.score)/2, 2*a.score*b.score
	for i, node := range &unitNodes {
		u := node * end
		plus, minus := 1+u*u, 1-u*u
		sum += unitWeights[i] * math.Exp((product*u-squares*plus)*plus/(minus*minus)) / plus
	}
	return sum * end / math.Pi
}
