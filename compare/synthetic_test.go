package compare

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/sim/spikes"
)

// A process makes stationary spike trains whose statistics are known. An
// undefined one is NaN.
type process struct {
	name                   string
	rate, rateSD, s0, tauC float64
	// trains returns a function that draws one neuron after the other.
	trains func(rng *rand.Rand, duration float64) func() []float64

	correlation func(lag float64) float64 // Ĉ
	spectrum    func(f float64) float64   // S/ν
	probe       float64                   // the frequency at which the spectrum is hardest to measure
}

// spreadRate draws uniformly, with the given mean and SD.
func spreadRate(rng *rand.Rand, rate, sd float64) float64 {
	return rate + sd*math.Sqrt(12)*(rng.Float64()-0.5)
}

func poissonTrain(rng *rand.Rand, rate, from, to float64, train []float64) []float64 {
	for t := from + rng.ExpFloat64()/rate; t < to; t += rng.ExpFloat64() / rate {
		train = append(train, t)
	}
	return train
}

func poisson(name string, rate, sd float64) process {
	p := process{name: name, rate: rate, rateSD: sd, s0: 1, tauC: math.NaN(), probe: 10}
	p.correlation, p.spectrum = func(float64) float64 { return 0 }, func(float64) float64 { return 1 }
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		return func() []float64 { return poissonTrain(rng, spreadRate(rng, rate, sd), 0, duration, nil) }
	}
	return p
}

// gammaCorrelation is Ĉ(τ) of a gamma process of whole order: a Poisson
// process of which every order-th event is kept.
func gammaCorrelation(rate float64, order int, lag float64) float64 {
	k, sum := float64(order), 0.0
	for j := 1.0; j < k; j++ {
		sin, cos := math.Sincos(2 * math.Pi * j / k)
		if decay := k * rate * lag * (1 - cos); decay < 50 {
			sum += math.Exp(-decay) * math.Cos(2*math.Pi*j/k+k*rate*lag*sin)
		}
	}
	return rate * rate * sum
}

func gamma(name string, rate, sd float64, order int) process {
	const nodes, steps = 20, 4000
	k := float64(order)
	overNeurons := func(of func(rate float64) float64) (mean float64) {
		if sd == 0 {
			return of(rate)
		}
		for node := range nodes {
			mean += of(rate+sd*math.Sqrt(12)*((float64(node)+0.5)/nodes-0.5)) / nodes
		}
		return mean
	}
	p := process{name: name, rate: rate, rateSD: sd, s0: 1 / k, probe: rate}
	p.correlation = func(lag float64) float64 {
		return overNeurons(func(r float64) float64 { return gammaCorrelation(r, order, lag) })
	}
	p.spectrum = func(f float64) float64 {
		return overNeurons(func(r float64) float64 {
			transform := cmplx.Pow(complex(1, 2*math.Pi*f/(k*r)), complex(-k, 0))
			return r / rate * real((1+transform)/(1-transform))
		})
	}
	for step, dt := 0.5, k/rate/steps*4; step < steps; step++ {
		p.tauC += math.Abs(p.correlation(step*dt)) * dt / (rate*rate + sd*sd)
	}
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		return func() (train []float64) {
			interval := distuv.Gamma{Alpha: k, Beta: k * spreadRate(rng, rate, sd), Src: rng}
			first := interval
			first.Alpha = float64(1 + rng.IntN(order))
			for t := first.Rand(); t < duration; t += interval.Rand() {
				train = append(train, t)
			}
			return train
		}
	}
	return p
}

// switching makes Poisson trains whose rate jumps between (1 ± depth) times
// the neuron's own, so that Ĉ decays as exp(−τ/tau). The given share of the
// neurons all jump together.
func switching(name string, rate, sd, depth, tau, shared float64) process {
	amplitude := depth * depth * (rate*rate + sd*sd)
	p := process{name: name, rate: rate, rateSD: sd, s0: 1 + 2*tau*amplitude/rate, tauC: tau}
	p.correlation = func(lag float64) float64 { return amplitude * math.Exp(-lag/tau) }
	p.spectrum, p.probe = func(f float64) float64 { return 1 + lorentzian(amplitude, tau, f)/rate }, 1/(2*math.Pi*tau)
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		draw := func() ([]float64, float64) {
			return append(poissonTrain(rng, 0.5/tau, 0, duration, nil), duration), float64(2*rng.IntN(2) - 1)
		}
		commonJumps, commonSign := draw()
		return func() (train []float64) {
			jumps, sign := commonJumps, commonSign
			if rng.Float64() >= shared {
				jumps, sign = draw()
			}
			own, from := spreadRate(rng, rate, sd), 0.0
			for _, to := range jumps {
				train = poissonTrain(rng, own*(1+sign*depth), from, to, train)
				from, sign = to, -sign
			}
			return train
		}
	}
	return p
}

