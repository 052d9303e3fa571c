package compare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/sim/spikes"
)

func hasNote(notes []string, text string) bool {
	return strings.Contains(strings.Join(notes, " "), text)
}

// withDeadTime drops each spike that follows the last one kept too closely.
func withDeadTime(p process, dead float64) process {
	trains := p.trains
	p.trains = func(rng *rand.Rand, duration float64) func() []float64 {
		next := trains(rng, duration)
		return func() (kept []float64) {
			for _, t := range next() {
				if len(kept) == 0 || t-kept[len(kept)-1] >= dead {
					kept = append(kept, t)
				}
			}
			return kept
		}
	}
	return p
}

// sharedWave makes Poisson trains of 20 Hz whose rate follows one cosine.
func sharedWave(frequency, amplitude float64) process {
	return process{trains: func(rng *rand.Rand, duration float64) func() []float64 {
		return func() []float64 {
			return slices.DeleteFunc(poissonTrain(rng, 40, 0, duration, nil), func(t float64) bool {
				return 2*rng.Float64() > 1+amplitude*math.Cos(2*math.Pi*frequency*t)
			})
		}
	}}
}

func TestARhythmKeepsItsPeakAndItsArea(t *testing.T) {
	p := analyzed(t, rhythm80.record(1, 400, 50, 0)).Populations[0]
	near(t, "τc", p.TauC, 0.0637)
	at := slices.Index(p.Spectrum.X, 80)
	if at < 0 || p.details.spectrum[at].StdErr > 0.02 || p.TauC.StdErr > 0.004 {
		t.Fatalf("80 Hz is point %d of the spectrum, and τc is %+v", at, p.TauC)
	}
	near(t, "the spectrum at 80 Hz", public(p.details.spectrum[at]), 1.405)
	follows(t, "spectrum", p.Spectrum, func(k int) float64 { return rhythm80.spectrum(p.Spectrum.X[k]) })

	// A network in which the rhythm is too weak to be seen has coarser lags.
	weak := analyzed(t, equalPoisson.record(1, 400, 50, 0))
	pooled, err := Pool(weak, &Statistics{Networks: 1, Populations: []Population{p}})
	if err != nil {
		t.Fatal(err)
	}
	if peak := slices.Max(pooled.Populations[0].Spectrum.Y); !(math.Abs(peak-1.2025) <= 4*0.01) {
		t.Errorf("the pooled peak is %g, want 1.2025", peak)
	}
}

func TestAnyRefractoryPeriodGivesTheAutocorrelationAtZero(t *testing.T) {
	if !(math.Abs(bursts.tauC-0.0774) <= 2e-4) || !(math.Abs(bursts.s0-6.35) <= 0.01) {
		t.Errorf("the closed forms give τc = %g and S(0)/ν = %g", bursts.tauC, bursts.s0)
	}
	for _, dead := range []float64{2e-5, 3e-4, 1e-3, 4e-3} {
		process := bursty("", dead)
		p := analyzed(t, process.record(1, 100, 20, 0)).Populations[0]
		near(t, fmt.Sprintf("τc at a dead time of %g s", dead), p.TauC, process.tauC)
		if !(math.Abs(p.DeadTime-dead) <= 1e-6) || p.TauC.StdErr > 0.03*process.tauC || !hasNote(p.Notes, "dead time") {
			t.Errorf("a dead time of %g s is taken for %g s, with τc %+v and the notes %q", dead, p.DeadTime, p.TauC,
				p.Notes)
		}
	}
}

// LIF neurons under strong input rarely fire again at once, and then often. The correlation thus leaps from a trough
// to a peak. Here an interval is log-normal, and in three cases of four an exponential pause is added.
func TestATroughBesideASteepPeakKeepsItsSign(t *testing.T) {
	const dt, steps, paused, pause = 5e-5, 4000, 0.75, 0.12
	quick := distuv.LogNormal{Mu: math.Log(0.008), Sigma: 0.15}
	rate := 1 / (quick.Mean() + paused*pause)
	intervals, density, waiting := make([]float64, steps), make([]float64, steps), 0.0
	for k := 1; k < steps; k++ {
		mass := quick.CDF((float64(k)+0.5)*dt) - quick.CDF((float64(k)-0.5)*dt)
		ends := (waiting + paused*mass/2) * -math.Expm1(-dt/pause)
		intervals[k], waiting = (1-paused)*mass+ends, waiting+paused*mass-ends
		density[k] = intervals[k] / dt
		for j := 1; j < k; j++ {
			density[k] += intervals[j] * density[k-j]
		}
	}
	tauC := 0.0
	for k, d := range density {
		tauC += math.Abs(d/rate-1) * dt * min(1, float64(k)+0.5)
	}
	renewal := process{trains: func(rng *rand.Rand, duration float64) func() []float64 {
		return func() (train []float64) {
			for at := -1.0; at < duration; at += math.Exp(quick.Mu + quick.Sigma*rng.NormFloat64()) {
				if at > 0 {
					train = append(train, at)
				}
				if rng.Float64() < paused {
					at += pause * rng.ExpFloat64()
				}
			}
			return train
		}
	}}
	near(t, "τc", analyzed(t, renewal.record(1, 4000, 20, 0)).Populations[0].TauC, tauC)
}

