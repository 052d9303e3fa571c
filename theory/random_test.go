package theory

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/spikefield/spikefield/models"
)

// randomModel returns a network of up to four populations that mixes every
// kind of neuron, wiring and input.
func randomModel(seed uint64) *models.Model {
	r := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }
	m := &models.Model{Run: models.Run{Duration: 1, Step: 1e-4, Timing: models.Grid}}
	kinds := []models.NeuronKind{models.LIF, models.GLMErf, models.GLMExp}
	count, kind := 1+r.IntN(4), kinds[r.IntN(3)]
	for i := range count {
		if r.IntN(4) == 0 {
			kind = kinds[r.IntN(3)]
		}
		n := models.Neuron{Kind: kind, TauM: between(0.005, 0.04), Threshold: between(10, 25)}
		switch kind {
		case models.LIF:
			n.TauS = []float64{between(2e-4, 0.05), n.TauM}[r.IntN(5)/4]
			n.Refractory = between(5e-4, 0.01) * float64(min(1, r.IntN(4)))
			n.Reset = n.Threshold - between(3, 30)
		case models.GLMErf:
			n.C1, n.C2 = between(10, 500), between(0.02, 1)
		case models.GLMExp, models.PoissonSource, models.EIF, models.Replay: // the last three are never drawn
			n.C1, n.C2 = between(2, 50), between(0.005, 0.1)
		}
		m.Populations = append(m.Populations,
			models.Population{Name: fmt.Sprint("P", i), Size: int(between(500, 20000)), Neuron: n})
		m.Inputs = append(m.Inputs, randomInput(r, between, i, &n))
	}
	for from, source := range m.Populations {
		strength := between(0.02, 0.2)
		if from%2 == 0 {
			strength *= -between(2, 10)
		}
		for to, target := range m.Populations {
			if r.IntN(5) == 0 {
				continue
			}
			p := models.Projection{From: from, To: to, NoAutapses: r.IntN(2) == 0, Delay: models.Value{Mean: 1e-3}}
			if p.Weight.Mean = strength * between(0.7, 1.4); r.IntN(2) == 0 {
				p.Weight = models.Value{
					Kind: models.Uniform, Min: min(0, 2*p.Weight.Mean), Max: max(0, 2*p.Weight.Mean),
				}
			}
			switch share := between(0.02, 0.2); r.IntN(3) {
			case 0:
				p.Rule, p.Probability = models.Bernoulli, share
			case 1:
				p.Rule, p.Indegree = models.FixedIndegree, int(share*float64(source.Size))
			default:
				p.Rule, p.Total = models.FixedTotal, int64(share*float64(source.Size*target.Size))
			}
			m.Projections = append(m.Projections, p)
		}
	}
	return m
}

func randomInput(r *rand.Rand, between func(low, high float64) float64, to int, n *models.Neuron) models.Input {
	mean := n.Threshold * between(0.7, 2)
	in := models.Input{To: to, Kind: models.Gaussian, Mean: models.Value{Mean: mean}}
	switch r.IntN(8) {
	case 0:
		in.Mean = models.NormalValue(mean, between(0.1, 3))
	case 1:
		in.Mean = models.Value{Kind: models.Uniform, Min: mean - between(0.1, 5), Max: mean}
	}
	switch r.IntN(6) {
	case 0:
		in.Noise = models.Noise{Kind: models.OrnsteinUhlenbeck, SD: between(0.5, 10), Tau: between(1e-3, 0.3)}
	case 1:
		in.Noise = models.Noise{
			Kind: models.GammaTrains, Gain: between(0.005, 0.2), Rate: between(1, 30), CV: between(0.3, 2),
		}
	case 2:
		peak := between(3, 60)
		in.Noise = models.Noise{
			Kind: models.Tabulated, Frequencies: []float64{0.7 * peak, peak, 1.5 * peak},
			Density: []float64{0.1, between(0.05, 2), 0.05},
		}
	case 3:
		weight := between(0.05, 0.5)
		return models.Input{To: to, Kind: models.Poisson, Sources: 1000, Weight: weight,
			Rate: mean / (1000 * weight * n.TauM)}
	default:
		in.Kind = models.Constant
	}
	return in
}

