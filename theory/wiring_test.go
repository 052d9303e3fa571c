package theory

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// edgeList is a wiring drawn by the plain definition of each rule.
type edgeList []models.Edge

func (edges edgeList) SumInputs(rates, sums []float64) {
	clear(sums)
	for _, e := range edges {
		sums[e.Target] += e.Weight * rates[e.Source]
	}
}

func drawWiring(m *models.Model, seed uint64) (edges edgeList) {
	r := rand.New(rand.NewPCG(seed, 1))
	first := []int{0}
	for i, p := range m.Populations {
		first = append(first, first[i]+p.Size)
	}
	for _, p := range m.Projections {
		sources, targets := m.Populations[p.From].Size, m.Populations[p.To].Size
		connect := func(source, target int) {
			weight := p.Weight.Mean
			if p.Weight.Kind == models.Uniform {
				weight = p.Weight.Min + r.Float64()*(p.Weight.Max-p.Weight.Min)
			}
			edges = append(edges, models.Edge{Source: uint32(first[p.From] + source),
				Target: uint32(first[p.To] + target), Weight: weight})
		}
		for range p.Total {
			connect(r.IntN(sources), r.IntN(targets))
		}
		for target := 0; target < targets && p.Rule != models.FixedTotal; target++ {
			missing := p.Indegree
			for source := range sources {
				if x := r.Float64(); x < p.Probability || x*float64(sources-source) < float64(missing) {
					connect(source, target)
					missing--
				}
			}
		}
	}
	return edges
}

func TestCouplingsMatchDrawnWirings(t *testing.T) {
	const sources, targets = 200, 20000
	rates := make([]float64, sources+targets)
	for i := range sources {
		rates[i] = 1 + 8*float64(i)/sources
	}
	source := field.Activity{}
	source.Rate, source.Variance = stat.PopMeanVariance(rates[:sources], nil)
	for _, p := range []models.Projection{
		{Rule: models.Bernoulli, Probability: 0.3}, {Rule: models.FixedIndegree, Indegree: 60},
		{Rule: models.FixedTotal, Total: 60 * targets},
	} {
		p.To, p.Weight = 1, models.Value{Kind: models.Uniform, Min: 0.1, Max: 0.5}
		m := &models.Model{
			Populations: []models.Population{{Size: sources}, {Size: targets, Neuron: models.Neuron{TauM: 1}}},
			Projections: []models.Projection{p},
		}
		sums := make([]float64, len(rates))
		drawWiring(m, 1).SumInputs(rates, sums)
		mean, variance := stat.MeanVariance(sums[sources:], nil)

		var in field.Input
		g := field.Reduce(m, field.Options{}).Groups[1]
		g.Receive(&in, g.FromPopulation.From(0), &source)
		near(t, string(p.Rule)+" mean", in.Mean, mean, 4*math.Sqrt(variance/targets)/mean)
		near(t, string(p.Rule)+" static variance", in.Spread.Gaussian, variance, 4*math.Sqrt(2./targets))
	}
}

// smallErf is glm-erf with a twelfth of the neurons, and weights that keep the
// rates' response to a wiring nearly linear.
func smallErf(t *testing.T) *models.Model {
	return load(t, "glm-erf", "N_E=800", "N_I=200", "J=0.4mV", "g=7", "theta=-20mV")
}

func predictWiring(t *testing.T, m *models.Model, w Wiring) *WiringPrediction {
	t.Helper()
	p, err := PredictWiring(t.Context(), m, w, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRatesOfAWiringAreSelfConsistent(t *testing.T) {
	m := smallErf(t)
	w := drawWiring(m, 1)
	p := predictWiring(t, m, w)
	if p.Status != Converged {
		t.Fatal(p.Reason)
	}
	sums := make([]float64, len(p.Rates))
	w.SumInputs(p.Rates, sums)
	n, sd := &m.Populations[0].Neuron, p.Populations[0].Regime.DynamicSD
	// Five times the input's tolerance, times the steepest slope of the rate.
	within := 5 * 1e-3 * p.Populations[0].Regime.StaticSD * n.C1 * n.C2 * special.NormalPDF(0)
	for i, rate := range p.Rates[:800] {
		if want := n.C1 * special.NormalCDF(n.C2*(n.TauM*sums[i]-n.Threshold)/math.Hypot(1,
			n.C2*sd)); !(math.Abs(rate-want) <= within) {
			t.Fatalf("neuron %d has %g Hz, but its input gives %g Hz", i, rate, want)
		}
	}
	mean, spread := stat.PopMeanStdDev(p.Rates[:800], nil)
	near(t, "rate", p.Populations[0].Rate, mean, 1e-4)
	near(t, "spread", p.Populations[0].RateSD, spread, 1e-4)
	checkConsistency(t, m, &p.Prediction)
}

func TestWiringSDMatchesTheScatterOfWirings(t *testing.T) {
	if !long() {
		t.Skip("set SPIKEFIELD_LONG=1 to predict 200 wirings")
	}
	const networks = 100
	for _, rule := range []models.Rule{models.Bernoulli, models.FixedTotal} {
		m := smallErf(t)
		for i := range m.Projections {
			if p := &m.Projections[i]; rule == models.FixedTotal {
				p.Total, p.Rule, p.Probability = int64(m.Synapses(p)), rule, 0
			}
		}
		var found [2][6][]float64 // all statistics but the CV
		for seed := range uint64(networks) {
			for i, p := range predictWiring(t, m, drawWiring(m, seed)).Populations {
				for k := range found[i] {
					found[i][k] = append(found[i][k], numbers(p.Statistics)[k])
				}
			}
		}
		for i, p := range converged(t, m) {
			for k := range found[i] {
				// Four standard errors of a sample's SD.
				near(t, fmt.Sprint(rule, " ", p.Name, " statistic ", k), stat.StdDev(found[i][k], nil),
					numbers(p.WiringSD)[k], 4/math.Sqrt(2*networks))
			}
		}
	}
}

// Cutting a population into parts changes nothing about the whole network.
func TestWiringSDOfManyPopulations(t *testing.T) {
	const parts = 25
	whole := load(t, "glm-erf")
	m := &models.Model{Run: whole.Run}
	for _, p := range whole.Populations {
		for part := range parts {
			m.Populations = append(m.Populations,
				models.Population{Name: fmt.Sprint(p.Name, part), Size: p.Size / parts, Neuron: p.Neuron})
		}
	}
	for _, p := range whole.Projections {
		for pair := range parts * parts {
			piece := p
			piece.From, piece.To = p.From*parts+pair/parts, p.To*parts+pair%parts
			m.Projections = append(m.Projections, piece)
		}
	}
	got, want := predict(t, m, ""), predict(t, whole, "")
	near(t, "rate", got.MeanRate, want.MeanRate, 1e-7)
	near(t, "spread between wirings", got.MeanRateWiringSD, want.MeanRateWiringSD, 3/math.Sqrt(200))
}

func TestWiringCannotTellDrawnMeans(t *testing.T) {
	if p := predictWiring(t, load(t, "lif-gp"), edgeList{}); p.Status != NotApplicable || p.Rates != nil {
		t.Errorf("%+v", p)
	}
}
