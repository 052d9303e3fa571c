package estimate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/sim/spikes"
)

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x5eed)) }

func onePopulation(size int, duration float64) spikes.Header {
	return spikes.Header{Populations: []spikes.Population{{Name: "A", Size: size}}, End: duration}
}

const waveDepth = 0.9

// waves makes Poisson trains whose rate follows the cosine of a phase that diffuses, for each neuron
// on its own, and is forgotten in the time of coherence. Their window starts at 1 s.
func waves(neurons int, duration, rate, frequency, coherence float64) *spikes.Trains {
	rng, trains := newRandom(1), &spikes.Trains{Header: onePopulation(neurons, 1+duration)}
	trains.Start = 1
	last, phases := make([]float64, neurons), make([]float64, neurons)
	for i := range phases {
		phases[i] = 2 * math.Pi * rng.Float64()
	}
	candidates := 2 * rate * float64(neurons)
	for t := 1 + rng.ExpFloat64()/candidates; t < trains.End; t += rng.ExpFloat64() / candidates {
		i := rng.IntN(neurons)
		phases[i] += 2*math.Pi*frequency*(t-last[i]) + rng.NormFloat64()*math.Sqrt(2*(t-last[i])/coherence)
		if last[i] = t; 2*rng.Float64() < 1+waveDepth*math.Cos(phases[i]) {
			trains.Times, trains.Neurons = append(trains.Times, t), append(trains.Neurons, uint32(i))
		}
	}
	return trains
}

func measured(t *testing.T, trains *spikes.Trains) *Moments {
	t.Helper()
	m, err := Measure(t.Context(), []*spikes.Trains{trains}, Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	return m.Populations[0]
}

func TestCovariancesMatchTheirDefinition(t *testing.T) {
	const neurons = 3
	trains := waves(neurons, 3.2173, 300, 3, 0.02)
	m := measured(t, trains)
	at := 0
	for _, tier := range m.tiers(m.depth) {
		counts, means := [neurons][]float64{}, [neurons]float64{}
		for i := range counts {
			counts[i] = make([]float64, tier.bins+1)
		}
		for k, time := range trains.Times {
			if i := trains.Neurons[k]; time-trains.Start < float64(m.bins)*m.width {
				counts[i][int((time-trains.Start)/tier.width)]++
				means[i] += tier.width / (float64(m.bins) * m.width)
			}
		}
		for lag := tier.first; lag < tier.end; lag++ {
			sum := 0.0
			for i, x := range counts {
				for bin := range tier.bins - lag {
					sum += (x[bin] - means[i]) * (x[bin+lag] - means[i])
					if lag == 0 {
						sum -= x[bin]
					}
				}
			}
			want := sum / (neurons * float64(tier.bins-lag) * tier.width * tier.width)
			if got := m.covariance[at].value; !(math.Abs(got-want) <= 1e-6) {
				t.Errorf("lag %g s: the covariance is %g, want %g", float64(lag)*tier.width, got, want)
			}
			at++
		}
	}
}

// The usual window, of 3 to 6 periods, would take a tenth off this peak.
func TestABriefRhythmKeepsItsPeak(t *testing.T) {
	const rate, frequency, coherence = 40, 80, 0.025
	c := measured(t, waves(200, 50, rate, frequency, coherence)).Correlation()
	c.rings = nil // as when the recovery from a refractory period hides them
	// The spectrum has one Lorentzian at the frequency, and one at its negative.
	peak := rate * special.Square(waveDepth) / 2 * coherence * (1 + 1/(1+special.Square(4*math.Pi*frequency*coherence)))
	if e := c.SpectrumAt(frequency); !(math.Abs(e.Value-1-peak) <= 4*e.StdErr && e.StdErr <= 0.04*peak) {
		t.Errorf("the spectrum is %+v, want %g", e, 1+peak)
	}
}

func TestThePeriodOfARegularTrainIsNoGrid(t *testing.T) {
	regular, binned := &spikes.Trains{Header: onePopulation(1, 10)}, &spikes.Trains{Header: onePopulation(3, 10)}
	for k := 1; k < 290; k++ {
		regular.Times, regular.Neurons = append(regular.Times, 0.0341888*float64(k)), append(regular.Neurons, 0)
		binned.Times, binned.Neurons = append(binned.Times, 0.0003*float64(k)), append(binned.Neurons, uint32(k*k%7%3))
	}
	for want, trains := range map[float64]*spikes.Trains{0: regular, 0.0003: binned} {
		if c := findStamps([]*spikes.Trains{trains}); !(math.Abs(c.step-want) <= 1e-12) {
			t.Errorf("the grid is taken for %v s, want %v", c.step, want)
		}
	}
}
