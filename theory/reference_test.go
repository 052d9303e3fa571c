package theory

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

var near, integrate = numtest.Near, numtest.Integrate

func long() bool { return os.Getenv("SPIKEFIELD_LONG") != "" }

func readJSON(t *testing.T, name string, into any) {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func load(t testing.TB, name string, settings ...string) *models.Model {
	t.Helper()
	m, err := models.Load(name, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func predict(t testing.TB, m *models.Model, closure Closure) *Prediction {
	t.Helper()
	p, err := Predict(t.Context(), m, Options{Closure: closure})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// solved returns a prediction that must exist.
func solved(t testing.TB, m *models.Model, closure Closure) *Prediction {
	t.Helper()
	p := predict(t, m, closure)
	if p.Status != Converged {
		t.Fatalf("%s: %s", p.Status, p.Reason)
	}
	return p
}

func converged(t testing.TB, m *models.Model) []Population {
	t.Helper()
	return solved(t, m, "").Populations
}

func settings(values map[string]string) (all []string) {
	for name, value := range values {
		all = append(all, name+"="+value)
	}
	return all
}

func TestMatchesTheIndependentSolution(t *testing.T) {
	var entries []struct {
		Model       string
		Set         map[string]string
		Status      Status
		MeanVoltage float64 `json:"mean_free_voltage_mv"`
		Populations []struct {
			Name   string
			Rate   float64 `json:"rate_hz"`
			RateSD float64 `json:"rate_sd_hz"`
			TauC   float64 `json:"tau_c_ms"`
			TauInf float64 `json:"tau_inf_ms"`
			S0     float64 `json:"s0_over_rate"`
		}
	}
	readJSON(t, "theory.json", &entries)
	for _, e := range entries {
		t.Run(fmt.Sprint(e.Model, e.Set), func(t *testing.T) {
			p, err := Predict(t.Context(), load(t, e.Model, settings(e.Set)...), Options{Steps: StepCurves})
			if err != nil {
				t.Fatal(err)
			}
			if p.Status != e.Status || len(p.Populations) != len(e.Populations) ||
				(p.Reason == "") != (p.Status == Converged) {
				t.Fatalf("%s (%s) with %d populations, want %s", p.Status, p.Reason, len(p.Populations), e.Status)
			}
			within := 0.005
			if strings.HasPrefix(e.Model, "glm") {
				within = 0.001
			}
			for i, want := range e.Populations {
				got := &p.Populations[i]
				if got.Name != want.Name {
					t.Errorf("population %d is %s, want %s", i, got.Name, want.Name)
				}
				near(t, want.Name+" rate", got.Rate, want.Rate, within)
				near(t, want.Name+" spread", got.RateSD, want.RateSD, within)
				near(t, want.Name+" τ_c", 1e3*got.TauC, want.TauC, within)
				near(t, want.Name+" S(0)/ν", got.S0OverRate, want.S0, within)
				if want.TauInf != 0 {
					near(t, want.Name+" τ_∞", 1e3*got.TauInf, want.TauInf, within)
				} else if !math.IsNaN(got.TauInf) {
					t.Errorf("%s has τ_∞ = %g, want none", want.Name, got.TauInf)
				}
				if e.MeanVoltage != 0 {
					near(t, want.Name+" μ_U", got.Regime.MeanVoltage, e.MeanVoltage, within)
				}
			}
		})
	}
}

func TestMatchesTheIndependentSolutionForGaussianInput(t *testing.T) {
	var entries []struct {
		Rate     float64 `json:"nu_in"`
		CV       float64 `json:"cv_in"`
		Mean     float64 `json:"mean_mv"`
		StaticSD float64 `json:"static_sd_mv"`
		SigmaU   float64 `json:"sigma_u_mv"`
		Theory   map[string]float64
	}
	readJSON(t, "gaussian-input.json", &entries)
	for _, e := range entries {
		p := converged(t, load(t, "lif-gp", fmt.Sprintf("nu_in=%gHz", e.Rate), fmt.Sprint("cv_in=", e.CV)))[0]
		name := fmt.Sprintf("ν_in = %g, CV_in = %g: ", e.Rate, e.CV)
		near(t, name+"μ_U", p.Regime.MeanVoltage, e.Mean, 0.005)
		near(t, name+"static SD", p.Regime.StaticSD, e.StaticSD, 0.005)
		near(t, name+"σ_U", p.Regime.DynamicSD, e.SigmaU, 0.005)
		near(t, name+"rate", p.Rate, e.Theory["rate_hz"], 0.005)
		near(t, name+"spread", p.RateSD, e.Theory["rate_sd_hz"], 0.005)
		near(t, name+"S(0)/ν", p.S0OverRate, e.Theory["s0_over_rate"], 0.005)
	}
}

func TestWiringSpreadMatchesSimulatedNetworks(t *testing.T) {
	var entries map[string]struct {
		Networks float64
		SD       json.RawMessage `json:"sd_across_networks_hz"`
	}
	readJSON(t, "realizations.json", &entries)
	for name, e := range entries {
		p := predict(t, load(t, name), "")
		populations := p.Populations
		var want []float64
		if json.Unmarshal(e.SD, &want) == nil {
			// With so few networks the reference has a wide error of its own:
			// three standard errors of the logarithm of an SD.
			for i, sd := range want {
				ratio := populations[i].WiringSD.Rate / sd
				if !(math.Abs(math.Log(ratio)) < 3/math.Sqrt(2*(e.Networks-1))) {
					t.Errorf("%s %s: the spread is %.2f times the simulated one", name, populations[i].Name, ratio)
				}
			}
			continue
		}
		var sd float64
		if err := json.Unmarshal(e.SD, &sd); err != nil {
			t.Fatal(err)
		}
		near(t, name, p.MeanRateWiringSD, sd, 0.25)
	}
}

func BenchmarkPredict(b *testing.B) {
	for _, c := range [][]string{
		{"glm-exp"}, {"glm-exp", "g=3.5"}, {"glm-erf"}, {"glm-erf-ou"}, {"lif-gp"},
		{"lif-balanced"}, {"lif-balanced", "g=4.1", "mu_ext=21mV"}, {"lif-balanced", "g=4.1", "mu_ext=25mV"},
		{"microcircuit"},
	} {
		b.Run(strings.Join(c, ","), func(b *testing.B) {
			m := load(b, c[0], c[1:]...)
			for b.Loop() {
				predict(b, m, "")
			}
		})
	}
}

func numbers(s Statistics) []float64 {
	return []float64{s.Rate, s.RateSD, s.TauC, s.TauCSquared, s.TauCMoment, s.S0OverRate, s.MeanCV}
}
