package compare

import (
	"encoding/json"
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
		s := analyzed(t, sharedWave(40, 0.8).record(1, recorded, 8, 0))
		got, q := compared(t, s, p).find(Synchrony), &s.Populations[0]
		if got.Verdict != Differs || !strings.Contains(got.Note, "mesoscopic") ||
			!(math.Abs(q.Depth.Value-0.8/math.Sqrt2) <= 3*q.Depth.StdErr && q.Depth.StdErr < 0.1) ||
			!(math.Abs(q.RhythmFrequency.Value-40) <= 0.5) { // the resolution of segments of 2 s
			t.Errorf("a deep rhythm in %d neurons: %+v, at %+v", recorded, got, q.RhythmFrequency)
		}
		if text, _ := json.Marshal(q); !strings.Contains(string(text), `"oscillation":{"frequency_hz":`) {
			t.Errorf("the JSON is %s", text)
		}
	}
}

func TestTheIntervalOfADepthHoldsTheTrueOne(t *testing.T) {
	const runs = 40
	for _, c := range []struct {
		process
		neurons int
		depth   float64
	}{{sharedWave(40, 0.8), 30, 0.8 / math.Sqrt2}, {poisson("Poisson", 5, 0), 20, 0}, {bursts, 10, 0}} {
		covered := 0
		for seed := range uint64(runs) {
			d := analyzed(t, c.record(seed, c.neurons, 2, 0)).Populations[0].Depth
			if d.Low <= c.depth && c.depth <= d.High {
				covered++
			}
		}
		if covered < 34 { // three standard deviations below 95%
			t.Errorf("%s: %d of %d", c.name, covered, runs)
		}
	}
}

func TestADriftIsNoRhythm(t *testing.T) {
	for seed := range uint64(4) {
		q := analyzed(t, switching("drift", 10, 0, 0.9, 2, 1).record(seed, 100, 20, 0)).Populations[0]
		if q.details.sustained || !math.IsNaN(q.RhythmFrequency.Value) {
			t.Errorf("a rhythm at %+v", q.RhythmFrequency)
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
		{poisson("sparse", 0.5, 0), 20, 20}, {gamma("clock-like", 10, 0, 400), 30, 4},
	} {
		p := predict(t, unconnected(c.neurons, c.rate, 0))
		for seed := range uint64(8) {
			s := analyzed(t, c.record(seed, c.neurons, c.duration, 0))
			if got := compared(t, s, p).find(Synchrony); got.Verdict == Differs ||
				!math.IsNaN(s.Populations[0].RhythmFrequency.Value) {
				t.Errorf("%s, %d × %g s: %+v", c.name, c.neurons, c.duration, got)
			}
		}
	}
}

func TestSynchronyUnderAClosureThatAssumesNone(t *testing.T) {
	record := func(p process) *Population { return &analyzed(t, p.record(1, 300, 10, 0)).Populations[0] }
	// The depths are 0, 0.42 and 0.64.
	steady, shallow, deep := record(poisson("", 20, 0)), record(sharedWave(40, 0.6)), record(sharedWave(40, 0.9))
	none := math.NaN()
	for _, c := range []struct {
		*Population
		state     theory.State
		predicted float64
		want      Verdict
		note      string
	}{
		{steady, theory.Unstable, none, Inconclusive, "show no oscillation"},
		{steady, theory.Marginal, 1, Agrees, "less synchrony than predicted"},
		{shallow, theory.Unstable, none, Differs, "the asynchronous state is unstable"},
		{shallow, theory.Stable, none, Inconclusive, "no spectrum"},
		{shallow, theory.Stable, 0.05, Differs, "far more than predicted"},
		{shallow, theory.Stable, 0.3, Agrees, ""},
		{deep, theory.Stable, none, Differs, "at 40.0 Hz"},
		{deep, theory.Stable, 0.64, Differs, "no such rhythm"},
		{deep, theory.Marginal, 3, Differs, "no such rhythm"},
	} {
		pair := newPairing(c.Population, &theory.Population{}, Tolerances{})
		pair.expected.Depth = c.predicted
		got := pair.asynchrony(&theory.Stability{State: c.state})
		if got.Verdict != c.want || !strings.Contains(got.Note, c.note) {
			t.Errorf("%s with a depth of %g: %+v, want %s with %q", c.state, c.predicted, got, c.want, c.note)
		}
	}
}

func TestTheMesoscopicClosureIsHeldToFrequencyAndDepth(t *testing.T) {
	deep := analyzed(t, sharedWave(40, 0.9).record(1, 300, 10, 0))
	steady := analyzed(t, poisson("", 20, 0).record(1, 300, 10, 0))
	for _, c := range []struct {
		*Statistics
		predicted        *theory.Oscillation
		depth, frequency Verdict
	}{
		{deep, &theory.Oscillation{Frequency: 41, Depth: 0.7}, Agrees, Agrees},
		{deep, &theory.Oscillation{Frequency: 20, Depth: 0.7}, Agrees, Differs},
		{deep, &theory.Oscillation{Frequency: 40, Depth: 1.3}, Differs, Agrees},
		{deep, nil, Differs, Inconclusive},
		{steady, &theory.Oscillation{Frequency: 40, Depth: 0.7}, Differs, Inconclusive},
		{steady, nil, Agrees, ""},
	} {
		p := predict(t, unconnected(300, 20, 0))
		p.Closure, p.Oscillation = theory.Mesoscopic, c.predicted
		got := make(map[Statistic]Verdict)
		for _, check := range compared(t, c.Statistics, p).Checks {
			got[check.Statistic] = check.Verdict
		}
		if got[Synchrony] != c.depth || got[RhythmFrequency] != c.frequency {
			t.Errorf("against %v: %v", c.predicted, got)
		}
	}
}
