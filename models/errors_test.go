package models

import (
	"errors"
	"math"
	"strings"
	"testing"
)

const small = `[parameters]
g = 4
J = "0.1 mV"
[neuron.cell]
kind = "lif"
tau_m = "20 ms"
tau_s = "5 ms"
refractory = "2 ms"
threshold = "20 mV"
reset = "0 mV"
[[population]]
name = "exc"
size = 10
neuron = "cell"
[[projection]]
from = "exc"
to = ["exc"]
probability = 0.1
weight = "-g * J"
delay = "1 ms"
[[input]]
to = "exc"
kind = "constant"
mean = "22 mV"
`

// problemsOf returns the lines of an error, which must be an *Error.
func problemsOf(t *testing.T, err error) []string {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok {
		t.Fatalf("got the error %v, want an *Error", err)
	}
	return strings.Split(err.Error(), "\n")
}

// wantOneProblem checks that an error lists one problem, which holds the given text.
func wantOneProblem(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil {
		t.Errorf("got no error, want %q", want)
	} else if got := problemsOf(t, err); len(got) != 1 || !strings.Contains(got[0], want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestEachFaultGetsOneMessage(t *testing.T) {
	for _, c := range [][3]string{
		{`tau_m =`, `tau_n =`, `m.toml:6: tau_n: unknown key in [neuron.cell]; did you mean "tau_m"?`},
		{`refractory`, `t_ref`, `:8: t_ref: unknown key in [neuron.cell]; did you mean "refractory"?`},
		{`probability`, `probablitiy`, `:18: probablitiy: unknown key in [[projection]]; did you mean "probability"?`},
		{`[[input]]`, `[[inputs]]`, `:21: inputs: unknown key in the file; did you mean "input"?`},
		{`[[population]]`, `[[populations]]`, `did you mean "population"?`},
		{`kind = "lif"`, `knid = "lif"`, `:5: knid: unknown key`},
		{`"lif"`, `"binary"`, `:5: kind: "binary" is unknown; expected one of lif, eif, glm, poisson`},
		{`[neuron.cell]`, `[neuron]`, `:4: neuron: a neuron type needs a name`},
		{"tau_s = \"5 ms\"\n", ``, `:4: tau_s: missing from [neuron.cell]`},
		{`"20 ms"`, `20`, `:6: tau_m: 20 has no unit; expected a time`},
		{`"20 ms"`, `"20 mV"`, `:6: tau_m: 20 mV is a voltage; expected a time (ms)`},
		{`"20 ms"`, `"20 parsec"`, `:6: tau_m: unknown unit "parsec"`},
		{`"20 ms"`, `"-20 ms"`, `:6: tau_m: must be above zero, not -20 ms`},
		{`"20 ms"`, `20 ms`, `:6: cannot read "tau_m = 20 ms": a word or a value with a unit goes in quotes`},
		{`"20 ms"`, `“20 ms”`, `use straight quotes`},
		{`"20 ms"`, `"1,500 ms"`, `"1,500" is ambiguous`},
		{`"20 ms"`, "\"20 \xb5s\"", `:6: this line is in a legacy encoding`},
		{`0.1` + "\n", "0,1\n", `:18: cannot read "probability = 0,1": write numbers with a decimal point`},
		{`0.1` + "\n", "1.1\n", `:18: probability: a probability lies between 0 and 1, not at 1.1`},
		{`0.1` + "\n", "nan\n", `:18: probability: "nan" is not a finite number`},
		{`probability = 0.1`, `indegree = 11`, `:18: indegree: 11 is more than the 10 neurons`},
		{`probability = 0.1`, "indegree = 10\nautapses = false", `10 is more than the 9 neurons`},
		{`probability = 0.1`, "probability = 0.1\ntotal = 5", `:19: total: a projection has one wiring rule`},
		{`probability = 0.1`, ``, `:15: [[projection]] needs one of probability`},
		{`g = 4`, `g = "1/0"`, `:2: g: "1/0" is not a finite number`},
		{`g = 4`, "g = \"k\"\nk = \"2 * g\"", `:3: k: the parameters form a cycle: g → k → g`},
		{`g = 4`, "g = 4\ng = 5", `:3: g: already set on line 2`},
		{`size = 10`, "size = 10\nSize = 11", `:14: Size: already set as size on line 13`},
		{`-g * J`, `-G * J`, `:19: weight: unknown parameter "G"; did you mean "g"?`},
		{`-g * J`, `4 J`, `lacks a * before the parameter J`},
		{`-g * J`, `J + 1`, `adds a plain number to a voltage`},
		{`-g * J`, `5 pA`, `:19: weight: a current needs a capacitance`},
		{`"-g * J"`, `{ uniform = ["-J", "J"] }`, `keeps its sign`},
		{`"-g * J"`, `{ normal = ["J", "-J"] }`, `standard deviation must be above zero`},
		{`"-g * J"`, `{ normal = ["J", "J"], min = "9 * J" }`, `almost none`},
		{`"-g * J"`, `{ nromal = ["J", "J"] }`, `did you mean "normal"?`},
		{`"-g * J"`, `{ each = ["J"] }`, `each is for neurons`},
		{`"1 ms"`, `"0 ms"`, `:20: delay: 0 ms is not above zero; without a delay`},
		{`"1 ms"`, `"0.04 ms"`, `:20: delay: 0.04 ms is under half a step of 0.1 ms`},
		{`"22 mV"`, `{ each = ["1 mV"] }`, `:24: mean: each has 1 values for 10 neurons`},
		{`"22 mV"`, "{ each = [\n\"1 mV\",\n\"2 ms\"] }", `:26: mean: 2 ms is a time`},
		{`reset = "0 mV"`, `reset = "25 mV"`, `:10: reset: 25 mV must lie below the threshold, 20 mV`},
		{`["exc"]`, `["exd"]`, `:17: to: unknown population "exd"; did you mean "exc"?`},
		{`["exc"]`, `["exc", "exc"]`, `listed twice`},
		{`neuron = "cell"`, `neuron = "cel"`, `:14: neuron: there is no [neuron.cel]; did you mean "cell"?`},
		{`size = 10`, `size = 10.5`, `:13: size: 10.5 is not a whole number`},
		{`size = 10`, `size = 1e10`, `more than 2000000000 neurons`},
		{`[parameters]`, "version = 4\n[new]\n[parameters]", `:1: the file has format version 4`},
		{`[parameters]`, "My network\n[parameters]", `a title needs a #`},
		{`g = 4`, "g = " + strings.Repeat("[", 20) + strings.Repeat("]", 20), `nest too deeply`},
	} {
		_, err := resolveText(strings.Replace(small, c[0], c[1], 1), "")
		wantOneProblem(t, err, c[2])
	}
}

func TestAllFaultsInOnePass(t *testing.T) {
	text := strings.NewReplacer(`g = 4`, `g = "g"`, `"20 ms"`, `20`, `reset = "0 mV"`, `reset = "1 V"`,
		`from = "exc"`, `from = "inh"`, `probability = 0.1`, `probability = 2`, `mean`, `maen`).Replace(small)
	_, err := resolveText(text, "")
	got := problemsOf(t, err)
	want := []string{"m.toml:2: g", "m.toml:6: tau_m", "m.toml:10: reset", "m.toml:16: from", "m.toml:18: probability",
		"m.toml:24: maen"}
	if len(got) != len(want) {
		t.Fatalf("got %q", got)
	}
	for i := range want {
		if !strings.HasPrefix(got[i], want[i]) {
			t.Errorf("got %q, want %q", got[i], want[i])
		}
	}
}

func TestBadSettingsAndNames(t *testing.T) {
	for _, c := range [][3]string{
		{"glm-exp", "g", "not NAME=VALUE"},
		{"glm-exp", "teta=1mV", `did you mean "theta"?`},
		{"glm-exp", "theta=1", "theta=1: 1 has no unit"},
		{"glm-exp", "g=5mV", "has a unit"},
		{"glm-exp", "g=2*g", "cycle"},
		{"glm-exp", "run.step=0", "step=0: must be above zero"},
		{"glm-epx", "g=5", `did you mean "glm-exp"?`},
		{"testdata", "g=5", "a folder"},
		{"missing.toml", "g=5", "missing.toml: "},
	} {
		_, err := Load(c[0], c[1])
		wantOneProblem(t, err, c[2])
	}
}

func TestAModelBuiltByHandIsValidOrExplained(t *testing.T) {
	lif := Neuron{Kind: LIF, TauM: 0.01, Threshold: 1}
	for want, change := range map[string]func(*Model){
		"":                     func(m *Model) { m.Inputs[0].Mean = Value{Kind: LogNormal, Mean: -1, SD: 1} },
		"model: population":    func(m *Model) { *m = Model{Run: m.Run} },
		"population 0: tau_s":  func(m *Model) { m.Populations[0].Neuron.TauSInhibitory = 0.001 },
		"population 1: stop":   func(m *Model) { m.Populations[1].Neuron.Active = Span{2, 1} },
		"projection 0: to":     func(m *Model) { m.Projections[0].To = 1 },
		"projection 0: rule":   func(m *Model) { m.Projections[0].Rule = "" },
		"projection 0: delay":  func(m *Model) { m.Projections[0].Delay = Value{Kind: LogNormal, Mean: 1, SD: 1} },
		"projection 0: weight": func(m *Model) { m.Projections[0].Weight = Value{Kind: LogNormal} },
		"input 0: to":          func(m *Model) { m.Inputs[0].To = 1 },
		"input 0: mean":        func(m *Model) { m.Inputs[0].Mean = Value{Kind: Each} },
		"input 0: start":       func(m *Model) { m.Inputs[0].Active.Start = math.NaN() },
		"input 0: tau":         func(m *Model) { m.Inputs[0].Noise.Tau = 0 },
		"input 0: spectrum": func(m *Model) {
			m.Inputs[0].Noise = Noise{Kind: Tabulated, Frequencies: []float64{1}}
		},
	} {
		m := &Model{
			Run:         Run{Duration: 1, Step: 1e-4, Timing: Grid},
			Populations: []Population{{"cells", 2, lif}, {"sources", 2, Neuron{Kind: PoissonSource}}},
			Projections: []Projection{{From: 1, Rule: Bernoulli, Delay: Value{Mean: 0.001}}},
			Inputs:      []Input{{Kind: Gaussian, Noise: Noise{Kind: White, Tau: 1}}},
		}
		change(m)
		if _, err := resolveText(m.Text(), ""); want == "" && (err != nil || m.Validate() != nil) {
			t.Errorf("got %v and %v", err, m.Validate())
		} else if want != "" {
			wantOneProblem(t, m.Validate(), want)
		}
		// None of these may panic.
		m.Synapses(&Projection{From: 5, To: -1, Rule: Bernoulli})
		for _, input := range m.Inputs {
			input.Noise.Spectrum(0)
			input.Mean.Moments()
		}
	}
}

func TestTheZeroFileGivesAnError(t *testing.T) {
	_, err := new(File).Resolve()
	wantOneProblem(t, err, "get one from Open or Parse")
}

func TestValidate(t *testing.T) {
	for want, change := range map[string]func(*Model){
		"run: timing":                   func(m *Model) { m.Run.Timing = "" },
		"run: step":                     func(m *Model) { m.Run.Step = math.NaN() },
		"population 1: name":            func(m *Model) { m.Populations[1].Name = "A" },
		"population 0: kind":            func(m *Model) { m.Populations[0].Neuron.Kind = "" },
		"population 1: c1":              func(m *Model) { m.Populations[1].Neuron.C1 = math.Inf(1) },
		"projection 0: to":              func(m *Model) { m.Projections[0].To = 2 },
		"projection 0: weight":          func(m *Model) { m.Projections[0].Weight = NormalValue(1, 1) },
		"projection 0: delay":           func(m *Model) { m.Projections[0].Delay = NormalValue(1, 1) },
		"projection 4: edges: edge 1":   func(m *Model) { m.Projections[4].Edges[1].Target = 30 },
		"projection 4: edges: edge 0":   func(m *Model) { m.Projections[4].Edges[0].Weight = math.NaN() },
		"input 0: to":                   func(m *Model) { m.Inputs[0].To = -1 },
		"input 1: rate":                 func(m *Model) { m.Inputs[1].Rate = -1 },
		"input 6: spectrum: row 2: the": func(m *Model) { m.Inputs[6].Noise.Frequencies[1] = 0 },
	} {
		m := mustLoad(t, version1)
		change(m)
		if got := problemsOf(t, m.Validate()); len(got) != 1 || !strings.HasPrefix(got[0], want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