// record draws one population in a window that starts at 1 s. A positive step
// moves each spike up to the grid.
func (p process) record(seed uint64, neurons int, duration, step float64) *spikes.Trains {
	next := p.trains(rand.New(rand.NewPCG(seed, uint64(neurons))), duration)
	trains := make([][]float64, neurons)
	for i := range trains {
		trains[i] = next()
		for k, t := range trains[i] {
			if trains[i][k] = 1 + t; step > 0 {
				trains[i][k] = math.Ceil((1+t)/step) * step
			}
		}
	}
	return merge(spikes.Header{
		Populations: []spikes.Population{{Name: "A", Size: neurons}}, Start: 1, End: 1 + duration, Step: step,
	}, trains)
}

// merge sorts the trains by time, through buckets that hold a few spikes each.
func merge(h spikes.Header, trains [][]float64) *spikes.Trains {
	type spike struct {
		time   float64
		neuron uint32
	}
	total := 0
	for _, train := range trains {
		total += len(train)
	}
	ends := make([]int, total/4+3)
	bucket := func(t float64) int { return int(min(1, max(0, (t-h.Start)/(h.End-h.Start))) * float64(total/4)) }
	for _, train := range trains {
		for _, t := range train {
			ends[bucket(t)+1]++
		}
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	all := make([]spike, total)
	for neuron, train := range trains {
		for _, t := range train {
			all[ends[bucket(t)]] = spike{t, uint32(neuron)}
			ends[bucket(t)]++
		}
	}
	from := 0
	for _, to := range ends {
		slices.SortStableFunc(all[from:to], func(a, b spike) int { return cmp.Compare(a.time, b.time) })
		from = to
	}
	t := &spikes.Trains{Header: h, Times: make([]float64, total), Neurons: make([]uint32, total)}
	for i, s := range all {
		t.Times[i], t.Neurons[i] = s.time, s.neuron
	}
	return t
}

func analyzed(t testing.TB, trains *spikes.Trains) *Statistics {
	t.Helper()
	s, err := Analyze(context.Background(), trains, 1)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x5eed)) }

// near fails unless the truth lies within four standard errors.
func near(t *testing.T, name string, e Estimate, truth float64) {
	t.Helper()
	if !(math.Abs(e.Value-truth) <= 4*e.StdErr) {
		t.Errorf("%s is %g ± %g, want %g", name, e.Value, e.StdErr, truth)
	}
}

// follows fails unless the band holds the truth at most points, and twice the
// band at nearly all.
func follows(t *testing.T, name string, c Curve, truth func(k int) float64) {
	t.Helper()
	outside, far := 0.0, 0.0
	for k, y := range c.Y {
		miss := math.Abs(y-truth(k)) / max(c.High[k]-y, y-c.Low[k])
		if !(miss <= 1) {
			outside++
		}
		if !(miss <= 2) {
			far++
		}
	}
	if n := float64(len(c.Y)); n == 0 || outside > 0.25*n || far > 0.02*n {
		t.Errorf("%s: of %g points, %g miss the truth and %g miss it by twice the band", name, n, outside, far)
	}
}

// measured returns the moments of a recording of one population, without the two parts that take longest.
func measured(t *testing.T, trials ...*spikes.Trains) *estimate.Moments {
	t.Helper()
	m, err := estimate.Measure(t.Context(), trials,
		estimate.Options{Threads: 1, NoNeuronFits: true, NoPeriodogram: true})
	if err != nil {
		t.Fatal(err)
	}
	whole, err := m.Populations[0].Whole()
	if err != nil {
		t.Fatal(err)
	}
	return whole
}