// Bursts leave a large correlation at the lag where the bins widen, and the cosine turns fast there.
func TestTheSpectrumOfBurstsIsRightWhereBinsWiden(t *testing.T) {
	c := measured(t, bursts.record(1, 400, 50, 0)).Correlation()
	for _, f := range []float64{60, 100, 120, 150} {
		// The band would allow for a bias, so this takes the noise alone: that of a mean over about f/9 hertz.
		if e := c.SpectrumAt(f); !(math.Abs(e.Value/bursts.spectrum(f)-1) <= 4*math.Sqrt(2/(400*50*f/9))) {
			t.Errorf("at %g Hz the spectrum is %+v, want %g", f, e, bursts.spectrum(f))
		}
	}
}

func TestADeadTimeWithinOneStepWidensTheTimescale(t *testing.T) {
	process := bursty("", 4e-4)
	p := analyzed(t, process.record(1, 100, 20, 1e-3)).Populations[0]
	if !hasNote(p.Notes, "too short to measure") || !(p.TauC.Low < process.tauC && process.tauC < p.TauC.High) {
		t.Errorf("τc is %+v, want %g; the notes are %q", p.TauC, process.tauC, p.Notes)
	}
}

func TestTheFittedTimescaleStartsBeyondTheDeadTime(t *testing.T) {
	p := analyzed(t, withDeadTime(switching("", 10, 0, 0.9, 0.1, 0), 0.008).record(1, 40, 300, 0)).Populations[0]
	near(t, "τfit", p.TauFit, 0.1)
	if !(math.Abs(p.TauFitFrom-0.016) <= 1e-4) {
		t.Errorf("the fit starts at %g s", p.TauFitFrom)
	}
	covering := 0
	for _, n := range p.Neurons {
		if n.TauFit.Low < 0.1 && 0.1 < n.TauFit.High {
			covering++
		}
	}
	if covering < 33 || len(p.TauFitDensity.X) == 0 { // 0.1% of binomial draws with p = 0.95 lie below
		t.Errorf("the intervals of %d of 40 neurons hold their timescale", covering)
	}
	poisson := analyzed(t, spreadPoisson.record(1, 300, 50, 0)).Populations[0]
	if !math.IsNaN(poisson.TauFit.Value) || !math.IsNaN(poisson.DeadTime) || len(poisson.Notes) != 1 {
		t.Errorf("Poisson trains have τfit %+v and the notes %q", poisson.TauFit, poisson.Notes)
	}
}

func TestStampsMakeNoCorrelation(t *testing.T) {
	float32s := func(t float64) float64 { return float64(float32(t)) }
	to := func(step float64) func(float64) float64 {
		return func(t float64) float64 { return math.Round(t/step) * step }
	}
	frames := func(t float64) float64 { return to(1e-4)(to(1 / 29.97)(t)) }
	for _, c := range []struct {
		shift, stated, want float64
		round               func(float64) float64
	}{
		{980, 0, 0.01, sixDigits}, {16360, 0, 1.0 / 512, float32s}, {0, 1e-4, 1e-3, to(1e-3)},
		{0, 0, 0.1, to(0.1)}, {0, 0, 1 / 29.97, frames},
	} {
		trains := restamped(poisson("", 20, 0).record(1, 100, 40, 0), c.shift, c.round)
		trains.Step = c.stated
		s := analyzed(t, trains)
		if p := s.Populations[0]; !(math.Abs(s.Resolution/c.want-1) <= 1e-5) || len(s.Notes) != 1 ||
			!math.IsNaN(p.TauC.Value) || !math.IsNaN(p.TauFit.Value) || !math.IsNaN(p.DeadTime) {
			t.Errorf("stamps of %g s are taken for %g s, with τc %g and the notes %q %q",
				c.want, s.Resolution, p.TauC.Value, s.Notes, p.Notes)
		}
	}

	// Binned data hold a neuron once in a step at most.
	binned := poisson("", 20, 0).record(1, 1, 2000, 1e-3)
	binned.Times = slices.Compact(binned.Times)
	binned.Neurons = binned.Neurons[:len(binned.Times)]
	if p := analyzed(t, binned).Populations[0]; !math.IsNaN(p.TauC.Value) || !hasNote(p.Notes, "binned data") {
		t.Errorf("binned Poisson trains have τc %g and the notes %q", p.TauC.Value, p.Notes)
	}
}

