package closure

import (
	"math"
	"math/cmplx"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// A population's activity is described by two sums over its spike trains x_i. The second
// matters because a target with strong synapses from the fast neurons has a high static
// input, and also feels their fluctuations most.
const (
	Plain      = iota // the mean of x_i
	ByRate            // the mean of (ν_i − ν) x_i
	Activities        // their number
)

// Fluctuation describes a part of the free voltage by its variance, in mV², and that of its slope, in mV²/s².
type Fluctuation struct{ Variance, SlopeVariance float64 }

// BeyondGaussian is what the stationary theory leaves out of the input. A closure's response may allow for it.
type BeyondGaussian struct {
	Shared Fluctuation // the voltage that all neurons of the population have in common
	Shots  field.Shots
}

// Susceptibility is the linear response of a population to weak changes of its input.
type Susceptibility struct {
	// At returns the response to changes that go as exp(st), for s ≠ 0, after they have
	// passed the synapse. It is safe for concurrent use.
	At func(s complex128) Response

	// VariancePerDensity is, for each current, the variance that white noise of unit density adds.
	VariancePerDensity []float64

	// Each neuron's own noise has a white and a coloured part, in proportions that differ
	// between neurons. These are the means of 1, ν_i − ν and (ν_i − ν)², weighted by each part.
	WhiteNoise, ColouredNoise [3]float64

	// When the mean input rises, Ĉ grows with a power of the rate. That is one power for a dip, which comes
	// from the reset, and another for a bump, which comes from slow input.
	DipPower, BumpPower float64

	// Sharpness is the least relative width that a resonance of the response can have, or 0.
	Sharpness float64
}

// Response holds the change of each sum of the activity for a unit change of the input.
type Response struct {
	ToMean     [Activities]complex128 // of all neurons alike, in mV
	ToVariance [Activities]complex128 // of the free voltage, in mV²
	// ToStatic is the response to a change of each neuron's mean input that has a covariance
	// of 1 mV² with its static input.
	ToStatic [Activities]complex128
	// ToSlow is the same for a covariance with the slow fluctuations of its input.
	ToSlow [Activities]complex128

	// Power is the mean over neurons of their squared response to the mean.
	Power float64
	// InverseDepth, in 1/mV, tells how far below threshold the responding neurons lie if synapses are
	// nearly instantaneous. Jumps that are not small against that depth do not act as diffusion.
	InverseDepth complex128
	// FilteredDepth is the same for any synapse, and so also counts the jumps that a synapse has smoothed.
	FilteredDepth complex128
}

// JumpFactor scales the response to a variance that comes from jumps of the given size. The responses to the mean and
// to the variance are the first two terms of a series in the jump over the depth. The factor keeps their sum bounded.
func (r Response) JumpFactor(jump float64) complex128 {
	return 1 / (1 + complex(math.Abs(jump)/2, 0)*r.InverseDepth)
}

func (r Response) scaled(mean, variance complex128) Response {
	for i := range Activities {
		r.ToMean[i], r.ToStatic[i], r.ToSlow[i] = mean*r.ToMean[i], mean*r.ToStatic[i], mean*r.ToSlow[i]
		r.ToVariance[i] *= variance
	}
	r.Power *= real(mean * cmplx.Conj(mean))
	return r
}

// unresponsive returns the susceptibility of neurons that ignore their input, or are silent.
func unresponsive(currents int) *Susceptibility {
	return &Susceptibility{
		At: func(complex128) Response { return Response{} }, VariancePerDensity: make([]float64, currents),
		WhiteNoise: [3]float64{1}, ColouredNoise: [3]float64{1},
	}
}

// nodeResponse is the change of one neuron's rate for a unit change of its input.
type nodeResponse struct {
	toMean, toVariance complex128
	meanSlope          complex128 // the derivative of toMean by the mean input
}

// average sums the responses of single neurons over a population.
type average struct {
	weights   []float64
	excess    []float64 // ν_i − ν
	regressor []float64 // the static input, less its mean, over its variance
}

func newAverage(nodes []field.Node, rates []float64) *average {
	var total, rate, mean, variance float64
	for i, n := range nodes {
		total, rate, mean = total+n.Weight, rate+n.Weight*rates[i], mean+n.Weight*n.Mean
	}
	for _, n := range nodes {
		variance += n.Weight * (n.Mean - mean/total) * (n.Mean - mean/total)
	}
	a := &average{regressor: make([]float64, len(nodes))}
	for i, n := range nodes {
		a.weights, a.excess = append(a.weights, n.Weight), append(a.excess, rates[i]-rate)
		if len(nodes) > 1 && variance > 0 {
			a.regressor[i] = (n.Mean - mean/total) / variance
		}
	}
	return a
}

// of returns the population's response, given that of each node.
func (a *average) of(nodes []nodeResponse) (r Response) {
	for i, n := range nodes {
		w := a.weights[i]
		for k, weight := range [Activities]float64{w, w * a.excess[i]} {
			r.ToMean[k] += complex(weight, 0) * n.toMean
			r.ToVariance[k] += complex(weight, 0) * n.toVariance
			r.ToStatic[k] += complex(weight*a.regressor[i], 0) * n.toMean
			r.ToSlow[k] += complex(weight, 0) * n.meanSlope
		}
		r.Power += w * real(n.toMean*cmplx.Conj(n.toMean))
	}
	return r
}

// moments returns the means of 1, ν_i − ν and (ν_i − ν)², when each node counts by its strength.
func (a *average) moments(strengths []float64) [3]float64 {
	var total, first, second float64
	for i, w := range a.weights {
		w *= strengths[i]
		total, first, second = total+w, first+w*a.excess[i], second+w*a.excess[i]*a.excess[i]
	}
	if !(total > 0) || math.IsInf(total, 0) {
		return [3]float64{1}
	}
	return [3]float64{1, first / total, second / total}
}

// bumpPower returns the power of the rate with which the squared response to slow input grows, given each
// node's rate and its first two derivatives by the mean input.
func (a *average) bumpPower(rates, slopes, curvatures []float64) float64 {
	var rate, slope, square, squareSlope float64
	for i, w := range a.weights {
		rate, slope = rate+w*rates[i], slope+w*slopes[i]
		square, squareSlope = square+w*slopes[i]*slopes[i], squareSlope+w*2*slopes[i]*curvatures[i]
	}
	if !(square > 0) {
		return 0
	}
	return squareSlope / square * rate / slope
}
