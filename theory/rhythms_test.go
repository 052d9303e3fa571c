package theory

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/spikefield/spikefield/models"
)

// allToAll returns 400 exponential neurons of 10 Hz that inhibit each other. All get the same input, so their
// feedback is exactly −gain · exp(−s·delay)/(1 + sτ_m).
func allToAll(gain, delay float64) *models.Model {
	n := exponentialCell()
	m := driven(n, models.Input{Kind: models.Constant, Mean: models.Value{Mean: gain / n.C2}})
	m.Projections = []models.Projection{{
		Rule: models.FixedIndegree, Indegree: 400,
		Weight: models.Value{Mean: -gain / (n.C2 * n.TauM * 400 * n.C1)}, Delay: models.Value{Mean: delay},
	}}
	return m
}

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

// The bounds are those that docs/theory.md promises.
func TestPopulationSpectraFollowSimulations(t *testing.T) {
	var entries map[string]map[string][]float64
	readJSON(t, "population-spectra.json", &entries)
	for _, c := range []struct {
		model         string
		median, worst float64
		peaks         []float64 // of the first population
	}{
		{"glm-exp", 1.15, 1.15, nil}, {"glm-erf", 1.3, 1.3, nil}, {"lif-balanced", 1.35, 2, []float64{28}},
		{"microcircuit", 2.4, 4, []float64{82, 355}},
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
		}
		for _, want := range c.peaks {
			peak, height := 0.0, 0.0
			for f := want / 1.5; f < 1.5*want; f *= 1.005 {
				if value := p.PopulationSpectra(f, nil)[0]; value > height {
					peak, height = f, value
				}
			}
			near(t, c.model+" peak", peak, want, 0.1)
		}
	}
}

// The frequencies are those of the highest peak in NEST's simulations.
func TestStabilityOfBrunelsStates(t *testing.T) {
	for _, c := range []struct {
		g, eta, frequency float64
		stable            bool
	}{{5, 2, 118, true}, {6, 4, 184, false}} {
		s := solved(t, load(t, "brunel", fmt.Sprint("g=", c.g), fmt.Sprint("eta=", c.eta)), "").Stability
		if (s.State == Stable) != c.stable {
			t.Errorf("%+v: %v", c, s)
		}
		near(t, fmt.Sprint(c), s.Frequency, c.frequency, 0.1)
	}
	// Brunel and Hakim (1999) find that noise of about 2.5 mV ends the oscillation.
	for noise, want := range map[string]State{"1mV": Unstable, "2.5mV": Marginal, "4mV": Stable} {
		if s := solved(t, load(t, "brunel-hakim", "sigma_ext="+noise), "").Stability; s.State != want {
			t.Errorf("with noise of %s: %v", noise, s)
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
