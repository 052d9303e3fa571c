package models

import (
	"math"
	"math/cmplx"
	"sort"
)

// NoiseKind names the shape of a noise spectrum.
type NoiseKind string

// The kinds of noise.
const (
	OrnsteinUhlenbeck NoiseKind = "ou"
	GammaTrains       NoiseKind = "gamma"
	Tabulated         NoiseKind = "spectrum"
	White             NoiseKind = "white"
)

// Noise is a stationary Gaussian process u(t) = τ_m η(t) with zero mean, in
// millivolts. It enters where synaptic input does: through the synaptic
// current of a LIF neuron (the excitatory one, if there are two), and straight
// into the membrane of a GLM neuron or of one with instantaneous synapses.
type Noise struct {
	Kind NoiseKind

	// OrnsteinUhlenbeck: u has the autocorrelation SD² exp(−|τ|/Tau).
	// White: u has the autocorrelation SD² Tau δ(τ). A model file sets SD to its
	// amplitude, Brunel's σ, and Tau to the target's τ_m.
	SD, Tau float64

	// GammaTrains: Gain = τ_m² g², in mV² s², times the spectrum of a gamma
	// process with this rate and coefficient of variation.
	Gain, Rate, CV float64

	// Tabulated: the density at increasing frequencies, linear in between and
	// constant beyond both ends.
	Frequencies, Density []float64
}

// Spectrum returns the two-sided power spectral density of u in mV²/Hz. At
// f = +Inf it is the white part of the noise.
func (n *Noise) Spectrum(f float64) float64 {
	f = math.Abs(f)
	switch n.Kind {
	case OrnsteinUhlenbeck:
		x := 2 * math.Pi * f * n.Tau
		return 2 * n.SD * n.SD * n.Tau / (1 + x*x)
	case White:
		return n.SD * n.SD * n.Tau
	case GammaTrains:
		return n.Gain * gammaSpectrum(n.Rate, n.CV, f)
	case Tabulated:
		if len(n.Density) == 0 || len(n.Density) != len(n.Frequencies) { // which Validate refuses
			return 0
		}
		i := sort.SearchFloat64s(n.Frequencies, f)
		if i == 0 || i == len(n.Frequencies) {
			return n.Density[max(i-1, 0)]
		}
		share := (f - n.Frequencies[i-1]) / (n.Frequencies[i] - n.Frequencies[i-1])
		return n.Density[i-1] + share*(n.Density[i]-n.Density[i-1])
	default:
		return 0
	}
}

// gammaSpectrum is the renewal spectrum of a gamma process.
func gammaSpectrum(rate, cv, f float64) float64 {
	if rate == 0 || math.IsInf(f, 1) {
		return rate
	}
	x := 2 * math.Pi * f / rate
	if x < 1e-4 { // both terms of the quotient cancel here
		return rate * cv * cv
	}
	p := cmplx.Pow(complex(1, -x*cv*cv), complex(-1/(cv*cv), 0))
	return rate * real((1+p)/(1-p))
}