func TestThePopulationSpectrumHasNoAliases(t *testing.T) {
	for _, step := range []float64{0, 1e-4, 1.0 / 30000} {
		for _, frequency := range []float64{625, 1500, 4400} {
			c := analyzed(t, sharedWave(frequency, 0.8).record(1, 100, 4, step)).Populations[0].PopulationSpectrum
			peak, area := c.X[floats.MaxIdx(c.Y)], 0.0
			for k, f := range c.X {
				if math.Abs(f-frequency) < 150 {
					area += (c.Y[k] - 1) * (c.Edges[k+1] - c.Edges[k])
				} else if c.Low[k] > 3 {
					t.Errorf("step %g: a rhythm of %g Hz has a false peak at %g Hz", step, frequency, f)
				}
			}
			// The line holds N ν depth²/4, less what rounding takes. Its noise is that of 8,000 spikes.
			want := 320.0
			if x := math.Pi * frequency * step; x > 0 {
				want *= square(math.Sin(x) / x)
			}
			if !(math.Abs(peak-frequency) <= 1) || !(math.Abs(area-want) <= 4*math.Sqrt(2*want/2+300/2)) {
				t.Errorf("step %g: a rhythm of %g Hz peaks at %g Hz with the area %g, want %g", step, frequency, peak,
					area, want)
			}
		}
	}
}

func analyzedTrials(t *testing.T, all []*spikes.Trains) *Statistics {
	t.Helper()
	var trials []Trial
	for _, trains := range all {
		trials = append(trials, Trial{Trains: trains})
	}
	s, err := AnalyzeTrials(t.Context(), trials, 1)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTrialsGiveTheFanoFactorAndNoFalseNote(t *testing.T) {
	for _, n := range []int{2, 5, 40} {
		const duration, tau = 1.5, 0.05
		process := switching("", 10, 0, 0.8, tau, 0)
		s := analyzedTrials(t, process.trials(1, 2000/n, n, duration))
		p := s.Populations[0]
		near(t, "Fano factor", p.FanoAcrossTrials, 1+(process.s0-1)*(1-tau/duration))
		near(t, "rate", p.Rate, 10)
		near(t, "rate spread", p.RateSD, 0)
		near(t, "τc", p.TauC, tau)
		follows(t, "trial average", p.TrialRate, func(int) float64 { return 10 })
		if s.Networks != 1 || s.Trials != n || len(p.Notes) > 0 {
			t.Errorf("%d trials count as %d of %d networks, with the notes %q", n, s.Trials, s.Networks, p.Notes)
		}
	}
}

// thinned keeps each spike with a probability that depends on its trial, neuron and time.
func thinned(trials []*spikes.Trains, keep func(trial int, neuron uint32, time float64) float64) []*spikes.Trains {
	rng := newRandom(7)
	for k, t := range trials {
		kept := &spikes.Trains{Header: t.Header}
		for i, time := range t.Times {
			if rng.Float64() < keep(k, t.Neurons[i], time) {
				kept.Times, kept.Neurons = append(kept.Times, time), append(kept.Neurons, t.Neurons[i])
			}
		}
		trials[k] = kept
	}
	return trials
}

func TestAStimulusADriftAndUnequalTrialsShow(t *testing.T) {
	steady := poisson("", 40, 0)
	pulse := thinned(steady.trials(1, 30, 20, 1), func(_ int, _ uint32, time float64) float64 {
		return 0.25 + 0.75*math.Exp(-square((time-0.4)/0.02))
	})
	p := analyzedTrials(t, pulse).Populations[0]
	if peak := p.TrialRate.X[floats.MaxIdx(p.TrialRate.Y)]; !hasNote(p.Notes, "stimulus") ||
		!(math.Abs(peak-0.4) <= 0.02) {
		t.Errorf("the trial average peaks at %g s, with the notes %q", peak, p.Notes)
	}

	fading := thinned(steady.trials(1, 20, 1, 100), func(_ int, neuron uint32, time float64) float64 {
		return 1 - float64(neuron/17)*time/120
	})
	p = analyzedTrials(t, fading).Populations[0]
	if !hasNote(p.Notes, "3 of 20 neurons drifts") || !p.Neurons[19].Drifts {
		t.Errorf("the notes are %q", p.Notes)
	}

	// Rates of 10, 20 and 30 Hz have a standard error of 10/√3.
	gains := thinned(steady.trials(1, 100, 3, 2), func(k int, _ uint32, _ float64) float64 { return float64(k+1) / 4 })
	if p = analyzedTrials(t, gains).Populations[0]; !(math.Abs(p.Rate.StdErr-5.77) <= 0.5) ||
		!math.IsNaN(p.TauC.Value) {
		t.Errorf("the rate is %+v, and τc %g", p.Rate, p.TauC.Value)
	}
}
