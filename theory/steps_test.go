package theory

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
)

// Programs may compare these with ==, or use them as keys of a map.
var (
	_ map[Options]bool
	_ map[Warning]bool
)

func predictWith(t *testing.T, m *models.Model, o Options) *Prediction {
	t.Helper()
	p, err := Predict(t.Context(), m, o)
	if err != nil || p.Status != Converged {
		t.Fatalf("%+v, %v", p, err)
	}
	return p
}

func TestEachStepGivesItsOwnNumbersAndNoOthers(t *testing.T) {
	m := load(t, "glm-erf")
	numbersOf := func(p *Prediction) map[Steps][]float64 {
		q, growth := &p.Populations[0], math.NaN()
		if p.Stability != nil {
			growth = p.Stability.Growth
		}
		return map[Steps][]float64{
			StepSolve:       {p.MeanRate, q.RateSD, q.TauC, q.S0OverRate, q.Regime.DynamicSD},
			StepStability:   {growth, q.Regime.SharedSD},
			StepDiagnostics: {q.SharedRateShift},
			StepWiringSD:    {q.WiringSD.Rate, q.WiringSD.TauC, p.MeanRateWiringSD},
			StepCurves:      {q.TauFit, q.TauInf, q.Gain, q.LoopGain, q.Spectrum(5), q.RateQuantile(0.3)},
		}
	}
	all := numbersOf(solved(t, m, ""))
	for asked, run := range map[Steps]Steps{
		StepSolve: 0, StepStability: StepStability, StepDiagnostics: StepStability | StepDiagnostics,
		StepWiringSD: StepWiringSD, StepCurves: StepCurves,
	} {
		for step, got := range numbersOf(predictWith(t, m, Options{Steps: asked})) {
			if ran := step&(run|StepSolve) != 0; ran && !slices.Equal(got, all[step]) ||
				!ran && slices.ContainsFunc(got, func(x float64) bool { return !math.IsNaN(x) }) {
				t.Errorf("asked for %05b, the step %05b gives %v, want %v or NaN", asked, step, got, all[step])
			}
		}
	}
}

func TestStepsRunWhatTheyDependOn(t *testing.T) {
	p := predictWith(t, clusters(4, 8), Options{Steps: StepWiringSD})
	if !math.IsNaN(p.MeanRateWiringSD) || !slices.Contains(kinds(p), WarnMultistable) {
		t.Errorf("rival clusters differ by %g Hz between wirings, with %v", p.MeanRateWiringSD, p.Warnings)
	}
	m := load(t, "brunel-hakim")
	if got, want := predictWith(t, m, Options{Steps: StepSolve}), solved(t, m, Auto); got.Choice != want.Choice {
		t.Errorf("auto chooses %s since %s, but with all steps since %s", got.Closure, got.Choice, want.Choice)
	}
}

func TestAStartKeepsToItsStateUnlessAllStatesAreSought(t *testing.T) {
	start, bistable := solved(t, load(t, "glm-erf", "g=2"), ""), load(t, "glm-erf", "g=2", "theta=60mV")
	near(t, "rate", predictWith(t, bistable, Options{Steps: StepSolve, Start: start}).MeanRate, 250, 1e-3)
	got, want := predictWith(t, bistable, Options{Start: start}), solved(t, bistable, "")
	if got.MeanRate != want.MeanRate || !slices.Equal(got.Warnings, want.Warnings) {
		t.Errorf("%g Hz with %v, want %g Hz with %v", got.MeanRate, got.Warnings, want.MeanRate, want.Warnings)
	}
}

func TestAnUnsuitableStartIsHarmless(t *testing.T) {
	m := load(t, "lif-balanced")
	want := predictWith(t, m, Options{Steps: StepSolve}).Populations[0]
	for name, start := range map[string]*Prediction{
		"other neurons":     solved(t, load(t, "glm-erf"), ""),
		"other populations": solved(t, clusters(3, 1), ""),
		"another closure":   solved(t, m, Diffusion),
		"no solution":       predict(t, load(t, "glm-exp", "g=0"), ""),
		"built by hand":     {Status: Converged},
		"silence":           solved(t, load(t, "lif-balanced", "mu_ext=15mV"), ""),
		"other lags":        solved(t, load(t, "lif-balanced", "tau_s=1ms", "g=8"), ""),
	} {
		got := predictWith(t, m, Options{Steps: StepSolve, Start: start}).Populations[0]
		near(t, name+": rate", got.Rate, want.Rate, 1e-6)
		near(t, name+": τ_c", got.TauC, want.TauC, 1e-6)
	}
}

func TestWhatCannotBeCheckedIsNamed(t *testing.T) {
	many := driven(lifCell())
	many.Populations = nil
	for i := range 1025 {
		p := models.Population{Name: fmt.Sprint("P", i), Size: 9, Neuron: lifCell()}
		many.Populations = append(many.Populations, p)
		for _, in := range []models.Input{poisson(50000, 0.05), poisson(32000, -0.05)} {
			in.To = i
			many.Inputs = append(many.Inputs, in)
		}
	}
	looped := *many // in which each population excites itself, so that like ones might part
	for i := range looped.Populations {
		looped.Projections = append(looped.Projections, projection(i, i, 5, 0.01))
	}
	for m, questions := range map[*models.Model][]string{
		many:    {"share much of their input", "intervals are independent"},
		&looped: {"like populations stay alike", "share much of their input"},
	} {
		p := predictWith(t, m, Options{Steps: StepDiagnostics})
		if !slices.Equal(slices.Compact(kinds(p)), []WarningKind{WarnSynchrony, WarnUnchecked}) || p.NeedsSimulation() {
			t.Errorf("%d populations: %v", len(m.Populations), p.Warnings)
		}
		for _, question := range questions {
			if text := strings.Join(p.Notes, " "); strings.Count(text, question) != 1 {
				t.Errorf("%q is not once in %q", question, text)
			}
		}
	}
}

func TestWarningsNameTheStatisticsThatTheyEndanger(t *testing.T) {
	p := solved(t, whiteCell(30, 0.01), "")
	if keys := p.Warnings[0].Statistics(); !slices.Contains(keys, "tau_c_ms") || slices.Contains(keys, "rate_hz") {
		t.Errorf("clock-like firing endangers %v", keys)
	}
	text, err := json.Marshal(p)
	for _, key := range (Warning{}).Statistics() {
		if err != nil || !strings.Contains(string(text), `"`+key+`":`) {
			t.Errorf("%s is no key of the JSON; the error is %v", key, err)
		}
	}
}

// No valid model has such a kind, so the test enters below the validation.
func TestAKindWithoutAClosureIsRefusedByName(t *testing.T) {
	m := driven(models.Neuron{Kind: "novel", TauM: 0.02})
	for _, r := range recipes {
		if r.Shares { // it needs only the simulator's step
			continue
		}
		j, err := attempt(t.Context(), m, r, Options{})
		if err != nil || j.p.Status != NotApplicable || j.p.Closure == ClosedForm ||
			!strings.Contains(j.p.Reason, `"novel"`) {
			t.Errorf("%s: %+v, %v", r.Name, j.p, err)
		}
	}
	j, err := chooseClosure(t.Context(), m, Options{})
	if err != nil || !strings.Contains(j.p.Reason, `"novel"`) || !strings.Contains(j.p.Choice, "no analytic closure") {
		t.Errorf("auto: %+v, %v", j.p, err)
	}
}
