package models

import (
	"crypto/sha256"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

const version2 = "testdata/version2/model.toml"

func TestEveryKeyOfVersion2(t *testing.T) {
	inf := math.Inf(1)
	logNormal := func(mean, sd, shift, low, high float64) Value {
		return Value{Kind: LogNormal, Mean: mean, SD: sd, Shift: shift, Min: low, Max: high}
	}
	white := func(to int, tauM float64) Input {
		return Input{To: to, Kind: Gaussian, Mean: Value{Mean: 15},
			Noise: Noise{Kind: White, SD: 3, Tau: tauM}, Active: Span{Stop: 2.5}}
	}
	// Onto B, 1 pA is 2 ms / 200 pF = 0.01 mV, and −1 pA is −8 ms / 200 pF = −0.04 mV.
	want := &Model{
		Name: "every-new-key",
		Run:  Run{Duration: 2, Warmup: 1, Step: 1e-4, Timing: Grid, Closure: "diffusion"},
		Populations: []Population{
			{"A", 20, Neuron{Kind: LIF, TauM: 0.02, Refractory: 0.002, Threshold: 20, Reset: 10}},
			{"B", 10, Neuron{Kind: LIF, TauM: 0.01, TauS: 0.002, TauSInhibitory: 0.008, Refractory: 0.001,
				Rest: -70, Threshold: 20, Reset: 10, Initial: logNormal(10, 3, 70, -inf, inf)}},
			{"X", 5, Neuron{Kind: PoissonSource, Rate: 15, Active: Span{0.1, 2}}},
		},
		Projections: []Projection{
			{Rule: FixedIndegree, Indegree: 4, Weight: Value{Mean: -0.2}, Delay: Value{Mean: 0.001}},
			{To: 1, Rule: FixedIndegree, Indegree: 3,
				Weight: logNormal(-0.8, 0.4, 0, -inf, inf), Delay: Value{Mean: 0.002}},
			{From: 2, To: 1, Rule: FixedIndegree, Indegree: 2,
				Weight: Value{Mean: 0.2}, Delay: logNormal(0.002, 0.001, 0, 1e-4, 0.009)},
			{From: 1, To: 1, Rule: Bernoulli, Probability: 0.5,
				Weight: Value{Kind: Uniform, Min: -0.2, Max: 0.2}, Delay: logNormal(0.002, 0.001, 5e-4, 6e-4, inf)},
			{From: 1, To: 1, Rule: EdgeList, Edges: []Edge{{0, 1, 0.5, 0.001}, {1, 0, -2, 0.002}}},
		},
		Inputs: []Input{
			{Kind: Constant, Mean: logNormal(10, 5, 0, -inf, inf), Active: Span{Start: 1.5}},
			white(0, 0.02), white(1, 0.01),
			{To: 1, Kind: Poisson, Sources: 1, Rate: 1000, Weight: -0.4, Active: Span{1, 2}},
		},
	}
	m := mustLoad(t, version2)
	if got, want := fields(m, "%+.13v"), fields(want, "%+.13v"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if notes := m.Notes(); len(notes) != 1 || !strings.Contains(notes[0], ":62: delays under the step") {
		t.Errorf("notes = %q", notes)
	}
	m.Run.Step, m.Run.Closure = 5e-5, "auto" // the limit that a delay in the matrix got must not follow the step
	roundTrip(t, m, filepath.Dir(version2))
}

// Spike files of one model are recognized by this text, whichever release wrote them.
func TestReleasedModelsKeepTheirText(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(readFile(t, "testdata/version1/stored.sha256")), "\n")
	for _, line := range lines {
		want, name, _ := strings.Cut(line, "  ")
		if text := mustLoad(t, name).Text(); fmt.Sprintf("%x", sha256.Sum256([]byte(text))) != want {
			t.Errorf("the text of %s has changed to\n%s", name, text)
		}
	}
}

func TestTextHasTheLowestVersionThatHoldsIt(t *testing.T) {
	const input = `kind = "constant"`
	for _, c := range []struct {
		old, new        string
		asFile, inPlain int // the version of the file's text, and of a text made from the fields
	}{
		{"[parameters]", "version = 2\n[parameters]", 1, 1},
		{"[parameters]", "version = 1\n[run]\nclosure = 'auto'\n[parameters]", 2, 2},
		{`"5 ms"`, `"0 * g * 1 ms"`, 2, 2},
		{`"5 ms"`, `{ excitatory = "5 ms", inhibitory = "6 ms" }`, 2, 2},
		{`"5 ms"`, `{ excitatory = "5 ms", inhibitory = "5 ms" }`, 2, 1},
		{"[[population]]", "[neuron.unused]\nkind = 'poisson'\nrate = 0\n[[population]]", 2, 1},
		{"size = 10", "size = 10\ninitial = { lognormal = ['J', 'J'] }", 2, 2},
		{`"-g * J"`, `{ lognormal = ["J", "J"] }`, 2, 2},
		{`"-g * J"`, `{ lognormal = ["J", 0] }`, 2, 1},
		{`"1 ms"`, `{ lognormal = ["1 ms", "1 ms"] }`, 2, 2},
		{`"22 mV"`, `{ lognormal = ["J", "J"] }`, 2, 2},
		{`probability = 0.1`, `probability = [[0.1]]`, 2, 1},
		{input, input + "\nstart = 0", 2, 1},
		{input, input + "\nstop = '1 s'", 2, 2},
		{input, "kind = 'gaussian'\nnoise = 'white'\namplitude = 'J'", 2, 2},
	} {
		m := mustResolve(t, strings.Replace(small, c.old, c.new, 1))
		for _, want := range []int{c.asFile, c.inPlain} {
			if text := m.Text(); !strings.HasPrefix(text, fmt.Sprintf("version = %d\n", want)) {
				t.Errorf("want version %d of\n%s", want, text)
			}
			roundTrip(t, m, "")
			m.origin = nil
		}
	}
}

func TestFaultsInTheKeysOfVersion2(t *testing.T) {
	text := readFile(t, version2)
	for _, c := range [][3]string{
		{`inhibitory = "8 ms"`, `inhibitory = 0`, `:24: tau_s: the two times are both zero or both above zero, since`},
		{`excitatory = "2 ms"`, `excitatory = 0`, `:24: tau_s: the two times are both zero or both above zero`},
		{`, inhibitory = "8 ms"`, ``, `:24: inhibitory: missing from tau_s`},
		{`"8 ms"`, `"-8 ms"`, `:24: tau_s: must be zero or more`},
		{`tau_s = 0`, `tau_s = ["1 ms", "2 ms"]`, `:15: tau_s: name the two times`},
		{`[["-J"`, `[["-5 pA"`, `:61: weight: from A to A: population A has tau_s = 0, so its synapses carry no`},
		{`["-J", "J"]`, `["-5 pA", "5 pA"]`, `:68: weight: the two signs of this current`},
		{`to = "A"`, `to = "X"`, `:77: to: population X holds sources`},
		{"to = \"B\"\nedges", "to = \"X\"\nedges", `:73: to: population X holds sources`},
		{`neuron = "source"`, "neuron = \"source\"\ninitial = 0", `:52: initial: a source has no voltage`},
		{`"15 Hz"`, `"-15 Hz"`, `:34: rate: must be zero or more`},
		{`stop = "T"`, `stop = "100 ms"`, `:36: stop: 100 ms must come after the start, 100 ms`},
		{`stop = "2.5 s"`, `stop = 0`, `:88: stop: must come after the start`},
		{`"1.5 s"`, `"-1 s"`, `:80: start: must be zero or more`},
		{`amplitude`, `sigma`, `:87: sigma: white noise takes amplitude, which is Brunel's σ`},
		{`"3 mV"` + "\n", `"-3 mV"` + "\n", `:87: amplitude: must be zero or more`},
		{`["100 pA"`, `[0`, `:79: mean: a lognormal distribution lies on one side of zero`},
		{`min = "0.6 ms"`, `max = "0.4 ms"`, `:69: delay: almost none of this distribution`},
		{`shift = "0.5 ms", min = "0.6 ms"`, `min = 0`, `:69: delay: its lower limit: 0 ms is not above zero`},
		{"  [0, 0],\n", "",
			`:56: indegree: a matrix has a row for each of to and a column for each of from, here 3 × 2`},
		{`[3, 2]`, `[3]`, `row 2 has the length 1`},
		{`[3, 2]`, `[3, 6]`, `:58: indegree: from X to B: 6 is more than the 5 neurons`},
		{`["2 ms", {`, `[0, {`, `:62: delay: from A to B: 0 ms is not above zero`},
		{`probability = 0.5`, `probability = [0.5]`, `:67: probability: expected one number, or a matrix`},
		{`["A", "X"]`, `["A", "Y"]`, `:54: from: unknown population "Y"`},
		{`"diffusion"`, `3`, `:10: closure: expected text in quotes`},
		{`version = 2`, `version = 1.5`, `:1: version is that of the file format`},
	} {
		_, err := resolveText(strings.Replace(text, c[0], c[1], 1), filepath.Dir(version2))
		wantOneProblem(t, err, c[2])
	}
}

func TestAZeroInAnyMatrixLeavesItsPairOut(t *testing.T) {
	two := replacing(`["exc"]`, `["exc", "inh"]`,
		"[[projection]]", "[[population]]\nname = 'inh'\nsize = 3\nneuron = 'cell'\n[[projection]]")(small)
	for _, c := range [][2]string{
		{"probability = 0.1", "probability = [[0], [0.1]]"}, {"probability = 0.1", "total = [[0], [7]]"},
		{`"-g * J"`, `[["0 mV"], ["J"]]`}, {`"1 ms"`, `[[0], ["1 ms"]]`},
	} {
		m := mustResolve(t, strings.Replace(two, c[0], c[1], 1))
		if len(m.Projections) != 1 || m.Projections[0].To != 1 || (m.Notes() != nil) != (c[0] == `"1 ms"`) {
			t.Errorf("%s gives %+v, with the notes %q", c[1], m.Projections, m.Notes())
		}
	}
}

func TestInputsThatMayNotDoWhatWasMeantGetANote(t *testing.T) {
	const gamma = "kind = 'gaussian'\nnoise = 'gamma'\nrate = '1 Hz'\ncv = 1\nsources = 9\nweight = '-J'"
	for want, change := range map[string]func(string) string{
		"never acts in a run that ends at 11 s": replacing(`kind = "constant"`, "kind = 'constant'\nstart = '700 s'"),
		"passes through the excitatory tau_s": replacing(
			`kind = "constant"`, gamma, `"5 ms"`, `{ excitatory = "5 ms", inhibitory = "6 ms" }`),
	} {
		if notes := mustResolve(t, change(small)).Notes(); len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("notes = %q, want %q", notes, want)
		}
	}
}

func TestCheckClosureSaysWhereTheNameStands(t *testing.T) {
	known := []string{"auto", "difusion"}
	m := mustLoad(t, version2)
	wantOneProblem(t, m.CheckClosure(known), `model.toml:10: closure: "diffusion" is unknown; did you mean "difusion"?`)
	m.Run.Closure = "other"
	wantOneProblem(t, m.CheckClosure(known), `run: closure: "other" is unknown`)
	wantOneProblem(t, mustLoad(t, version2, "run.closure=atuo").CheckClosure(known), `closure=atuo: "atuo" is unknown`)
	for _, m := range []*Model{mustLoad(t, version2, "run.closure=Auto"), mustLoad(t, version1), {}} {
		if err := m.CheckClosure(known); err != nil {
			t.Error(err)
		}
	}
}
