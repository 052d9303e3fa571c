package compare

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes"
)

// absoluteTimescale integrates |Ĉ(τ)/Ĉ(0)| over the first 2 s.
func absoluteTimescale(correlation func(float64) float64) (tau float64) {
	const dt = 2e-5
	for lag := dt / 2; lag < 2; lag += dt {
		tau += math.Abs(correlation(lag)/correlation(0)) * dt
	}
	return tau
}

func lorentzian(amplitude, tau, f float64) float64 {
	return 2 * amplitude * tau / (1 + square(2*math.Pi*f*tau))
}

// rhythmic makes Poisson trains whose rate follows the cosine of a diffusing
// phase, each neuron's own, so that Ĉ is a damped cosine.
func rhythmic(name string, rate, depth, frequency, coherence float64) process {
	amplitude := square(rate*depth) / 2
	p := process{name: name, rate: rate, probe: frequency}
	p.correlation = func(lag float64) float64 {
		return amplitude * math.Cos(2*math.Pi*frequency*lag) * math.Exp(-lag/coherence)
	}
	p.spectrum = func(f float64) float64 {
		return 1 + (lorentzian(amplitude, coherence, f-frequency)+lorentzian(amplitude, coherence, f+frequency))/2/rate
	}
	p.s0, p.tauC = p.spectrum(0), absoluteTimescale(p.correlation)
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		return func() (train []float64) {
			last, phase := 0.0, 2*math.Pi*rng.Float64()
			for _, t := range poissonTrain(rng, 2*rate, 0, duration, nil) {
				phase += 2*math.Pi*frequency*(t-last) + rng.NormFloat64()*math.Sqrt(2*(t-last)/coherence)
				if last = t; 2*rng.Float64() < 1+depth*math.Cos(phase) {
					train = append(train, t)
				}
			}
			return train
		}
	}
	return p
}

// bursty makes renewal trains whose intervals are a dead time plus an
// exponential of mean 4 ms (80% of them) or 120 ms.
func bursty(name string, dead float64) process {
	const dt = 1e-5
	shares, means := []float64{0.8, 0.2}, []float64{0.004, 0.12}
	rate := 1 / (dead + shares[0]*means[0] + shares[1]*means[1])
	// The renewal density, from the probabilities of waiting in either state.
	density, waiting, delay := make([]float64, int(2.2/dt)), slices.Clone(shares), int(math.Round(dead/dt))
	for k := delay; k < len(density); k++ {
		for j := range waiting {
			fired := -waiting[j] * math.Expm1(-dt/means[j])
			density[k] += fired / dt
			waiting[j] += shares[j]*(density[k-delay]+density[k-delay+1])/2*dt - fired
		}
	}
	p := process{name: name, rate: rate, probe: 100}
	p.correlation = func(lag float64) float64 { return rate * (density[int(lag/dt)] - rate) }
	p.spectrum = func(f float64) float64 {
		s := complex(0, 2*math.Pi*max(f, 1e-3))
		transform := cmplx.Exp(-s*complex(dead, 0)) * (0.8/(1+s*0.004) + 0.2/(1+s*0.12))
		return real((1 + transform) / (1 - transform))
	}
	p.s0, p.tauC = p.spectrum(0), absoluteTimescale(p.correlation)
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		return func() (train []float64) {
			for t := -1.0; t < duration; t += dead + rng.ExpFloat64()*means[int(rng.Float64()+shares[1])] {
				if t > 0 {
					train = append(train, t)
				}
			}
			return train
		}
	}
	return p
}

// superposed merges the spikes of two independent processes with equal neurons.
func superposed(name string, a, b process) process {
	p := process{name: name, rate: a.rate + b.rate, probe: a.probe}
	p.correlation = func(lag float64) float64 { return a.correlation(lag) + b.correlation(lag) }
	p.spectrum = func(f float64) float64 { return (a.rate*a.spectrum(f) + b.rate*b.spectrum(f)) / p.rate }
	p.s0, p.tauC = p.spectrum(0), absoluteTimescale(p.correlation)
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		first, second := a.trains(rng, duration), b.trains(rng, duration)
		return func() []float64 { return slices.Sorted(slices.Values(append(first(), second()...))) }
	}
	return p
}

// restamped moves a recording in time, and passes each time through a rounding.
func restamped(t *spikes.Trains, shift float64, round func(float64) float64) *spikes.Trains {
	t.Start, t.End = t.Start+shift, t.End+shift
	for k, time := range t.Times {
		t.Times[k] = round(time + shift)
	}
	return t
}

// sixDigits rounds a time between 100 s and 10,000 s as %g prints it.
func sixDigits(t float64) float64 {
	if t < 1000 {
		return math.Round(t*1000) / 1000
	}
	return math.Round(t*100) / 100
}

// trials draws the same neurons in trials that lie a second apart, and each start at 0.
func (p process) trials(seed uint64, neurons, n int, duration float64) (trials []*spikes.Trains) {
	whole := p.record(seed, neurons, float64(n)*(duration+1), 0)
	for k := range n {
		whole.Start, whole.Trial = 1+float64(k)*(duration+1), k+1
		t := Raster(whole, neurons, duration)
		t.Recorded = nil
		trials = append(trials, restamped(t, -t.Start, func(time float64) float64 { return time }))
	}
	return trials
}
