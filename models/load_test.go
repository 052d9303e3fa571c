package models

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
)

func mustLoad(t testing.TB, nameOrPath string, settings ...string) *Model {
	t.Helper()
	m, err := Load(nameOrPath, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func resolveText(text, dir string, settings ...string) (*Model, error) {
	f, err := Parse("m.toml", text, dir)
	if err != nil {
		return nil, err
	}
	return f.Resolve(settings...)
}

func mustResolve(t testing.TB, text string) *Model {
	t.Helper()
	m, err := resolveText(text, "")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// fields prints the exported fields of a model, with floats in the given format.
func fields(m *Model, format string) string {
	bare := *m
	bare.origin = nil
	return fmt.Sprintf(format, bare)
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

const version1 = "testdata/version1/model.toml"

func TestEveryKeyOfVersion1(t *testing.T) {
	inf := math.Inf(1)
	want := &Model{
		Name: "every-key", Description: `Uses "every" key of the format`,
		Run: Run{Duration: 2, Warmup: 0.1, Step: 50e-6, Timing: Exact, Realizations: 3},
		Populations: []Population{
			{"A", 30, Neuron{Kind: LIF, TauM: 0.01, TauS: 0.002, Refractory: 0.001, Rest: -70, Threshold: 15, Reset: 2,
				Initial: Value{Kind: Normal, Mean: 5, SD: 2, Min: -inf, Max: 14}}},
			{"B", 2, Neuron{Kind: GLMExp, TauM: 0.02, C1: 5, C2: 0.1, Rest: -60, Threshold: 0.1,
				Initial: Value{Kind: Each, Values: []float64{1, -2}}}},
		},
		Projections: []Projection{
			{Rule: FixedIndegree, Indegree: 3, NoAutapses: true, // 1 pA × 2 ms / 200 pF = 0.01 mV
				Weight: Value{Kind: Normal, Mean: -0.2, SD: 0.05, Min: -inf},
				Delay:  Value{Kind: Normal, Mean: 0.001, SD: 0.0005, Min: 50e-6, Max: inf}},
			{From: 0, To: 1, Rule: Bernoulli, Probability: 0.1, Weight: Value{Kind: Uniform, Max: 0.1},
				Delay: Value{Kind: Uniform, Min: 0.001, Max: 0.002}},
			{From: 1, To: 1, Rule: Bernoulli, Probability: 0.1, Weight: Value{Kind: Uniform, Max: 0.1},
				Delay: Value{Kind: Uniform, Min: 0.001, Max: 0.002}},
			{From: 1, Rule: FixedTotal, Total: 17, Weight: Value{Mean: 0.2}, Delay: Value{Mean: 0.0015}},
			{From: 1, Rule: EdgeList, Edges: []Edge{{0, 29, 0.5, 0.00025}, {1, 0, -0.125, 0.003}}},
			{From: 1, To: 1, Rule: EdgeList, Edges: []Edge{{0, 1, 0.5, 0.002}}},
		},
		Inputs: []Input{
			{Kind: Constant, Mean: Value{Mean: 5}},
			{Kind: Poisson, Sources: 100, Rate: 5, Weight: 0.1},
			{To: 1, Kind: Gaussian, Mean: NormalValue(1, 2), Noise: Noise{Kind: OrnsteinUhlenbeck, SD: 9, Tau: 0.0025}},
			{To: 1, Kind: Gaussian, Noise: Noise{Kind: OrnsteinUhlenbeck, SD: 3, Tau: 0.005}},
			{To: 1, Kind: Gaussian, Mean: Value{Mean: 5},
				Noise: Noise{Kind: GammaTrains, Gain: 0.01, Rate: 5, CV: 0.5}},
			{To: 1, Kind: Gaussian, Noise: Noise{Kind: GammaTrains, Gain: 0.25, Rate: 5, CV: 2}},
			{Kind: Gaussian, Noise: Noise{Kind: Tabulated, Frequencies: []float64{0, 10.5, 2000},
				Density: []float64{0.5, 1.25, 0.125}}},
			{Kind: Gaussian,
				Noise: Noise{Kind: Tabulated, Frequencies: []float64{0, 1000}, Density: []float64{2, 0.5}}},
		},
	}
	m := mustLoad(t, version1)
	if got, want := fields(m, "%+.13v"), fields(want, "%+.13v"); got != want ||
		m.Description != `Uses "every" key of the format` {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if notes := m.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "delays under the step, 0.05 ms") {
		t.Errorf("notes = %q", notes)
	}
}

func TestBuiltinsAreTheEmbeddedFiles(t *testing.T) {
	entries, _ := builtinFiles.ReadDir("builtin")
	if len(entries) != len(Builtins()) {
		t.Errorf("%d files for %d names", len(entries), len(Builtins()))
	}
	for _, name := range Builtins() {
		if m := mustLoad(t, name); m.Name != name || m.Validate() != nil || m.Notes() != nil {
			t.Errorf("%s: name %q, faults %v, notes %q", name, m.Name, m.Validate(), m.Notes())
		}
	}
}

// The expected values come from an independent NumPy solution.
func TestGammaInputOfFigure8(t *testing.T) {
	for _, c := range []struct{ rate, cv, mean, staticSD, sigmaU float64 }{
		{1.5, 1, 16, 0.5692, 2.0785}, {1, 0.7, 18, 0.3795, 1.6572}, {0.7, 1.3, 19.2, 0.2656, 1.4977},
	} {
		m := mustLoad(t, "lif-gp", fmt.Sprintf("nu_in=%vHz", c.rate), fmt.Sprintf("cv_in=%v", c.cv))
		input, neuron := &m.Inputs[0], m.Populations[0].Neuron
		near(t, "mean", input.Mean.Mean, c.mean, 5e-5)
		near(t, "static sd", input.Mean.SD, c.staticSD, 5e-5)
		near(t, "σ_U", filteredSD(&input.Noise, neuron.TauM, neuron.TauS), c.sigmaU, 1e-4)
	}
}

func TestSigmaIsTheSpreadOfTheVoltage(t *testing.T) {
	for _, tau := range []string{"5ms", "20ms", "100ms"} {
		m := mustLoad(t, "glm-erf-ou", "sigma_ext=7mV", "tau_ext="+tau)
		near(t, tau, filteredSD(&m.Inputs[0].Noise, 0.02, 0), 7, 1e-4)
	}
}

// filteredSD integrates the spectrum of the noise after two low-pass filters.
func filteredSD(n *Noise, tau1, tau2 float64) float64 {
	const step = 0.02
	variance := 0.0
	for logF := -15.0; logF < 15; logF += step {
		f := math.Exp(logF)
		a, b := 2*math.Pi*f*tau1, 2*math.Pi*f*tau2
		variance += 2 * n.Spectrum(f) / (1 + a*a) / (1 + b*b) * f * step
	}
	return math.Sqrt(variance)
}

func TestMicrocircuitsHaveThePublishedParameters(t *testing.T) {
	var published struct {
		Populations []string
		Size        []int
		Probability [][]float64                  `json:"probability_target_by_source"`
		External    []int                        `json:"external_sources"`
		Initial     struct{ Mean, SD []float64 } `json:"initial_mv"`
	}
	if err := json.Unmarshal([]byte(readFile(t, "testdata/microcircuit.json")), &published); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"microcircuit", "microcircuit-pd14"} {
		m := mustLoad(t, name)
		for i, p := range m.Populations {
			want := Population{published.Populations[i], published.Size[i], Neuron{
				Kind: LIF, TauM: 0.01, TauS: 0.0005, Refractory: 0.002, Rest: -65, Threshold: 15,
				Initial: NormalValue(published.Initial.Mean[i]+65, published.Initial.SD[i]),
			}}
			drive := Input{To: i, Kind: Poisson, Sources: published.External[i], Rate: 8, Weight: 0.1756}
			got := fmt.Sprintf("%.12v", []any{p, m.Inputs[i]})
			if want := fmt.Sprintf("%.12v", []any{want, drive}); got != want {
				t.Errorf("%s: got %s, want %s", name, got, want)
			}
		}
		if len(m.Projections) != 55 {
			t.Errorf("%s has %d projections", name, len(m.Projections))
		}
		for _, p := range m.Projections {
			what := fmt.Sprintf("%s %d→%d", name, p.From, p.To)
			probability := published.Probability[p.To][p.From]
			pairs := float64(published.Size[p.From] * published.Size[p.To])
			synapses := probability * pairs
			if name == "microcircuit-pd14" {
				synapses = math.Log(1-probability) / math.Log(1-1/pairs)
			}
			near(t, what, m.Synapses(&p), synapses, 0.5)
			weight, delay := 0.1756, 0.0015
			if p.From%2 == 1 {
				weight, delay = -4*weight, delay/2
			} else if p.From == 2 && p.To == 0 {
				weight *= 2
			}
			near(t, what+" weight", p.Weight.Mean, weight, 1e-12)
			near(t, what+" weight sd", p.Weight.SD, math.Abs(weight)/10, 1e-12)
			if d := p.Delay; d.Mean != delay || d.SD != delay/2 || d.Min != 1e-4 {
				t.Errorf("%s: delay %+v", what, d)
			}
		}
	}
}

// The original has 902 sources, which fire at 120 Hz from 700 to 710 ms through synapses like the excitatory ones.
func TestThalamicMicrocircuitAddsOnlyThePulse(t *testing.T) {
	m, base := mustLoad(t, "microcircuit-thalamus"), mustLoad(t, "microcircuit-pd14")
	sources, fromThalamus := m.Populations[8], m.Projections[55:]
	if !reflect.DeepEqual([]any{m.Populations[:8], m.Projections[:55], m.Inputs},
		[]any{base.Populations, base.Projections, base.Inputs}) {
		t.Error("the cortex is not that of microcircuit-pd14")
	}
	if n := sources.Neuron; sources.Size != 902 || n.Rate != 120 || n.Active != (Span{0.7, 0.71}) {
		t.Errorf("the thalamus is %+v", sources)
	}
	if m.Run.Warmup > 0.6 || m.Run.Warmup+m.Run.Duration < 0.9 {
		t.Errorf("the run %+v does not show the pulse and what follows it", m.Run)
	}
	probabilities := map[string]float64{"L4E": 0.0983, "L4I": 0.0619, "L6E": 0.0512, "L6I": 0.0196}
	for _, p := range fromThalamus {
		target, excitatory := m.Populations[p.To], base.Projections[0]
		near(t, target.Name, float64(p.Total),
			math.Log(1-probabilities[target.Name])/math.Log(1-1/float64(902*target.Size)), 0.5)
		if p.From != 8 || !reflect.DeepEqual([]Value{p.Weight, p.Delay}, []Value{excitatory.Weight, excitatory.Delay}) {
			t.Errorf("onto %s: %+v", target.Name, p)
		}
		delete(probabilities, target.Name)
	}
	if len(probabilities) > 0 {
		t.Errorf("nothing projects onto %v", probabilities)
	}
}

func TestSettings(t *testing.T) {
	m := mustLoad(t, "lif-balanced", "g=3", "g = 5", "J=0.0002 V", "mu_ext=theta+5mV", "V_reset=0", "run.duration=1min",
		"run.timing=exact")
	if got := m.Projections[2].Weight.Mean; got != -1 {
		t.Errorf("inhibitory weight = %v", got)
	}
	if m.Inputs[0].Mean.Mean != 25 || m.Run.Duration != 60 || m.Run.Timing != Exact {
		t.Errorf("input %v, run %+v", m.Inputs[0].Mean, m.Run)
	}
	for _, want := range []Parameter{{"J", Quantity{0.2, "mV"}}, {"g", Quantity{5, ""}}, {"tau_m", Quantity{20, "ms"}},
		{"V_reset", Quantity{0, "mV"}}} {
		if !slices.Contains(m.Parameters(), want) {
			t.Errorf("%v lacks %v", m.Parameters(), want)
		}
	}
	if notes := mustLoad(t, "lif-gp", "delay=2ms").Notes(); len(notes) != 1 ||
		!strings.Contains(notes[0], "does not use it") {
		t.Errorf("notes = %q", notes)
	}
}

func TestConcurrentResolvesKeepTheirOwnSettings(t *testing.T) {
	f, err := Open(version1)
	if err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	for i := range 32 {
		group.Go(func() {
			capacitance := float64(100 + 100*(i%4))
			m, err := f.Resolve(fmt.Sprintf("C=%vpF", capacitance))
			if err != nil {
				t.Error(err)
				return
			}
			near(t, "weight from a current", m.Projections[4].Edges[0].Weight, 100/capacitance, 1e-12)
			if len(m.SideFiles()) != 2 {
				t.Errorf("side files = %v", m.SideFiles())
			}
		})
	}
	group.Wait()
}

func BenchmarkResolve(b *testing.B) {
	f, _ := Open("glm-erf")
	for b.Loop() {
		if _, err := f.Resolve("g=5", "theta=-3mV"); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkMillionEdges(b *testing.B) {
	dir := b.TempDir()
	path := writeFile(b, dir, "model.toml", readFile(b, "testdata/twelve/model.toml"))
	writeFile(b, dir, "edges.csv", "source,target,weight_mV,delay_ms\n"+strings.Repeat("11,10,-0.70312345,1.5\n", 1e6))
	for b.Loop() {
		mustLoad(b, path)
	}
}
