package rhythm

import (
	"math"
	"math/rand/v2"
	"testing"
)

const rate = 10.0

// A line is an Ornstein–Uhlenbeck oscillation of the rate, whose spectrum is a pair of Lorentzians.
type line struct{ frequency, halfWidth, depth float64 }

func spectrumOf(lines ...line) Spectrum {
	s := Spectrum{Rate: rate, Edges: []float64{0}}
	for from := 0.0; from < 2*Highest; {
		to, power := from+max(0.5, 0.01*from), 0.0
		for _, l := range lines {
			for _, f := range []float64{l.frequency, -l.frequency} {
				share := (math.Atan((to-f)/l.halfWidth) - math.Atan((from-f)/l.halfWidth)) / math.Pi
				power += share * l.depth * l.depth * rate * rate / 2
			}
		}
		s.Edges, s.Shared, from = append(s.Edges, to), append(s.Shared, power/(to-from)), to
	}
	return s
}

func TestFind(t *testing.T) {
	var pulses []line // all harmonics are as strong as the fundamental
	for k := 1.0; k*31 < Highest; k++ {
		pulses = append(pulses, line{31 * k, 0.05, math.Sqrt2})
	}
	nan := math.NaN()
	for name, c := range map[string]struct {
		lines     []line
		frequency float64
		sustained bool
	}{
		"a sine":                   {[]line{{40, 0.01, 0.7}}, 40, true},
		"a shallow sine":           {[]line{{40, 0.01, 0.1}}, 40, false},
		"a broad peak":             {[]line{{180, 15, 0.9}}, 180, true},
		"pulses":                   {pulses, 31, true},
		"a stronger harmonic":      {[]line{{20, 0.1, 1}, {40, 0.1, 1.1}}, 20, true},
		"a faint slow peak":        {[]line{{3, 0.1, 0.2}, {60, 2, 1}}, 60, true},
		"an echo beside a hump":    {[]line{{100, 60, 0.7}, {670, 20, 0.2}}, nan, false},
		"a drift":                  {[]line{{0, 0.5, 2}}, nan, false},
		"a drift and a faint peak": {[]line{{0, 0.2, 1}, {60, 1, 0.2}}, 60, false},
		"irregular bursts":         {[]line{{0, 10, 2}}, nan, false},
		"nothing":                  {nil, nan, false},
	} {
		got, variance := Find(spectrumOf(c.lines...)), 0.0
		for _, l := range c.lines {
			below := math.Atan((Highest-l.frequency)/l.halfWidth) + math.Atan((Highest+l.frequency)/l.halfWidth)
			variance += l.depth * l.depth * below / math.Pi
		}
		// A band is 0.5 Hz or 1% wide.
		depthIsRight := math.Abs(got.Depth-math.Sqrt(variance)) <= 1e-3*math.Sqrt(variance)
		frequencyIsRight := math.Abs(got.Frequency-c.frequency) <= max(0.25, 0.005*c.frequency) ||
			math.IsNaN(got.Frequency) && math.IsNaN(c.frequency)
		if !depthIsRight || !frequencyIsRight || got.Sustained != c.sustained {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if got := Find(Spectrum{}); !math.IsNaN(got.Depth) || !math.IsNaN(got.Frequency) || got.Sustained {
		t.Errorf("a silent population: %+v", got)
	}
}

// estimated returns a spectrum as a periodogram of some neurons would give it.
func estimated(s Spectrum, neurons, duration float64, random *rand.Rand) Spectrum {
	s.Duration = duration
	for k, y := range s.Shared {
		n, sum := max(1, math.Round(duration*(s.Edges[k+1]-s.Edges[k]))), 0.0
		for range int(n) {
			sum += random.ExpFloat64()
		}
		s.Shared[k], s.Floor = (y+rate/neurons)*sum/n-rate/neurons, append(s.Floor, rate/neurons)
	}
	return s
}

func TestNoiseMakesNoPeakAndTheErrorOfAFrequencyHolds(t *testing.T) {
	const runs = 100
	random, covered := rand.New(rand.NewPCG(1, 2)), 0
	for range runs {
		if got := Find(estimated(spectrumOf(), 5, 2, random)); !math.IsNaN(got.Frequency) || got.Sustained {
			t.Errorf("five independent neurons: %+v", got)
		}
		got := Find(estimated(spectrumOf(line{60, 5, 1}), 200, 8, random))
		if math.Abs(got.Frequency-60) <= 1.96*got.FrequencyStdErr {
			covered++
		}
	}
	if covered < 88 { // three standard deviations below 95
		t.Errorf("the interval holds the frequency in %d of %d runs", covered, runs)
	}
}
