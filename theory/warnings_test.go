package theory

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

func kinds(p *Prediction) (all []WarningKind) {
	for _, w := range p.Warnings {
		all = append(all, w.Kind)
	}
	return all
}

func TestThePapersNetworksGetNoWarning(t *testing.T) {
	for _, name := range []string{"glm-exp", "glm-erf", "glm-erf-ou", "lif-balanced", "lif-gp"} {
		usual, auto := solved(t, load(t, name), ""), solved(t, load(t, name), Auto)
		if len(usual.Warnings) > 0 || usual.Stability.State != Stable {
			t.Errorf("%s: %v %+v", name, usual.Stability, usual.Warnings)
		}
		if auto.Closure != usual.Closure || auto.MeanRate != usual.MeanRate || auto.Choice == "" || usual.Choice != "" {
			t.Errorf("%s: auto takes %s, since %s", name, auto.Closure, auto.Choice)
		}
	}
}

// The rates are those of simulated networks.
func TestWrongRatesComeWithAWarning(t *testing.T) {
	for _, c := range []struct {
		setup string
		rate  float64
	}{
		{"ostojic J=0.8mV tau_s=5ms", 26}, {"ostojic J=0.8mV tau_s=0.01ms", 31}, {"ostojic tau_s=0.01ms", 12.6},
		{"brunel g=4.5 eta=0.9 tau_s=0.01ms", 5.2}, {"brunel tau_s=0.01ms", 37},
	} {
		words := strings.Fields(c.setup)
		for _, closure := range []Closure{RescaledHertz, Diffusion} {
			p := solved(t, load(t, words[0], words[1:]...), closure)
			if !(math.Abs(p.MeanRate/c.rate-1) <= 0.1) && !p.NeedsSimulation() {
				t.Errorf("%s, %s: %.3g Hz for %g Hz, with %+v", c.setup, closure, p.MeanRate, c.rate, p.Warnings)
			}
			for i, w := range p.Warnings {
				if p.Notes[i] != w.Text || w.Population != "" || !strings.HasSuffix(w.Text, "--closure auto.") {
					t.Errorf("%s: the warning %q has the note %q", c.setup, w.Text, p.Notes[i])
				}
			}
			if q := p.Populations[0]; q.RateSD != 0 || q.WiringSD.Rate != 0 {
				t.Errorf("%s: identical neurons spread by %g Hz, and wirings by %g Hz", c.setup, q.RateSD,
					q.WiringSD.Rate)
			}
		}
	}
}

func TestAGivenWiringGetsTheWarningsOfItsModel(t *testing.T) {
	m := allToAll(10, 0.01)
	p, err := PredictWiring(t.Context(), m, evenWiring(m.Projections[0].Weight.Mean), Options{})
	if err != nil || !slices.Equal(kinds(&p.Prediction), []WarningKind{WarnSynchrony}) {
		t.Errorf("%+v, %v", p, err)
	}
}

// evenWiring connects all neurons to all with one weight.
type evenWiring float64

func (w evenWiring) SumInputs(rates, sums []float64) {
	for i := range sums {
		sums[i] = float64(w) * floats.Sum(rates)
	}
}

func TestEachAssumptionHasItsWarning(t *testing.T) {
	coarse := whiteCell(12, 4)
	coarse.Run.Step = 1e-3
	uneven := clusters(4, 8)
	for i := range uneven.Populations {
		uneven.Populations[i].Size += 10 * i
	}
	for _, c := range []struct {
		name  string
		model *models.Model
		want  []WarningKind
	}{
		{"a coarse step", coarse, []WarningKind{WarnStep}},
		{"clock-like neurons", whiteCell(30, 0.01), []WarningKind{WarnResolution}},
		{"few strong synapses", driven(exponentialCell(), poisson(20, 6)), []WarningKind{WarnGaussian}},
		{"many weak synapses", driven(lifCell(), poisson(50000, 0.05), poisson(32000, -0.05)), nil},
		{"two stable states", load(t, "glm-erf", "g=2", "theta=60mV"), []WarningKind{WarnMultistable}},
		{"strong clusters", clusters(4, 8), []WarningKind{WarnMultistable}},
		{"strong clusters that differ a little", uneven, []WarningKind{WarnMultistable}},
		{"weak clusters", clusters(4, 1.1), nil},
	} {
		if p := solved(t, c.model, ""); !slices.Equal(kinds(p), c.want) {
			t.Errorf("%s: %+v, want %v", c.name, p.Warnings, c.want)
		}
	}
}

// clusters returns populations of sigmoid neurons that each excite themselves more than the others, by the
// given ratio, and that share their inhibition.
func clusters(count int, ratio float64) *models.Model {
	cell := models.Neuron{Kind: models.GLMErf, TauM: 0.02, C1: 50, C2: 0.1, Threshold: 5}
	m := driven(cell)
	m.Populations[0].Size = 4000
	connect := func(from, to int, weight float64) {
		m.Projections = append(m.Projections, models.Projection{
			From: from, To: to, Rule: models.Bernoulli, Probability: 0.2,
			Weight: models.Value{Mean: weight}, Delay: models.Value{Mean: 1e-3},
		})
	}
	weak := 0.4 / (ratio + float64(count-1))
	for to := 1; to <= count; to++ {
		m.Populations = append(m.Populations, models.Population{Name: fmt.Sprint("E", to), Size: 1000, Neuron: cell})
		connect(0, to, -0.1)
		connect(to, 0, 0.1)
		for from := 1; from <= count; from++ {
			if from == to {
				connect(from, to, ratio*weak)
			} else {
				connect(from, to, weak)
			}
		}
	}
	connect(0, 0, -0.05)
	return m
}

func TestLikePopulationsGetLikeRates(t *testing.T) {
	for _, threshold := range []float64{5, -15} {
		m := clusters(6, 30)
		for i := range m.Populations {
			if i > 0 {
				m.Populations[i].Neuron.Threshold = threshold
			}
		}
		p := solved(t, m, "")
		for _, q := range p.Populations[2:] {
			near(t, q.Name, q.Rate, p.Populations[1].Rate, 1e-12)
		}
		// At the higher rates, a cluster's gain on itself is above 1.
		if s := p.Stability; (s.State == Unstable) != (threshold < 0) || s.Frequency != 0 ||
			!slices.Contains(kinds(p), WarnMultistable) {
			t.Errorf("threshold %g mV: %v %+v", threshold, s, p.Warnings)
		}
	}
}
