package theory

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/models"
)

func TestNeuronsWithoutNoiseAreClocksOrSilent(t *testing.T) {
	for _, tauS := range []float64{0, 0.005} {
		cell := func(mean float64) Population {
			n := lifCell()
			n.TauS = tauS
			return solved(t, driven(n, constant(mean)), Diffusion).Populations[0]
		}
		for _, mean := range []float64{19.9999, 20} {
			if rate := cell(mean).Rate; rate != 0 {
				t.Errorf("%g mV give %g Hz", mean, rate)
			}
		}
		q := cell(25)
		near(t, "rate", q.Rate, 1/(0.002+0.02*math.Log(5)), 1e-12)
		if q.S0OverRate != 0 || q.MeanCV != 0 || q.Spectrum(q.Rate/2) != 0 {
			t.Errorf("a clock has %+v", q.Statistics)
		}
	}
}

// Weak noise moves each spike by the SD of the voltage over its slope at threshold, and S(0)/ν is CV².
func TestNearlyRegularFiringHasLittleSlowPower(t *testing.T) {
	const sigma = 0.01
	q := solved(t, whiteCell(30, sigma), Diffusion).Populations[0]
	jitter := sigma * math.Sqrt((1-0.5*0.5)/2) / (10 / 0.02)
	near(t, "S(0)/ν", q.S0OverRate, jitter*jitter*q.Rate*q.Rate, 1e-3)
}

func TestDiffusionWarnsOfColouredNoise(t *testing.T) {
	ou := func(sd, tau float64) models.Noise {
		return models.Noise{Kind: models.OrnsteinUhlenbeck, SD: sd, Tau: tau}
	}
	for name, c := range map[string]struct {
		noise models.Noise
		warns bool
	}{
		"fast":           {ou(9, 0.003), true},
		"weak, but slow": {ou(0.5, 0.2), true},
		"a band": {models.Noise{
			Kind: models.Tabulated, Frequencies: []float64{0, 5, 10, 15}, Density: []float64{0, 0, 1, 0},
		}, true},
		"regular trains": {models.Noise{Kind: models.GammaTrains, Gain: 0.02, Rate: 40, CV: 0.3}, true},
		"negligible":     {ou(0.2, 0.003), false},
	} {
		m := whiteCell(15, 3)
		m.Inputs = append(m.Inputs, models.Input{Kind: models.Gaussian, Noise: c.noise})
		if p := solved(t, m, Diffusion); slices.Contains(kinds(p), WarnClosure) != c.warns {
			t.Errorf("%s: %+v", name, p.Warnings)
		}
	}
}

// A long tail of delays damps the rhythm that their mean would give.
func TestLongTailedDelaysHaveTheirSpectrum(t *testing.T) {
	const gain, mean, sd = 10, 0.003, 0.009
	m := allToAll(gain, mean)
	m.Run.Timing = models.Exact
	m.Projections[0].Delay = models.Value{Kind: models.LogNormal, Mean: mean, SD: sd, Min: 1e-6, Max: math.Inf(1)}
	p := solved(t, m, "")
	if s := p.Stability; s.State != Stable || s.Growth > -50 {
		t.Fatal(s)
	}
	variance := math.Log1p(sd * sd / (mean * mean))
	for _, f := range []float64{5, 60} {
		s := complex(0, 2*math.Pi*f)
		var transform complex128
		for z := -6.0; z < 6; z += 1e-3 {
			delay := mean * math.Exp(z*math.Sqrt(variance)-variance/2)
			transform += complex(1e-3*distuv.UnitNormal.Prob(z), 0) * cmplx.Exp(-s*complex(delay, 0))
		}
		want := math.Pow(cmplx.Abs(1+gain*transform/(1+s*0.02)), -2)
		near(t, fmt.Sprint(f, " Hz"), p.PopulationSpectra(f, nil)[0], want, 2e-3)
	}
}

// Driving I lowers both rates and weakens the loop, so its rhythm must die out ever faster, in small steps.
func TestTheLeadingModeMovesSmoothly(t *testing.T) {
	for _, closure := range []Closure{RescaledHertz, Diffusion} {
		var before *Stability
		for drive := 0.5; drive < 2.25; drive += 0.1 {
			m := listener(drive)
			m.Populations, m.Inputs[2].To = m.Populations[:2], 1
			m.Inputs[0].Rate, m.Inputs[1].Rate = 5400, 5400
			for i := range m.Projections {
				p := &m.Projections[i]
				p.Indegree, p.Delay = p.Indegree*5/2, models.Value{Kind: models.Uniform, Min: 5e-4, Max: 2e-3}
			}
			p, err := Predict(t.Context(), m, Options{Closure: closure, Steps: StepStability})
			if err != nil || p.Stability == nil {
				t.Fatal(p, err)
			}
			s := p.Stability
			if before != nil && !(s.Growth < before.Growth && s.Growth > 1.2*before.Growth) {
				t.Errorf("%s at %.1f mV: %v Before: %v", closure, drive, s, before)
			}
			before = s
		}
	}
}

