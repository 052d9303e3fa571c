package theory

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/theory/internal/numtest"
)

var allToAll = numtest.AllToAll

// On the boundary of stability tan(ω·delay) = −ωτ_m and gain² = 1 + ω²τ_m².
func TestDelayedInhibitionHasItsClosedFormMode(t *testing.T) {
	const tau, delay = 0.02, 0.01
	omega := math.Pi / 2 / delay
	for range 50 {
		omega = (math.Pi - math.Atan(omega*tau)) / delay
	}
	critical := math.Hypot(1, omega*tau)
	for factor, want := range map[float64]State{0.3: Stable, 0.8: Stable, 1: Marginal, 1.2: Unstable, 5: Unstable} {
		p := solved(t, allToAll(factor*critical, delay), "")
		stability, name := p.Stability, fmt.Sprint(factor, " times the critical gain")
		s := complex(stability.Growth, 2*math.Pi*stability.Frequency)
		if stability.State != want || p.HasPopulationSpectra() != (want != Unstable) ||
			!(cmplx.Abs(1+s*tau+complex(factor*critical, 0)*cmplx.Exp(-s*delay)) < 1e-4) ||
			!(imag(s) <= math.Pi/delay) {
			t.Errorf("%s: %v", name, stability)
		}
		near(t, name+": sensitivity", stability.Sensitivity[0][0], real((1+s*tau)/(tau+delay*(1+s*tau))), 1e-3)
		if factor == 1 {
			near(t, "critical frequency", imag(s), omega, 1e-5)
		} else if warned := slices.Contains(kinds(p), WarnSynchrony); warned != (want == Unstable) {
			t.Errorf("%s: %+v", name, p.Warnings)
		}
	}
}

func TestDelayedInhibitionHasItsClosedFormSpectrum(t *testing.T) {
	const gain, delay = 2.5, 0.01
	spectrum := func(f float64) float64 {
		s := complex(0, 2*math.Pi*f)
		return math.Pow(cmplx.Abs(1+gain*cmplx.Exp(-s*delay)/(1+s*0.02)), -2)
	}
	p := solved(t, allToAll(gain, delay), "")
	for _, f := range []float64{0, 5, 28, 100, 1000} {
		near(t, fmt.Sprint(f, " Hz"), p.PopulationSpectra(f, nil)[0], spectrum(f), 1e-5)
		near(t, fmt.Sprint(f, " Hz in a sample"), p.PopulationSpectra(f, []int{40})[0], 1+(spectrum(f)-1)*39/399, 1e-5)
		// Each neuron has the intensity of the whole population, less the noise of the spikes.
		s := complex(0, 2*math.Pi*f)
		intensity := 10.0 / 400 * spectrum(f) * math.Pow(cmplx.Abs(gain/(1+s*0.02)), 2)
		near(t, fmt.Sprint(f, " Hz in one neuron"), p.SharedSpectra(f)[0], intensity, 1e-5)
	}
	peak := p.Populations[0].PopulationPeak
	if !(spectrum(peak) > max(spectrum(0.99*peak), spectrum(1.01*peak))) {
		t.Errorf("the spectrum has no peak at %g Hz", peak)
	}
	near(t, "correlation of long counts", p.CountCorrelations(100)[0][0], (spectrum(0)-1)/399, 2e-3)
}

