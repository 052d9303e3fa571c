package theory

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func constant(mean float64) models.Input {
	return models.Input{Kind: models.Constant, Mean: models.Value{Mean: mean}}
}

func projection(from, to, indegree int, weight float64) models.Projection {
	return models.Projection{
		From: from, To: to, Rule: models.FixedIndegree, Indegree: indegree,
		Weight: models.Value{Mean: weight}, Delay: models.Value{Mean: 1e-3},
	}
}

// One neuron cannot tell whether others have the same sources.
func TestSharedSourcesActLikePrivateOnes(t *testing.T) {
	for _, closure := range []Closure{RescaledHertz, Diffusion} {
		want := solved(t, driven(lifCell(), constant(2), poisson(4000, 0.2)), closure).Populations[0]
		for _, sources := range []int{400, 1000, 100_000} {
			m := withSources(driven(lifCell(), constant(2)), models.Value{Mean: 0.2}, models.Span{})
			m.Populations[1].Size = sources
			q, name := solved(t, m, closure).Populations[0], fmt.Sprint(closure, ", ", sources, " sources")
			near(t, name+": rate", q.Rate, want.Rate, 1e-6)
			near(t, name+": τ_c", q.TauC, want.TauC, 1e-6)
			if !(q.RateSD == 0 && q.Regime.SharedSD < 1e-6) {
				t.Errorf("%s: the rates spread by %g Hz, and %g mV are left out", name, q.RateSD, q.Regime.SharedSD)
			}
		}
	}
}

// A source with n synapses onto a neuron acts with the weight nJ, and n is nearly a Poisson number.
func TestRepeatedSourcesAddTheirSharedInput(t *testing.T) {
	for _, rule := range []models.Rule{models.FixedIndegree, models.FixedTotal} {
		const k, sources, weight = 400, 800, 0.1
		m := withSources(driven(exponentialCell()), models.Value{Mean: weight}, models.Span{})
		p := &m.Projections[0]
		if m.Populations[1].Size, p.Rule, p.Multapses = sources, rule, rule == models.FixedIndegree; !p.Multapses {
			p.Indegree, p.Total = 0, k*int64(m.Populations[0].Size)
		}
		want := math.Sqrt(campbell(10*weight*weight*k*(1+float64(k)/sources), 0))
		near(t, string(rule)+": σ_U", solved(t, m, "").Populations[0].Regime.DynamicSD, want, 1e-6)
	}
}

// Targets with the same sources get the same static input, however much the sources' rates differ.
func TestSharedSourcesDoNotSpreadTheirTargets(t *testing.T) {
	m := driven(exponentialCell(), models.Input{Kind: models.Constant, Mean: models.NormalValue(0, 3)})
	m.Populations = append(m.Populations, models.Population{Name: "T", Size: 100, Neuron: exponentialCell()})
	m.Projections = []models.Projection{projection(0, 1, 400, 0.05)}
	p := solved(t, m, "")
	r := p.Populations[1].Regime
	near(t, "σ_U", r.DynamicSD, math.Sqrt(campbell(400*p.Populations[0].Rate*0.05*0.05, 0)), 1e-6)
	if r.StaticSD != 0 {
		t.Errorf("the static input spreads by %g mV", r.StaticSD)
	}
}

// Inhibition of all by all divides the shared input by 1 + gain · exp(−s·delay)/(1 + sτ_m).
func TestFeedbackCancelsPartOfTheSharedInput(t *testing.T) {
	const weight, delay = 0.1, 0.002
	for _, gain := range []float64{1e-3, 1, 5} {
		m := withSources(allToAll(gain, delay), models.Value{Mean: weight}, models.Span{})
		m.Populations[1].Size = 400
		m.Inputs[0].Mean.Mean -= 0.02 * 4000 * weight
		q := solved(t, m, "").Populations[0]
		// The frequency is tan(x)/(2πτ_m), which makes the membrane's filter flat in x.
		share := integrate(0, math.Pi/2, func(x float64) float64 {
			s := complex(0, math.Tan(x)/0.02)
			return math.Pow(cmplx.Abs(1+complex(gain*q.Rate/10, 0)*cmplx.Exp(-s*delay)/(1+s*0.02)), -2)
		}) / (math.Pi / 2)
		// The sweep stops at twice the frequency where the loop is 0.5, and takes the rest as uncancelled.
		want := math.Sqrt(share * campbell(4000*weight*weight, 0))
		near(t, fmt.Sprint("σ_U at the gain ", gain), q.Regime.DynamicSD, want, 0.03)
	}
}

// listener returns a network of 8 Hz, and a third population that gets the given synapses from it.
func listener(mean float64, from ...models.Projection) *models.Model {
	n := lifCell()
	n.TauS, n.Reset = 0.002, 10
	m := driven(n)
	m.Populations = []models.Population{
		{Name: "E", Size: 1600, Neuron: n}, {Name: "I", Size: 400, Neuron: n}, {Name: "T", Size: 200, Neuron: n},
	}
	for to := range 2 {
		m.Projections, m.Inputs = append(m.Projections, projection(0, to, 160, 0.2), projection(1, to, 40, -1.2)),
			append(m.Inputs, poisson(5000, 0.2))
		m.Inputs[to].To = to
	}
	m.Projections, m.Inputs = append(m.Projections, from...), append(m.Inputs, constant(mean))
	m.Inputs[2].To = 2
	return m
}

func TestAListenerLeavesItsNetworkAsItIs(t *testing.T) {
	alone := solved(t, listener(0), "").Populations[0]
	m := listener(1e-3, projection(0, 2, 160, 0.2), projection(1, 2, 40, -1.2))
	m.Inputs = append(m.Inputs, poisson(5000, 0.2))
	m.Inputs[3].To = 2
	p := solved(t, m, "")
	near(t, "rate of the network", p.Populations[0].Rate, alone.Rate, 1e-6)
	// The listener differs from E only in that it gets the shift of the rate which the network's own neurons lack.
	near(t, "rate of the listener", p.Populations[2].Rate, alone.Rate, 2*alone.SharedRateShift/alone.Rate)
}

// In a simulation this listener fires at 0.5 Hz, since the neurons of E are correlated.
func TestASilentListenerOfACorrelatedNetworkGetsAWarning(t *testing.T) {
	for mean, want := range map[float64]bool{12: true, 5: false} {
		p := solved(t, listener(mean, projection(0, 2, 800, 0.04)), "")
		if slices.Contains(kinds(p), WarnSynchrony) != want {
			t.Errorf("at %g mV: %g Hz, with %+v", mean, p.Populations[2].Rate, p.Warnings)
		}
	}
}
