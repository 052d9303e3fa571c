package closure

import (
	"math"
	"math/cmplx"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// Susceptibility takes the white-noise neuron whose free voltage has the same variance, and
// lifts its threshold and reset until it fires at the given rate.
func (v *freeVoltage) Susceptibility(in *field.Input, rate float64, beyond BeyondGaussian) *Susceptibility {
	if rate < field.NegligibleRate {
		return unresponsive(len(v.currents))
	}
	perDensity, ifWhite := v.variancePerDensity(), 0.0
	for i, c := range v.currents {
		ifWhite += c.unit[0] * in.Noise[i].White
	}
	variance, colour := v.VoltageVariance()+beyond.Shared.Variance, 1.0
	if ifWhite > 0 && v.currents[0].tau == 0 {
		// Behind an instantaneous synapse the fast noise makes the crossings, however little slow noise there is.
		variance = max(variance, ifWhite)
		colour = variance / ifWhite
	}
	w := whiteNeuron{Neuron: v.neuron, sigma: math.Sqrt(2*variance + 1e-4)}
	nodes := in.Spread.Nodes(in.Mean, in.Spread.NodeSpacing(w.sigma/math.Sqrt2, 0))
	w.lift = matchingLift(w, nodes, rate)
	skewness := beyond.Shots.ThirdCumulant(v.neuron) / math.Pow(w.sigma*w.sigma/2, 1.5)
	return lifSusceptibility(newWhiteMixture(w, nodes), v.synapticTime(beyond.Shared), colour, skewness, perDensity)
}

// matchingLift returns the lift at which the neurons have the given mean rate, by bisection.
func matchingLift(w whiteNeuron, nodes []field.Node, rate float64) float64 {
	reach := 3 + (w.Threshold-w.Reset)/w.sigma/4
	low, high := -reach, reach
	for high-low > 1e-3 {
		w.lift = (low + high) / 2
		sum := 0.0
		for _, n := range nodes {
			sum += n.Weight * w.rate(n.Mean)
		}
		if sum > rate {
			low = w.lift
		} else {
			high = w.lift
		}
	}
	return (low + high) / 2
}

// lifSusceptibility joins the response of white-noise neurons, which holds while ωτ_s is
// small, to the limit at high frequency. There a smooth voltage responds at once, by
// δν/ν = ⟨1/V′⟩ δμ/τ_m over its crossings (Brunel, Chance, Fourcaud and Abbott 2001), while the
// white-noise response falls as 1/√ω.
//
// Colour is the variance of the free voltage over what it would be if the noise had its
// high-frequency density throughout.
func lifSusceptibility(m *whiteMixture, tauS, colour, skewness float64, perDensity []float64) *Susceptibility {
	if len(m.nodes) == 0 {
		return unresponsive(len(perDensity))
	}
	// ⟨1/V′⟩² times the variance of V′ is 0.876 for fast synapses (Fourcaud and Brunel 2002), and π/2,
	// as for all upcrossings, for slow ones. Simulated single neurons follow this interpolation to about 15%.
	const fast, slow = 0.876, math.Pi / 2
	ratio := tauS / m.TauM * (fast + (slow-fast)*tauS/(tauS+m.TauM))
	limits := make([]float64, len(m.nodes)) // the square of σ⟨1/V′⟩/τ_m, halved
	fastest := 0
	for i, n := range m.nodes {
		_, threshold := m.bounds(n.Mean)
		drift := max(0, m.lift-threshold) // a mean above threshold speeds up the crossings
		// If inhibition makes the noise, a high voltage means that there was little of it, and so V′ varies less.
		// To first order its variance changes by half the skewness, times the threshold's distance over σ_U.
		change := skewness * math.Sqrt2 * max(0, threshold-m.lift) / 2
		limits[i] = 2 / math.Pow(drift+math.Sqrt(drift*drift+2/ratio*math.Exp(change)), 2)
		if n.Weight*m.rates[i]*m.rates[i] > m.nodes[fastest].Weight*m.rates[fastest]*m.rates[fastest] {
			fastest = i
		}
	}
	average := newAverage(m.nodes, m.rates)
	noise, cv, static := average.moments(m.rates), m.cv(fastest), m.at(complex(0, 1e-4*m.rates[fastest]))
	slopes, curvatures := make([]float64, len(static)), make([]float64, len(static))
	for i, p := range static {
		slopes[i] = real(p.toMean)
		curvatures[i] = slopes[i] * (real(p.steepness) + slopes[i]/m.rates[i])
	}
	dead := max(0, 1-cv)                           // the share of dead time that would give a Poisson train this CV
	smoothing := 1 + 1e4*tauS*tauS/(m.TauM*m.TauM) // a slower synapse makes no jumps
	// A synapse flattens each jump, as the third cumulant of the voltage over its second tells. It also keeps the
	// responding neurons from lying ever nearer to the threshold; the time for that is fitted to simulated ones.
	height, rise := 2*m.TauM*(m.TauM+tauS)/((m.TauM+2*tauS)*(2*m.TauM+tauS)), complex(3*tauS, 0)
	return &Susceptibility{
		WhiteNoise: noise, ColouredNoise: noise, VariancePerDensity: perDensity, Sharpness: math.Pi * cv * cv,
		DipPower: (4 - 3*dead) / (2 - dead), BumpPower: average.bumpPower(m.rates, slopes, curvatures),
		At: func(s complex128) Response {
			z := s * complex(m.TauM, 0)
			blend := (1 + z) / (1 + z/complex(colour, 0))
			responses := make([]nodeResponse, len(m.nodes))
			for i, p := range m.at(s) {
				toMean := p.toMean * cmplx.Sqrt(blend+complex(limits[i], 0)*z)
				responses[i] = nodeResponse{
					toMean: toMean,
					// σ² is twice the variance of the free voltage, and the lift grows with σ.
					toVariance: 2*p.toVariance*blend - complex(m.lift/m.sigma, 0)*toMean,
					meanSlope:  toMean * (p.steepness + complex(slopes[i]/m.rates[i], 0)),
				}
			}
			r := average.of(responses)
			r.InverseDepth = cmplx.Sqrt(2*(1+z)*blend) / complex(m.sigma*smoothing, 0)
			r.FilteredDepth = cmplx.Sqrt(2*(1+z)*blend/(1+s*rise)) * complex(height/m.sigma, 0)
			return r
		},
	}
}
