package theory

import (
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

func areas(t *testing.T, count int) *models.Model {
	t.Helper()
	file, err := models.Parse("areas.toml", zoo.Areas(count, 1), "")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// unlike returns populations of 400 exponential neurons, each with its own input, that inhibit themselves with a
// gain of about 1. The input has the given spread across neurons.
func unlike(count int, spread float64) *models.Model {
	m := numtest.AllToAll(1, 1e-3)
	population, input, projection := m.Populations[0], m.Inputs[0], m.Projections[0]
	m.Populations, m.Inputs, m.Projections = nil, nil, nil
	for i := range count {
		population.Name, input.To, projection.From, projection.To = fmt.Sprint("P", i), i, i, i
		input.Mean = models.NormalValue(5+float64(i)/float64(count), spread)
		m.Populations, m.Inputs = append(m.Populations, population), append(m.Inputs, input)
		m.Projections = append(m.Projections, projection)
	}
	return m
}

func TestManyPopulationsGetEachKindOfWarningOnceOnAnyThreads(t *testing.T) {
	m, texts, counts := areas(t, 3), map[string]bool{}, []int{3}
	if long() {
		m, counts = areas(t, 9), []int{1, 3}
	}
	var p *Prediction
	for _, threads := range counts {
		before := runtime.GOMAXPROCS(threads)
		p = solved(t, m, Diffusion)
		text, err := json.Marshal(p)
		if runtime.GOMAXPROCS(before); err != nil {
			t.Fatal(err)
		}
		texts[string(text)] = true
	}
	if len(texts) != 1 {
		t.Error("the result depends on the number of threads")
	}
	if p.Stability.State != Stable || len(p.States) != 1 || slices.Contains(kinds(p), WarnUnchecked) {
		t.Errorf("%v It has %d states, and the warnings %v", p.Stability, len(p.States), kinds(p))
	}
	// The classical theory gives all neurons one rate, which is wrong in every population.
	closures := slices.DeleteFunc(slices.Clone(p.Warnings), func(w Warning) bool { return w.Kind != WarnClosure })
	if len(closures) != 1 || len(closures[0].Populations()) != len(m.Populations) || closures[0].Population != "" {
		t.Fatalf("the warnings of the closure are %v", closures)
	}
	for _, q := range p.Populations {
		if !slices.Contains(p.Doubted(q.Name), "rate_sd_hz") || !(q.Rate > 1 && q.Rate < 20) {
			t.Errorf("%s fires at %g Hz, with doubts on %v", q.Name, q.Rate, p.Doubted(q.Name))
		}
	}
}

func TestAMergedWarningKeepsEachPopulationsOwnDoubts(t *testing.T) {
	for count, want := range map[int]int{16: 4, 17: 3} {
		j := job{model: unlike(count, 0), p: &Prediction{Warnings: []Warning{
			{WarnGaussian, "P3", "First.", meanRate, nil}, {WarnStep, "P3", "Second.", rateSpread, nil},
			{WarnGaussian, "P1", "Third.", timescales, nil}, {WarnGaussian, "", "Of all.", intervalCV, nil},
		}}}
		doubted := func() (all [][]string) {
			for _, q := range j.model.Populations {
				all = append(all, j.p.Doubted(q.Name))
			}
			return all
		}
		before := doubted()
		if j.mergeWarnings(); len(j.p.Warnings) != want || !slices.EqualFunc(before, doubted(), slices.Equal) {
			t.Errorf("%d populations have the warnings %v and the doubts %v", count, j.p.Warnings, doubted())
		}
		text, _ := json.Marshal(warningObjects(j.p.Warnings))
		if strings.Contains(string(text), `"tau_fit_sd_ms"],"P3":["rate_hz"]}`) != (count == 17) {
			t.Errorf("%d populations have the JSON %s", count, text)
		}
	}
}

// The mean of 400 lognormal rates errs by their spread over 20, and the feedback divides that by 1 + its gain.
// A hundred random mixtures leave each estimate an error of at most 7%.
func TestManyPopulationsHaveTheirClosedForms(t *testing.T) {
	m := unlike(70, 2)
	p := predictWith(t, m, Options{})
	var misses float64
	for _, q := range p.Populations {
		gain := q.Rate / 10
		misses += q.WiringSD.Rate/(q.RateSD/20/(1+gain)) - 1
		numtest.Near(t, "SD between wirings", q.WiringSD.Rate, q.RateSD/20/(1+gain), 4*0.07)
	}
	if mean := misses / 70; !(math.Abs(mean) < 4*0.07/math.Sqrt(70)) {
		t.Errorf("the SD between wirings is off by %g on average", mean)
	}
	if p.Stability.State != Stable || len(p.Warnings) > 0 {
		t.Errorf("%v The warnings are %v", p.Stability, p.Warnings)
	}
	text, _ := json.Marshal(p)
	if p.WritesPairs() || !strings.Contains(string(text), `"count_correlation":null,"state"`) {
		t.Error("the pairs are written without a request")
	}
	if !predictWith(t, m, Options{CrossSpectra: true, Steps: StepSolve}).WritesPairs() {
		t.Error("the request for the pairs is lost")
	}
	numtest.Near(t, "count correlation", p.Populations[5].CountCorrelation(),
		p.CountCorrelations(CountWindow)[5][5], 1e-9)
}

// One population of many excites itself so strongly that it can also stay at a high rate.
func TestASecondStateAmongManyPopulations(t *testing.T) {
	if !long() {
		t.Skip("set SPIKEFIELD_LONG")
	}
	const lone = 38
	m := areas(t, 9)
	m.Projections = slices.DeleteFunc(m.Projections, func(p models.Projection) bool {
		return (p.To == lone) != (p.From == lone)
	})
	m.Inputs[lone].Rate *= 0.6
	p := predictWith(t, m, Options{Closure: Diffusion, Steps: StepDiagnostics})
	if len(p.States) != 2 || !(p.States[0].Rates[lone] < 1 && p.States[1].Rates[lone] > 100) {
		t.Errorf("the states are %v", p.States)
	}
}

type noSimulator struct{ Simulator }

func TestSimulatedNeuronsAreNotChosenForManyPopulations(t *testing.T) {
	p, err := Predict(t.Context(), unlike(257, 0), Options{Closure: MonteCarlo, Simulator: noSimulator{}})
	if err != nil {
		t.Fatal(err)
	}
	if p.Status != NotApplicable || !strings.Contains(p.Reason, "monte-carlo closure simulates at most 256") {
		t.Errorf("%s: %s", p.Status, p.Reason)
	}
	m := unlike(65, 0) // a few large jumps skew the input, which only simulated neurons describe
	m.Inputs = append(m.Inputs, poisson(20, 8))
	p = predictWith(t, m, Options{Closure: Auto, Simulator: noSimulator{}, Steps: StepSolve})
	if !p.NeedsSimulation() || !strings.Contains(p.Choice, "only if it is asked for by name") {
		t.Errorf("the choice is %q, with the warnings %v", p.Choice, p.Warnings)
	}
}
