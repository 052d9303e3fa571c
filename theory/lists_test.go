package theory

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/listed"
)

// asLists returns one network of m, whose projections have probabilities and fixed weights.
func asLists(m *models.Model, r *rand.Rand) *models.Model {
	lists := *m
	lists.Projections = nil
	for _, p := range m.Projections {
		edges := pairs(m.Populations[p.From].Size, m.Populations[p.To].Size, func(_, _ int) float64 {
			return p.Weight.Mean * chance(r, p.Probability)
		})
		lists.Projections = append(lists.Projections,
			models.Projection{From: p.From, To: p.To, Rule: models.EdgeList, Edges: edges})
	}
	return &lists
}

func chance(r *rand.Rand, p float64) float64 {
	if r.Float64() < p {
		return 1
	}
	return 0
}

func edge(source, target int, weight float64) models.Edge {
	return models.Edge{Source: uint32(source), Target: uint32(target), Weight: weight, Delay: 1.5e-3}
}

func pairs(sources, targets int, weight func(source, target int) float64) (edges []models.Edge) {
	for source := range sources {
		for target := range targets {
			if w := weight(source, target); w != 0 {
				edges = append(edges, edge(source, target, w))
			}
		}
	}
	return edges
}

func oneList(size int, edges []models.Edge) *models.Model {
	return &models.Model{
		Populations: []models.Population{{Name: "A", Size: size, Neuron: lifCell()}},
		Projections: []models.Projection{{Rule: models.EdgeList, Edges: edges}},
	}
}

func TestAListHasTheMomentsOfTheRuleThatDrewIt(t *testing.T) {
	const size, k = 1000, 100
	r := rand.New(rand.NewPCG(1, 2))
	var distinct, repeated []models.Edge
	for target := range size {
		for _, source := range r.Perm(size)[:k] {
			distinct = append(distinct, edge(source, target, 0.5))
			repeated = append(repeated, edge(r.IntN(size), target, r.Float64()))
		}
	}
	for name, c := range map[string]struct {
		edges []models.Edge
		rule  models.Projection
	}{
		"probability": {pairs(size, size, func(_, _ int) float64 { return 0.5 * chance(r, 0.1) }),
			models.Projection{Rule: models.Bernoulli, Probability: 0.1, Weight: models.Value{Mean: 0.5}}},
		"indegree": {distinct,
			models.Projection{Rule: models.FixedIndegree, Indegree: k, Weight: models.Value{Mean: 0.5}}},
		"multapses": {repeated, models.Projection{Rule: models.FixedIndegree, Indegree: k, Multapses: true,
			Weight: models.Value{Kind: models.Uniform, Max: 1}}},
	} {
		m := oneList(size, c.edges)
		got := field.Reduce(m, field.Options{}).Projections[0]
		m.Projections[0] = c.rule
		want := field.Reduce(m, field.Options{}).Projections[0]
		near(t, name+" mean", got.Mean, want.Mean, 4/math.Sqrt(size*k))
		near(t, name+" private", got.PrivateVariance(), want.PrivateVariance(), 8/math.Sqrt(size*k))
		if !(math.Abs(got.Static-want.Static) <= 4*math.Sqrt(2./size)*want.Static) {
			t.Errorf("%s: the static part is %g, not %g", name, got.Static, want.Static)
		}
	}
}