// The bounds and the peaks are those in the table of docs/rhythms.md. A bound adds half of its last digit for rounding.
func TestPopulationSpectraFollowSimulations(t *testing.T) {
	var entries map[string]map[string][]float64
	readJSON(t, "population-spectra.json", &entries)
	for _, c := range []struct {
		model         string
		median, worst float64
		peaks         []float64 // predicted for the first population
	}{
		{"glm-exp", 1.025, 1.045, nil}, {"glm-erf", 1.045, 1.155, nil}, {"lif-balanced", 1.25, 1.65, []float64{26}},
		{"microcircuit", 2.35, 3.45, []float64{89, 356}},
	} {
		if c.model == "microcircuit" && !long() {
			continue
		}
		p := solved(t, load(t, c.model), "")
		for i, q := range p.Populations {
			var factors []float64
			for band, simulated := range entries[c.model][q.Name] {
				edge := func(band int) float64 { return math.Ceil(4*math.Pow(125, float64(band)/14) - 1e-9) }
				predicted := 0.0
				for f := edge(band); f < edge(band+1); f++ {
					predicted += p.PopulationSpectra(f, nil)[i] / (edge(band+1) - edge(band))
				}
				factors = append(factors, max(predicted/simulated, simulated/predicted))
			}
			if slices.Sort(factors); !((factors[6]+factors[7])/2 < c.median && factors[13] < c.worst) {
				t.Errorf("%s %s is off by the factors %.2f", c.model, q.Name, factors)
			}
			if c.model == "glm-exp" && !math.IsNaN(q.PopulationPeak) {
				t.Errorf("%s %s has a peak at %g Hz", c.model, q.Name, q.PopulationPeak)
			}
		}
		for _, want := range c.peaks {
			peak, height := 0.0, 0.0
			for f := want / 1.5; f < 1.5*want; f *= 1.005 {
				if value := p.PopulationSpectra(f, nil)[0]; value > height {
					peak, height = f, value
				}
			}
			near(t, c.model+" peak", peak, want, 0.5/want+0.0025) // the rounding, and half a step of the scan
		}
	}
}

// The predicted frequencies are those in docs/rhythms.md. The simulated ones are those of the highest peak.
func TestStabilityOfBrunelsStates(t *testing.T) {
	for _, c := range []struct {
		setup                string
		state                State
		predicted, simulated float64 // the latter is 0 where the rhythm is too deep for linear response
	}{
		{"brunel g=5 eta=2", Stable, 123, 118}, {"brunel g=6 eta=4", Marginal, 197, 184},
		// Brunel and Hakim (1999) find that noise of about 2.5 mV ends the oscillation.
		{"brunel-hakim sigma_ext=4mV", Stable, 172, 175}, {"brunel-hakim sigma_ext=2.5mV", Marginal, 174, 171},
		{"brunel-hakim sigma_ext=1mV", Unstable, 176, 0},
	} {
		words := strings.Fields(c.setup)
		s := solved(t, load(t, words[0], words[1:]...), "").Stability
		if s.State != c.state || math.Round(s.Frequency) != c.predicted {
			t.Errorf("%+v: %v", c, s)
		}
		if c.simulated > 0 {
			near(t, c.setup, s.Frequency, c.simulated, 0.1)
		}
	}
}

func TestTheModeOfTheBalancedNetworkIsItsRhythm(t *testing.T) {
	near(t, "frequency", solved(t, load(t, "lif-balanced"), "").Stability.Frequency, 28, 0.1) // the simulated peak
}

// With all noise from the network, diffusion alone would give a mode at each multiple of 1/delay.
func TestVeryFastSynapsesGiveNoVeryFastModes(t *testing.T) {
	for _, name := range []string{"brunel", "ostojic"} {
		if s := solved(t, load(t, name, "tau_s=0.01ms"), RescaledHertz).Stability; s.State != Stable ||
			s.Frequency > 200 {
			t.Errorf("%s: %v", name, s)
		}
	}
}

func TestPredictionsBuiltByHandHaveNoCurves(t *testing.T) {
	p := Prediction{Status: Converged, Populations: []Population{{Name: "E"}}}
	q := &p.Populations[0]
	sum := q.Spectrum(1) + q.Autocorrelation(0) + q.RateCDF(1) + q.RateDensity(1) +
		q.RateQuantile(0.5) + q.ISIDensity(1)
	if !math.IsNaN(sum) || q.HasISI() || q.Classes() != nil || p.HasPopulationSpectra() ||
		p.PopulationSpectra(1, nil) != nil || p.SharedSpectra(1) != nil || p.CountCorrelations(1) != nil {
		t.Error("a curve came from nowhere")
	}
}
