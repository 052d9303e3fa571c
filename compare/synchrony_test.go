package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/theory"
)

func TestSynchronyGoesByTheDepthOfARhythmAndNotByItsHeight(t *testing.T) {
	const size = 2000
	p := predict(t, unconnected(size, 20, 0))
	shallow := analyzed(t, sharedWave(40, 0.1).record(1, size, 8, 0))
	if peak := slices.Max(shallow.Populations[0].PopulationSpectrum.Y); peak < 50 {
		t.Fatalf("the shallow rhythm has a peak of only %g", peak)
	}
	if got := compared(t, shallow, p).find(Synchrony); got.Verdict != Agrees {
		t.Errorf("a rhythm with an SD of 7%% of the rate: %+v", got)
	}

	// A sample of the neurons shows the same depth, the amplitude over √2, under a lower peak.
	for _, recorded := range []int{size, 100} {
		got := compared(t, analyzed(t, sharedWave(40, 0.8).record(1, recorded, 8, 0)), p).find(Synchrony)
		var percent, from, to float64
		_, text, _ := strings.Cut(got.Note, "fluctuates by ")
		if _, err := fmt.Sscanf(text, "%g%% of its mean between %g and %g Hz", &percent, &from, &to); err != nil ||
			got.Verdict != Differs || from > 40 || to < 40 ||
			!(math.Abs(percent-80/math.Sqrt2) <= 1+400/math.Sqrt(float64(recorded)*20*8)) {
			t.Errorf("a deep rhythm in %d neurons: %+v", recorded, got)
		}
	}
}

func TestIndependentNeuronsAreNotSynchronous(t *testing.T) {
	for _, c := range []struct {
		process
		neurons  int
		duration float64
	}{
		{equalPoisson, 1, 20}, {equalPoisson, 20, 0.5}, {bursts, 5, 3}, {rhythm80, 30, 4},
		{gamma("clock-like", 10, 0, 400), 30, 4},
	} {
		p := predict(t, unconnected(c.neurons, c.rate, 0))
		for seed := range uint64(8) {
			s := analyzed(t, c.record(seed, c.neurons, c.duration, 0))
			if got := compared(t, s, p).find(Synchrony); got.Verdict == Differs {
				t.Errorf("%s, %d × %g s: %+v", c.name, c.neurons, c.duration, got)
			}
		}
	}
}

func TestSynchronyDependsOnTheStability(t *testing.T) {
	const size = 300
	steady, deep := poisson("", 20, 0), sharedWave(40, 0.9) // an SD of 64% of the rate
	for _, c := range []struct {
		process
		state  theory.State
		growth float64
		peak   float64 // of the predicted spectrum; 0 for none
		want   Verdict
		note   string
	}{
		{steady, theory.Unstable, 50, 0, Inconclusive, "show no oscillation"},
		{deep, theory.Unstable, 50, 0, Differs, "the asynchronous state is unstable"},
		{deep, theory.Stable, -50, 0, Inconclusive, "no spectrum"},
		{deep, theory.Stable, -50, 1e5, Agrees, ""},
		{steady, theory.Marginal, 2, 1e5, Agrees, "less synchrony than predicted"},
		{deep, theory.Marginal, 2, 1e5, Inconclusive, "edge of stability"},
		{deep, theory.Marginal, -2, 1e5, Agrees, ""},
	} {
		s := analyzed(t, c.record(1, size, 10, 0))
		pair := newPairing(&s.Populations[0], &theory.Population{}, Tolerances{})
		if c.peak > 0 {
			pair.summed = newSampledSpectrum([]float64{0, 1000}, []float64{c.peak, c.peak})
		}
		got := pair.synchrony(&theory.Stability{State: c.state, Frequency: 43, Growth: c.growth})
		if got.Verdict != c.want || !strings.Contains(got.Note, c.note) {
			t.Errorf("%s with a peak of %g: %+v, want %s with %q", c.state, c.peak, got, c.want, c.note)
		}
	}
}