func TestListsGetThePredictionOfTheirWiring(t *testing.T) {
	m := load(t, "glm-exp", "N_E=800", "N_I=200", "J=1mV")
	lists := asLists(m, rand.New(rand.NewPCG(1, 2)))
	var wiring edgeList
	for _, p := range lists.Projections {
		for _, e := range p.Edges {
			e.Source, e.Target = e.Source+800*uint32(p.From), e.Target+800*uint32(p.To)
			wiring = append(wiring, e)
		}
	}
	want, err := PredictWiring(t.Context(), m, wiring, Options{})
	if err != nil {
		t.Fatal(err)
	}
	got, random := predict(t, lists, ""), predict(t, m, "")
	for i, q := range got.Populations {
		near(t, "rate", q.Rate, want.Populations[i].Rate, 2e-3)
		near(t, "rate SD", q.RateSD, want.Populations[i].RateSD, 5e-3)
	}
	if got.MeanRateWiringSD != 0 || len(got.Warnings) > 0 {
		t.Errorf("the spread between wirings is %g, and the warnings are %v", got.MeanRateWiringSD, got.Warnings)
	}
	lists.Projections[0] = m.Projections[0] // only the moments can count now
	spread := random.MeanRateWiringSD / random.MeanRate
	near(t, "rate by moments", predict(t, lists, "").MeanRate, random.MeanRate, 4*spread)

	lists.Projections[0] = models.Projection{Rule: models.EdgeList, Edges: pairs(800, 800, func(a, b int) float64 {
		return float64(max(0, 1-(a%10-b%10)*(a%10-b%10)))
	})}
	p := predict(t, lists, "")
	if !slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Kind == WarnWiring }) {
		t.Errorf("clusters gave the warnings %v", p.Warnings)
	}
}

func TestStructureInAListIsNamed(t *testing.T) {
	const n = 600
	r := rand.New(rand.NewPCG(1, 2))
	label, mutual := r.Perm(n), map[[2]int]float64{}
	hub := func(i int) float64 { return 0.7 + 0.6*float64(label[i])/n }
	for _, c := range []struct {
		want   string
		weight func(a, b int) float64
	}{
		{"clusters", func(a, b int) float64 { return chance(r, 0.08+0.2*float64(1-min(1, label[a]%6^label[b]%6))) }},
		{"clusters", func(a, b int) float64 { return chance(r, 0.2) * (3 - 2*float64(min(1, label[a]%6^label[b]%6))) }},
		{"clusters", func(a, b int) float64 { return chance(r, 0.1+0.1*math.Cos(2*math.Pi*float64(a-b)/n)) }},
		{"reciprocal", func(a, b int) float64 {
			if mutual[[2]int{a, b}] = chance(r, 0.1); b < a && r.IntN(3) == 0 {
				return mutual[[2]int{b, a}]
			}
			return mutual[[2]int{a, b}]
		}},
		{"degrees are correlated", func(a, b int) float64 { return chance(r, 0.1*hub(a)*hub(b)) }},
		{"indegrees", func(_, b int) float64 { return chance(r, 0.1*math.Pow(hub(b), 3)) }},
	} {
		if found := listed.Structure(t.Context(), oneList(n, pairs(n, n, c.weight))); len(found) == 0 ||
			!strings.Contains(found[0], c.want) {
			t.Errorf("want %q first, got %q", c.want, found)
		}
	}
}

func TestRandomListsHaveNoStructure(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		n, p := int(math.Exp(6*r.Float64())), math.Exp(-6*r.Float64()*r.Float64())
		spread, dale, autapses := float64(r.IntN(3)), r.IntN(2) == 0, r.IntN(2) == 0
		weight := func(a, b int) float64 {
			w := math.Exp(spread * r.NormFloat64())
			if dale && a%5 == 0 {
				w *= -5
			}
			if a == b && !autapses {
				return 0
			}
			return w
		}
		edges := pairs(n, n, func(a, b int) float64 { return chance(r, p) * weight(a, b) })
		if r.IntN(2) == 0 { // a fixed indegree, with repeats
			edges = nil
			for i := range n * int(1+p*float64(n)) {
				a, b := r.IntN(n), i%n
				edges = append(edges, edge(a, b, weight(a, b)))
			}
		}
		if found := listed.Structure(t.Context(), oneList(n, edges)); len(found) > 0 {
			t.Errorf("%d neurons, p = %.3g, spread %g, Dale %v: %q", n, p, spread, dale, found)
		}
	}
}
