package response

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// CountSignals returns a network whose neurons also feel its random signals. If it finds no linear response, it
// returns the same network.
//
// The populations follow a signal in linear response, and their feedback may cancel most of it. What remains of it is
// a further fluctuation of each neuron's input. A single neuron cannot tell that the others share that fluctuation,
// so it counts as coloured noise. The noise changes the response in turn, though only a little.
func CountSignals(ctx context.Context, net *field.Network) *field.Network {
	const passes = 3
	if net.Signals == nil || len(net.GroupOf) > MaxPopulations {
		return net
	}
	for range passes {
		rough := solve.Sketch(ctx, net.Full(true), &closure.MonteCarlo)
		if rough.Status != solve.Converged {
			break
		}
		net = net.WithSignalNoise(bareLoop(rough.System).signalNoise())
	}
	return net
}

// signalFrequencies returns those that resolve the spectra of the random signals, from 0.
func (l *Loop) signalFrequencies() []float64 {
	shortest, longest := math.Inf(1), 0.0
	for _, s := range l.net.Signals {
		shortest, longest = min(shortest, s.Tau), max(longest, s.Tau)
	}
	frequencies := []float64{0}
	for f := 0.01 / longest; f < min(max(300, 5/shortest), l.highestFrequency()); f += max(0.01/longest, f/16) {
		frequencies = append(frequencies, f)
	}
	return frequencies
}

// SignalSwings returns the standard deviation in time that the random signals give to each population's rate.
func (l *Loop) SignalSwings() []float64 {
	frequencies, swings := l.signalFrequencies(), make([]float64, l.populations())
	for k, f := range frequencies[1:] {
		middle := (frequencies[k] + f) / 2
		c := l.close(l.atFrequency(middle))
		for _, s := range l.net.Signals {
			for i, activity := range l.follow(c, s)[:len(swings)] {
				swings[i] = math.Hypot(swings[i],
					cmplx.Abs(activity)*math.Sqrt(2*(f-frequencies[k])*s.Spectrum(middle)))
			}
		}
		c.release()
	}
	return swings
}

// signalNoise returns [field.Options.SignalNoise].
func (l *Loop) signalNoise() []*models.Noise {
	frequencies, densities := l.signalFrequencies(), make([][]float64, l.populations())
	for _, f := range frequencies {
		p := l.close(l.atFrequency(f))
		sums := make([]float64, l.populations())
		for _, s := range l.net.Signals {
			for i, density := range l.signalInput(p, s) {
				sums[i] += density * s.Spectrum(f)
			}
		}
		for i, sum := range sums {
			if taus := l.groupOf(i).taus; len(taus) > 0 { // noise passes the first current
				sum *= 1 + squared(p.s)*taus[0]*taus[0]
			}
			densities[i] = append(densities[i], max(0, sum))
		}
		p.release()
	}
	frequencies = append(frequencies, 2*frequencies[len(frequencies)-1])
	noises := make([]*models.Noise, len(densities))
	for i, density := range densities {
		if slices.Max(density) > 0 {
			noises[i] = &models.Noise{Kind: models.Tabulated, Frequencies: frequencies, Density: append(density, 0)}
		}
	}
	return noises
}

// signalInput returns the spectrum that a signal of unit density adds to the input of each population's neurons.
func (l *Loop) signalInput(p *closed, s *field.Signal) []float64 {
	activities, densities := l.follow(p, s), make([]float64, l.populations())
	for i := range densities { // the mean input that would give the same response
		if gain := p.responses[l.net.GroupOf[i]].ToMean[closure.Plain]; squared(gain) > 0 {
			densities[i] = squared(activities[i] / gain)
		}
	}
	// Neurons with more or stronger synapses get more of a source's swings. The stationary state takes those swings
	// for private ones, since they are part of the source's autocorrelation.
	for _, path := range l.paths {
		for current, tau := range l.groupOf(path.To).taus {
			if private := path.Private[current]; private > 0 {
				excess := path.Static*private/path.PrivateVariance() - path.Dynamic[current]
				densities[path.To] += excess * squared(activities[path.From]) / (1 + squared(p.s)*tau*tau)
			}
		}
	}
	for _, in := range s.Inputs {
		_, variance := in.Mean.Moments()
		densities[in.To] += variance * in.Modulation.Depth * in.Modulation.Depth
	}
	return densities
}

// follow returns the change of each activity for a unit change of a signal.
func (l *Loop) follow(p *closed, s *field.Signal) []complex128 {
	direct := make([]complex128, l.activities*l.populations())
	for _, in := range s.Inputs {
		target, r := l.groupOf(in.To), &p.responses[l.net.GroupOf[in.To]]
		n, clipped := &l.net.Model.Populations[in.To].Neuron, math.Sqrt(field.ClippedCovariance(in.Modulation, 0))
		average, spread := in.Mean.Moments()
		mean, static := complex(in.Modulation.Depth*average, 0), complex(in.Modulation.Depth*spread, 0)
		current, density, jump := field.Excitatory, in.Noise.Spectrum(1/(2*math.Pi*n.TauM)), 0.0
		if in.Kind == models.Poisson {
			current, jump = n.Route().Of(in.Weight), in.Weight
			density = n.TauM * n.TauM * jump * jump * float64(in.Sources) * in.Rate
		}
		filter := complex(clipped, 0) / (1 + p.s*complex(target.taus[current], 0))
		mean += filter * complex(n.TauM*jump*float64(in.Sources)*in.Rate, 0)
		variance := filter * complex(density*target.VariancePerDensity[current], 0) * r.JumpFactor(jump)
		for k := range l.activities {
			direct[l.index(in.To, k)] += (r.ToMean[k]*mean + r.ToVariance[k]*variance + r.ToStatic[k]*static) /
				complex(target.units[k], 0)
		}
	}
	for _, source := range s.Sources {
		n := &l.net.Model.Populations[source].Neuron
		direct[source] += complex(n.Rate*math.Sqrt(field.ClippedCovariance(n.Modulation, 0)), 0)
	}
	p.Solve(direct)
	return direct
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
