package compare

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/sim/spikes"
)

// poissonWithRate draws Poisson neurons whose rate, of at most 100 Hz, depends on the neuron and the time.
func poissonWithRate(seed uint64, neurons int, duration float64, rate func(int, float64) float64) *spikes.Trains {
	rng, trains := newRandom(seed), make([][]float64, neurons)
	for i := range trains {
		for _, t := range poissonTrain(rng, 100, 0, duration, nil) {
			if 100*rng.Float64() < rate(i, t) {
				trains[i] = append(trains[i], t)
			}
		}
	}
	return merge(spikes.Header{Populations: []spikes.Population{{Name: "E", Size: neurons}}, End: duration}, trains)
}

// A gamma process of order k has LV = 3/(2k + 1).
func TestLocalVariationOfGammaProcesses(t *testing.T) {
	for _, order := range []int{1, 4} {
		p := gamma("gamma", 20, 5, order)
		one, other := analyzed(t, p.record(1, 50, 20, 0)), analyzed(t, p.record(2, 50, 20, 0))
		near(t, "one network", one.Populations[0].Number(statistic.MeanLV), 3/float64(2*order+1))
		pooled, err := Pool(one, other)
		lv := func(s *Statistics) float64 { return s.Populations[0].Number(statistic.MeanLV).Value }
		if mean := (lv(one) + lv(other)) / 2; err != nil || !(math.Abs(lv(pooled)-mean) < 1e-3) {
			t.Errorf("pooled: %v, %v, want %g", pooled, err, mean)
		}
	}
}

// In each 100 ms all neurons fire at 20 ± gain Hz, with one sign for all. Two counts then have the covariance
// (0.1 s · gain)², and one has that variance and 2 more. Of 100 intervals, 95 ± 2.2 should hold the truth.
func TestIntervalsOfTheCountCorrelationHoldTheTruth(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1")
	}
	for _, c := range []struct{ gain, spread float64 }{{0, 0}, {10, 0}, {10, 9}} {
		truth, held := c.gain*c.gain/(200+c.gain*c.gain+c.spread*c.spread/3), 0
		for seed := range uint64(100) {
			rng, signs, gains := newRandom(1000+seed), make([]float64, 101), make([]float64, 16)
			for k := range signs {
				signs[k] = float64(2*rng.IntN(2) - 1)
			}
			for i := range gains {
				gains[i] = c.gain + c.spread*(2*rng.Float64()-1)
			}
			rate := func(i int, t float64) float64 { return 20 + gains[i]*signs[int(10*t)] }
			trains := poissonWithRate(seed, len(gains), 10, rate)
			if e := measured(t, trains).CountCorrelation(); e.Low <= truth && truth <= e.High {
				held++
			}
		}
		if t.Log(c, held); held < 88 {
			t.Errorf("%+v: %d of 100 intervals hold the truth", c, held)
		}
	}
}

func TestARateThatIsNotStationaryIsNoted(t *testing.T) {
	between := func(from, to, inside, outside float64) func(int, float64) float64 {
		return func(_ int, t float64) float64 {
			if from <= t && t < to {
				return inside
			}
			return outside
		}
	}
	for want, rate := range map[string]func(int, float64) float64{
		"from about 0 s to 1 s": between(0, 1, 1, 70), "from about 6 s to 9 s": between(6, 9, 15, 10),
		"it moves from": func(_ int, t float64) float64 { return 5 + t/2 },
		"steady":        between(0, 0, 0, 10),
		"rhythm":        func(_ int, t float64) float64 { return 20 + 20*math.Sin(5*t) },
	} {
		notes := strings.Join(analyzed(t, poissonWithRate(1, 100, 16, rate)).Populations[0].Notes, "\n")
		if isNoted := strings.Contains(notes, estimate.NotStationary); isNoted != strings.Contains(want, " ") ||
			isNoted && !strings.Contains(notes, want) {
			t.Errorf("%s: %s", want, notes)
		}
	}
}