// checkConsistency checks what must hold between the parts of any prediction.
func checkConsistency(t *testing.T, m *models.Model, p *Prediction) {
	t.Helper()
	for i := range p.Populations {
		q := &p.Populations[i]
		if !(q.Rate >= 0 && q.RateSD >= 0 && q.Regime.DynamicSD >= 0) {
			t.Errorf("%s: %+v", q.Name, q.Statistics)
		}
		if q.Rate < 1e-3 {
			continue
		}
		var weight, rate, square float64
		for _, c := range q.Classes() {
			weight, rate, square = weight+c.Weight, rate+c.Weight*c.Rate, square+c.Weight*c.Rate*c.Rate
		}
		near(t, q.Name+" weight of the classes", weight, 1, 1e-9)
		near(t, q.Name+" rate of the classes", rate, q.Rate, 2e-3)
		near(t, q.Name+" second moment of the classes", square, q.Rate*q.Rate+q.RateSD*q.RateSD, 1e-2)
		near(t, q.Name+" S(0)", q.Spectrum(0), q.S0OverRate*q.Rate, 1e-6)
		near(t, q.Name+" S(∞)", q.Spectrum(1e6), q.Rate, 1e-4)
		if q.RateSD > 1e-3*q.Rate && q.RateQuantile(0.8) > 0 {
			near(t, q.Name+" CDF at the quantile", q.RateCDF(q.RateQuantile(0.8)), 0.8, 1e-3)
		}
		if isLIF := m.Populations[i].Neuron.Kind == models.LIF; q.HasISI() != isLIF {
			t.Errorf("%s: HasISI is %v", q.Name, q.HasISI())
		}
		if q.Regime.DynamicSD > 0 && !(math.Abs(q.Autocorrelation(0)) <= 1e-100) &&
			!(q.TauC > 0 && q.WiringSD.TauC >= 0 && q.WiringSD.Rate >= 0) {
			t.Errorf("%s: τ_c = %g ± %g, rate ± %g", q.Name, q.TauC, q.WiringSD.TauC, q.WiringSD.Rate)
		}
	}
}

func TestRandomModelsGiveConsistentPredictions(t *testing.T) {
	count := uint64(25)
	if long() {
		count = 60
	}
	solved := uint64(0)
	for seed := range count {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := randomModel(seed)
			p := predict(t, m, "")
			if p.Status == Converged {
				solved++
			} else if p.Reason == "" || len(p.Populations) > 0 {
				t.Errorf("%s with reason %q and %d populations", p.Status, p.Reason, len(p.Populations))
			}
			checkConsistency(t, m, p)
		})
	}
	if solved < count/2 {
		t.Errorf("only %d of %d models have a solution", solved, count)
	}
}

// withNewerKinds gives a random model instantaneous and split synapses, log-normal weights, drawn delays and sources.
func withNewerKinds(m *models.Model, seed uint64) *models.Model {
	r := rand.New(rand.NewPCG(seed, 1))
	for i := range m.Populations {
		if n := &m.Populations[i].Neuron; n.Kind == models.LIF && r.IntN(2) == 0 {
			n.TauS = 0
		} else if n.Kind == models.LIF {
			n.TauSInhibitory = n.TauS * 3 * r.Float64()
		}
	}
	for i := range m.Projections {
		p := &m.Projections[i]
		p.Delay = models.Value{Kind: models.Uniform, Min: 2e-4, Max: 2e-4 + 0.01*r.Float64()}
		if mean := p.Weight.Mean; mean != 0 && r.IntN(2) == 0 {
			p.Weight = models.Value{Kind: models.LogNormal, Mean: mean, SD: math.Abs(mean)}
		}
	}
	return withSources(m, models.Value{Mean: 0.1 * r.Float64()}, models.Span{})
}

func TestRandomModelsHaveSoundPopulationSpectra(t *testing.T) {
	count := uint64(15)
	if long() {
		count = 60
	}
	withSpectra := uint64(0)
	for seed := range count {
		p := predict(t, withNewerKinds(randomModel(seed), seed), Diffusion)
		if _, err := json.Marshal(p); err != nil || (p.Stability != nil) != (p.Status == Converged) {
			t.Errorf("seed %d: %s with the stability %v, and the error %v", seed, p.Status, p.Stability, err)
		}
		if !p.HasPopulationSpectra() {
			continue
		}
		withSpectra++
		for _, f := range []float64{0, 7, 80, 900} {
			c := p.CrossSpectra(f)
			for i := range c {
				for j := range c { // Cauchy and Schwarz
					if !(cmplx.Abs(c[i][j]) <= math.Sqrt(real(c[i][i])*real(c[j][j]))*(1+1e-6)+1e-12) {
						t.Errorf("seed %d at %g Hz: the cross-spectra are %v", seed, f, c)
					}
				}
			}
		}
	}
	if withSpectra < count/2 {
		t.Errorf("only %d of %d models have population spectra", withSpectra, count)
	}
}
