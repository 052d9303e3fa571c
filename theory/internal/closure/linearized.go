package closure

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Linearized is the second opinion by which the analytic closures are judged. It starts from the white-noise
// neuron whose free voltage has the right variance, and adds that neuron's linear response χ to the difference
// between the input's spectrum and white noise (Lindner, Doiron and Longtin 2005):
//
//	S(f) = S_white(f) + |χ(f)|² (S_input(f) − σ²τ_m)
//
// So it has what the other closures lack: neurons above threshold, coloured input, and intervals that depend
// on each other. It is no closure to choose, since it overrates long bursts and the order of clock-like trains.
var Linearized = Method{
	Name: "linearized",
	newLIF: func(_ string, s Setting) Neuron {
		return &linearizedNeuron{roughNeuron{newFreeVoltage(s)}, s.Group.Drive.Noises}
	},
}

type linearizedNeuron struct {
	roughNeuron
	noises []*models.Noise
}

// Complete gives the correlation, on the lags that it is given, and corrects the rates.
func (r *linearizedNeuron) Complete(in *field.Input, out *field.Activity, lags *lag.Grid) *lag.Grid {
	if out.Rate < field.NegligibleRate {
		return lags
	}
	// A grid of lags serves for frequencies too. The spectra fade out towards its end, so that they do not ring.
	fade := max(16/r.neuron.TauM, 6*out.Rate)
	frequencies := lag.NewGrid(min(5, 10/lags.Horizon()), 0.08, 2*fade)
	input := frequencies.NewCurve()
	for k, f := range frequencies.Lags {
		input[k] = r.inputSpectrum(in, f)
	}
	w, nodes := r.whiteNeurons(in, frequencies, input, out.Rate)
	setPoissonActivity(out, nodes, w.rate)
	m := newWhiteMixture(w, slices.DeleteFunc(nodes, func(n field.Node) bool {
		return n.Weight*w.rate(n.Mean) < 1e-3*out.Rate // too few to see
	}))

	white, coloured := r.spectra(m, frequencies, input, out.Rate)
	for k, f := range frequencies.Lags {
		fading := math.Exp(-f * f / (fade * fade))
		white[k], coloured[k] = fading*white[k], fading*coloured[k]
	}
	response := lags.NewCurve()
	for k, t := range lags.Lags {
		out.Correlation[k], response[k] = frequencies.Transform(white, t), frequencies.Transform(coloured, t)
	}
	// Fading has blurred the first lags, at which no neuron fires again. What it put there counts as a response.
	for k := 0; k < len(response) && lags.Lags[k] <= w.Refractory; k++ {
		silence := -(out.Rate*out.Rate + out.Variance)
		out.Correlation[k], response[k] = silence, response[k]+out.Correlation[k]-silence
	}
	out.Modulate(lags, response)
	return lags
}

// spectra returns the two terms of the spectrum, the first one less the rate.
func (r *linearizedNeuron) spectra(
	m *whiteMixture, frequencies *lag.Grid, input []float64, rate float64,
) (white, coloured []float64) {
	white, coloured = frequencies.NewCurve(), frequencies.NewCurve()
	variance, tauS := m.sigma*m.sigma, r.currents[0].tau
	for k, f := range frequencies.Lags {
		x := 2 * math.Pi * f * tauS
		flat, filtered := variance*m.TauM, variance*(m.TauM+tauS)/(1+x*x)
		// The formulas are 0/0 at zero frequency, so they are taken just above.
		for i, p := range m.at(complex(0, max(2*math.Pi*f, smallPhase*min(1, rate)))) {
			n := m.nodes[i]
			white[k] += n.Weight * 2 * m.rates[i] * real(-cmplx.Exp(p.logInterval)/special.Expm1(p.logInterval))
			// Far below threshold, the lift already stands for the colour that the synapse gives.
			counted := flat + r.farness(n, 3)*(filtered-flat)
			coloured[k] += n.Weight * real(p.toMean*cmplx.Conj(p.toMean)) * (input[k] - counted)
		}
	}
	return white, coloured
}

// farness rises from 0 for neurons at threshold towards 1 for those far below it. It is a half at
// the given distance, in units of σ_U. Its callers' distances were fitted to simulated single neurons.
func (r *linearizedNeuron) farness(n field.Node, half float64) float64 {
	distance := max(0, r.neuron.Threshold-n.Mean) / r.Width()
	return distance / (distance + half)
}

// inputSpectrum returns the spectrum of the input behind the synapses.
func (r *linearizedNeuron) inputSpectrum(in *field.Input, f float64) (sum float64) {
	for i, c := range r.currents {
		density := in.Noise[i].White + r.lags.Transform(in.Noise[i].Coloured, f)
		if i == field.Excitatory {
			for _, n := range r.noises {
				density += n.Spectrum(f) - n.Spectrum(math.Inf(1))
			}
		}
		x := 2 * math.Pi * f * c.tau
		sum += max(0, density) / (1 + x*x)
	}
	return sum
}

// whiteNeurons returns the white-noise neurons that fire about as fast as the true ones. They are those of the
// rough neuron, with three corrections.
func (r *linearizedNeuron) whiteNeurons(
	in *field.Input, frequencies *lag.Grid, input []float64, rate float64,
) (whiteNeuron, []field.Node) {
	const lastPart = 1. / 8 // on random networks, any value from 1/6 to 1/12 serves
	w, tauS := r.white(), r.currents[0].tau
	// level returns the density of the white input that gives a membrane the same variance.
	level := func(tau float64) float64 {
		var sum, ifWhite float64
		for k, f := range frequencies.Lags {
			x, y := 2*math.Pi*f*tau, 2*math.Pi*f*tauS
			weight := frequencies.Weights[k] / (1 + x*x)
			sum, ifWhite = sum+weight*input[k], ifWhite+weight/(1+y*y)
		}
		return sum / ifWhite
	}
	// Regular trains lack slow noise, which lowers the variance of the free voltage. But a neuron that fires
	// often would not have felt that noise, since it looks back only over the last part of an interval.
	if excess := level(1/(1/w.TauM+rate/lastPart)) / level(w.TauM); excess > 1 {
		w.sigma *= math.Sqrt(excess)
	}
	// Behind an instantaneous synapse, slow noise acts like white noise behind the synapse that leaves as much
	// to a fast membrane.
	if fast := level(lastPart*w.TauM) / level(w.TauM); tauS == 0 && fast < 1 {
		w.lift = boundedLift(lastPart*(1-fast)/max(fast-lastPart, 1e-9), 1)
	}
	// A synapse lifts a far threshold less: the rate tends to that of all upcrossings, not to zero.
	nodes := in.Spread.Nodes(in.Mean, in.Spread.NodeSpacing(r.Width(), 0))
	for i, n := range nodes {
		nodes[i].Mean += w.sigma * w.lift * r.farness(n, 11)
	}
	return w, nodes
}