// Without feedback a regular neuron has modes near the multiples of its rate. Weak feedback leaves them there.
func TestWeakFeedbackKeepsTheResonanceOfRegularNeurons(t *testing.T) {
	m := whiteCell(25, 2)
	m.Projections = []models.Projection{projection(0, 0, 100, -0.002)}
	p := solved(t, m, Diffusion)
	q := p.Populations[0]
	// These hold for Gaussian intervals, and the true ones are skewed by about three times their CV of 0.2.
	near(t, "frequency", p.Stability.Frequency, q.Rate, 0.1)
	near(t, "growth", p.Stability.Growth, -2*math.Pi*math.Pi*q.MeanCV*q.MeanCV*q.Rate, 0.25)
}

// Exponential neurons that excite each other with the gain g run away once their rate has risen by about 2(1 − g).
// At 10 Hz the noise of N neurons moves it by 1/√(0.4 N (1 − g)), and so does a spread s of the rates by s/((1 − g)√N).
func TestChanceTipsASmallNetworkOutOfItsState(t *testing.T) {
	for _, c := range []struct {
		gain, spread float64
		size         int
		tips         bool
	}{
		{0.9, 0, 2000, true}, {0.9, 0, 100_000, false}, {0.5, 0, 2000, false},
		{0.9, 1.2, 40_000, true}, {0.9, 0, 40_000, false},
	} {
		m := allToAll(-c.gain, 1e-3)
		p, mean := &m.Projections[0], &m.Inputs[0].Mean
		m.Populations[0].Size, p.Indegree, p.Weight.Mean = c.size, c.size, p.Weight.Mean*400/float64(c.size)
		*mean = models.NormalValue(mean.Mean-c.spread*c.spread/2/0.2, c.spread/0.2)
		got := solved(t, m, "")
		near(t, "rate", got.MeanRate, 10, 1e-6)
		if got.Stability.State != Stable || slices.Contains(kinds(got), WarnMultistable) != c.tips {
			t.Errorf("%+v: %v %+v", c, got.Stability, got.Warnings)
		}
	}
}

// Each cluster has excitatory and inhibitory neurons of its own. In a simulation with the
// strong clusters, S(0)/ν ranges from 0.8 to 2 between them, where the prediction is 0.7.
func TestSomeWiringsTipABalancedCluster(t *testing.T) {
	const count = 8
	for ratio, want := range map[float64]bool{2: false, 2.9: true} {
		e := models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.003, Refractory: 0.005, Threshold: 20}
		i := e
		i.TauM = 0.01
		m := driven(e)
		m.Populations = nil
		for k := range 2 * count {
			kind := k / count
			m.Populations = append(m.Populations, models.Population{
				Name: fmt.Sprint("P", k), Size: []int{200, 50}[kind], Neuron: []models.Neuron{e, i}[kind],
			})
			m.Inputs = append(m.Inputs, constant([]float64{42, 25}[kind]))
			m.Inputs[k].To = k
			for from := range 2 * count {
				inside, probability := 1+0.75*(ratio-1), 0.5
				if kind == 0 && from < count {
					inside, probability = ratio, 0.2
				}
				factor := (count - inside) / (count - 1)
				if from%count == k%count {
					factor = inside
				}
				m.Projections = append(m.Projections, models.Projection{
					From: from, To: k, Rule: models.Bernoulli, Probability: probability,
					Delay:  models.Value{Mean: 1e-4},
					Weight: models.Value{Mean: factor * [2][2]float64{{1.56, -2.8}, {1.19, -4.2}}[kind][from/count]},
				})
			}
		}
		p, err := Predict(t.Context(), m, Options{Steps: StepDiagnostics})
		if err != nil || p.Status != Converged {
			t.Fatal(p, err)
		}
		if p.Stability.State != Stable || slices.Contains(kinds(p), WarnMultistable) != want {
			t.Errorf("ratio %g: %v %+v", ratio, p.Stability, p.Warnings)
		}
	}
}
