package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func share(t *testing.T, m *models.Model, o Options) *theory.Prediction {
	t.Helper()
	p, err := PredictWith(t.Context(), m, theory.Mesoscopic, o)
	if err != nil || p.Status != theory.Converged {
		t.Fatalf("%+v, %v", p, err)
	}
	return p
}

// gamma returns a small network whose asynchronous state is stable, and that has a deep rhythm all the same.
func gamma() *models.Model {
	cell := models.Neuron{
		Kind: models.LIF, TauM: 0.02, TauS: 0.002, TauSInhibitory: 0.004, Refractory: 0.002, Threshold: 15, Reset: 5,
	}
	m := &models.Model{
		Run:         models.Run{Duration: 8, Step: 1e-4, Timing: models.Grid},
		Populations: []models.Population{{Name: "E", Size: 2000, Neuron: cell}, {Name: "I", Size: 500, Neuron: cell}},
	}
	for to := range m.Populations {
		m.Inputs = append(m.Inputs, models.Input{To: to, Kind: models.Constant, Mean: models.Value{Mean: 1.6}},
			models.Input{To: to, Kind: models.Poisson, Sources: 1, Rate: 1750, Weight: 0.48})
		for from, weight := range []float64{0.48, -2.88} {
			m.Projections = append(m.Projections, models.Projection{
				From: from, To: to, Rule: models.FixedIndegree, Indegree: m.Populations[from].Size / 10,
				Weight: models.Value{Mean: weight}, Delay: models.Value{Mean: 0.0015},
			})
		}
	}
	return m
}

// coarseGamma is a cheap version of gamma, for tests that need no true value.
func coarseGamma() *models.Model {
	m := gamma()
	m.Run.Step, m.Populations[0].Size, m.Populations[1].Size = 1e-3, 400, 100
	return m
}

// The network fires at 10.3 Hz with τ_c = 40 ± 3 ms, in a rhythm of 31 Hz whose depth is above 1. Independent neurons
// give 9.8 Hz and 16 ms. The limits are those within which the record calls a number good, or not wrong.
func TestAutoFindsTheRhythmOfASmallNetwork(t *testing.T) {
	p, err := PredictWith(t.Context(), gamma(), theory.Auto, Options{Seed: 1, Effort: 0.5})
	if err != nil || p.Closure != theory.Mesoscopic || p.Oscillation == nil {
		t.Fatalf("%+v, %v", p, err)
	}
	e, o := &p.Populations[0], p.Oscillation
	if !(math.Abs(e.Rate/10.3-1) < 0.05 && math.Abs(e.TauC-0.04) < 0.2*0.04+2*0.003) ||
		!(math.Abs(o.Frequency/31-1) < 0.1 && o.Depth > 1) {
		t.Errorf("%+v in the rhythm %+v", e.Statistics, o)
	}
}

// For a weakly coupled GLM network, linear response gives the population spectra, which do not enter the closed loop.
func TestTheClosedLoopHasTheSpectraOfLinearResponse(t *testing.T) {
	m := load(t, "glm-exp", "N_E=1600", "N_I=400", "run.step=0.2ms")
	linear, err := theory.Predict(t.Context(), m, theory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p := share(t, m, Options{Seed: 1})
	if p.Oscillation != nil || !(math.Abs(p.MeanRate/linear.MeanRate-1) < 0.02) {
		t.Errorf("%g Hz for %g, and the rhythm %+v", p.MeanRate, linear.MeanRate, p.Oscillation)
	}
	const seconds = 40 // at least, over all rounds
	for low := 2.0; low < 200; low *= 3 {
		const points = 100
		got, want := make([]float64, 2), make([]float64, 2)
		for k := range points {
			f := low * (1 + 2*(float64(k)+0.5)/points)
			for i := range got {
				got[i], want[i] = got[i]+p.PopulationSpectra(f, nil)[i], want[i]+linear.PopulationSpectra(f, nil)[i]
			}
		}
		for i := range got { // the sine window leaves two in three Fourier coefficients independent
			within(t, fmt.Sprint("the spectrum above ", low, " Hz"), got[i]/want[i], 1, 1/math.Sqrt(2*low*seconds*2/3))
		}
	}
	got, want := p.CountCorrelations(0.1)[1][1], linear.CountCorrelations(0.1)[1][1]
	within(t, "the variance of the count of I", (1+399*got)/(1+399*want), 1, math.Sqrt(2/(seconds/0.1*2/3)))
}

func TestSimulatedNeuronsGiveTheSameBitsOnAnyPathAndThreads(t *testing.T) {
	m := coarseGamma()
	var first string
	for i, path := range kernel.Supported() {
		t.Setenv("SPIKEFIELD_KERNEL", path.String())
		p := share(t, m, Options{Seed: 1, Threads: 1 + i, Effort: 0.02})
		got := fmt.Sprint(p.Populations[0].Statistics, p.Populations[1].StdErr, p.CrossSpectra(20), p.Stability)
		if i == 0 {
			first = got
		} else if got != first {
			t.Errorf("%s gives %s, and not %s", path, got, first)
		}
	}
}

func TestAnInterruptStopsTheClosedLoop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	after := 0
	o := Options{Threads: 1, Effort: 0.02, Progress: func(done, total float64) {
		if done > total/5 {
			after++
			cancel()
		}
	}}
	_, err := PredictWith(ctx, coarseGamma(), theory.Mesoscopic, o)
	if !errors.Is(err, context.Canceled) || after != 1 {
		t.Errorf("%v after %d more rounds", err, after)
	}
}

// whole hides all that a simulator has beyond theory.Simulator.
type whole struct{ theory.Simulator }

// The reference is the closed form of a GLM network.
func TestASimulatorOfWholeModelsServesMonteCarloAlone(t *testing.T) {
	o := theory.Options{
		Closure: theory.MonteCarlo, Simulator: whole{simulator{seed: 1}},
		Simulation: &theory.MonteCarloOptions{Effort: 0.1},
	}
	m := load(t, "glm-erf", "run.step=0.5ms")
	closed, err := theory.Predict(t.Context(), m, theory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p, err := theory.Predict(t.Context(), m, o)
	if err != nil || p.Status != theory.Converged || p.ShotNoise {
		t.Fatalf("%+v, %v", p, err)
	}
	got, want := &p.Populations[0], &closed.Populations[0]
	within(t, "rate", got.Rate, want.Rate, got.StdErr.Rate)
	within(t, "S(0)/ν", got.S0OverRate, want.S0OverRate, got.StdErr.S0OverRate)

	o.Closure = theory.Mesoscopic
	if _, err := theory.Predict(t.Context(), m, o); err == nil || !strings.Contains(err.Error(), "compare/montecarlo") {
		t.Errorf("mesoscopic gives %v", err)
	}
}
