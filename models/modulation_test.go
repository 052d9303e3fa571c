package models

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/sim/spikes"
)

// inTime returns a model whose source has the given keys from line 14 on, and whose Poisson input
// has its own from line 5 on.
func inTime(source, input string) string {
	return fmt.Sprintf(`population = [{ name = "A", size = 3, neuron = "cell" },
  { name = "B", size = 3, neuron = "cell" }, { name = "X", size = 4, neuron = "source" }]
run = { warmup = "1 s", duration = "2 s" }
input = [{ to = ["A", "B"], kind = "poisson", rate = "1 kHz", weight = "0.1 mV",
  %s }, { to = "A", kind = "constant", mean = "1 mV", modulation = { table = [[0, -1]] } }]
[neuron.cell]
kind = "lif"
tau_m = "20 ms"
tau_s = 0
threshold = "20 mV"
reset = 0
refractory = 0
[neuron.source]
%s
`, input, source)
}

const steadySource = "kind = \"poisson\"\nrate = \"5 Hz\"\n"

// sameFromText checks that both texts of m, that of its file and that of its fields, give its network again.
func sameFromText(t *testing.T, m *Model, dir string) {
	t.Helper()
	bare := *m
	bare.origin = nil
	for _, text := range []string{m.Text(), bare.Text()} {
		again, err := resolveText(text, dir)
		if err != nil || !strings.HasPrefix(text, "version = 3") || !reflect.DeepEqual(again.Inputs, m.Inputs) ||
			!reflect.DeepEqual(again.Populations, m.Populations) {
			t.Errorf("this text gives another model, or %v:\n%s", err, text)
		}
	}
}

func TestModulationsAreReadAndWritten(t *testing.T) {
	dir := t.TempDir()
	path := writeFile(t, dir, "f.csv", "Time (ms);Factor\n1500;0\n1500;2,5\n")
	jump := Modulation{Kind: Table, Times: []float64{1.5, 1.5}, Factors: []float64{0, 2.5}}
	for text, want := range map[string]Modulation{
		`sine = "10 Hz", depth = 0.2, phase = -1`: {Kind: Sine, Frequency: 10, Depth: 0.2, Phase: -1},
		`table = [["1.5 s", 0], ["1.5 s", 2.5]]`:  jump,
		fmt.Sprintf("table = '%s'", path):         jump,
		`ou = "200 ms", depth = 0.3`:              {Kind: Random, Tau: 0.2, Depth: 0.3, Signal: 2},
		`ou = "1 s", depth = 0.3, signal = 1`:     {Kind: Random, Tau: 1, Depth: 0.3, Signal: 1},
	} {
		source := steadySource + `modulation = { ou = "1 s", depth = 1, signal = 1 }`
		m := mustResolve(t, inTime(source, "modulation = { "+text+" }"))
		if !reflect.DeepEqual(*m.Inputs[0].Modulation, want) || !reflect.DeepEqual(*m.Inputs[1].Modulation, want) ||
			m.Validate() != nil || m.Notes() != nil || m.ChangesIn(1, 3) != (want.Kind != Random) {
			t.Errorf("%s gives %+v, %v and the notes %q", text, m.Inputs[0].Modulation, m.Validate(), m.Notes())
		}
		if files := m.SideFiles(); strings.Contains(text, path) && (len(files) != 1 || files[0].Name != "f.csv") {
			t.Errorf("the side files are %v", files)
		}
		sameFromText(t, m, dir)
	}
}

func TestFaultsOfAModulationNameTheirLine(t *testing.T) {
	dir := t.TempDir()
	for text, want := range map[string]string{
		"table = [[\"2 s\", 1],\n[\"1 s\", 1]]":       "m.toml:6: table: 1 s follows 2 s",
		"table = [[\"1 s\", 1],\n[\"2 s\", -1]]":      "m.toml:6: table: the factor is -1, but it multiplies a rate",
		"table = [[\"1 s\", 1],\n[\"2 mV\", 1]]":      "m.toml:6: table: 2 mV is a voltage; expected a time",
		"table = [[\"1 s\", 1],\n[\"2 s\", \"1Hz\"]]": "m.toml:6: table: 1 Hz has a unit",
		"table = [[0, 1], [0, 2],\n[0, 3]]":           "m.toml:6: table: 0 ms stands three times",
		"table = []":                                  "m.toml:5: table: the table has no rows",
		"table = [1, 2]":                              "a list of rows [time, factor]",
		"time_s,factor\n2,1\n\n1,1":                   "f.csv:4: table: 1 s follows 2 s",
		"time_s,factor\n1,1\n2,-1":                    "f.csv:3: table: the factor is -1",
		"time_mV,factor\n1,1":                         "f.csv:1: the column time_mv needs a unit for a time",
		"time,factor\n1,1":                            "f.csv:1: the column time needs a unit for a time",
		`sine = "1 s", depth = 1`:                     "m.toml:5: sine: 1 s is a time; expected a rate",
		`sine = "1 Hz"`:                               "depth: missing from modulation",
		`sine = "1 Hz", depth = -1`:                   "depth: must be zero or more",
		`sine = "1 Hz", ou = "1 s", depth = 1`:        "modulation: expected one of",
		`ou = 0, depth = 1`:                           "ou: must be above zero",
		`ou = "2 s", depth = 1, signal = 1`:           "signal 1 has ou = 1 s elsewhere",
	} {
		if strings.HasPrefix(text, "time") {
			writeFile(t, dir, "f.csv", text)
			text = `table = "f.csv"`
		}
		source := steadySource + `modulation = { ou = "1 s", depth = 1, signal = 1 }`
		_, err := resolveText(inTime(source, "modulation = { "+text+" }"), dir)
		wantOneProblem(t, err, want)
	}
	m := mustResolve(t, inTime(steadySource, `modulation = { table = [["1100 s", 0], ["1200 s", 1]] }`))
	if notes := m.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "check the unit") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestValidateChecksInputsInTime(t *testing.T) {
	for want, change := range map[string]func(*Model){
		"a factor for each": func(m *Model) { m.Inputs[0].Modulation = &Modulation{Kind: Table, Times: []float64{1}} },
		"row 1: expected a time": func(m *Model) {
			m.Inputs[0].Modulation = &Modulation{Kind: Table, Times: []float64{math.NaN()}, Factors: []float64{1}}
		},
		"multiplies a rate": func(m *Model) { m.Inputs[0].Modulation = m.Inputs[2].Modulation },
		`expected "sine"`:   func(m *Model) { m.Inputs[0].Modulation = &Modulation{} },
		"elsewhere": func(m *Model) {
			m.Inputs[0].Modulation = &Modulation{Kind: Random, Tau: 1}
			m.Inputs[1].Modulation = &Modulation{Kind: Random, Tau: 2}
		},
		"only an input":    func(m *Model) { m.Populations[2].Neuron.Modulation = &Modulation{Kind: Random, Tau: 1} },
		"needs its spikes": func(m *Model) { m.Populations[2].Neuron.Spikes = nil },
		"sort the spikes":  func(m *Model) { slices.Reverse(m.Populations[2].Neuron.Spikes.Times) },
		"neuron 3 fires":   func(m *Model) { m.Populations[2].Size = 3 },
	} {
		m := mustResolve(t, inTime("kind = \"replay\"\nspikes = [[3, \"2 s\"], [0, \"1 s\"]]", ""))
		change(m)
		wantOneProblem(t, m.Validate(), want)
	}
}

func TestMeansOfAModulationAreItsIntegrals(t *testing.T) {
	for m, factor := range map[*Modulation]func(float64) float64{
		{Kind: Sine, Frequency: 3, Depth: 0.5, Phase: 2}: func(t float64) float64 {
			return 1 + 0.5*math.Sin(6*math.Pi*t+2)
		},
		{Kind: Sine, Frequency: 3, Depth: 4, Phase: -2}: func(t float64) float64 {
			return 1 + 4*math.Sin(6*math.Pi*t-2)
		},
		{Kind: Table, Times: []float64{0.25, 0.5, 0.5}, Factors: []float64{-1, 2, 0.5}}: func(t float64) float64 {
			if t >= 0.5 {
				return 0.5
			}
			return 12*max(t-0.25, 0) - 1
		},
		nil: func(float64) float64 { return 1 },
	} {
		for _, w := range [][2]float64{
			{0, 1}, {0.3, 0.4}, {0.1, 0.9}, {0.5, 0.5}, {0.4, 0.5}, {0.35, 0.35}, {0.62, 0.93},
		} {
			const points = 20000
			mean, clipped, least, greatest := 0.0, 0.0, math.Inf(1), math.Inf(-1)
			for i := range points {
				f := factor(w[0] + (float64(i)+0.5)/points*(w[1]-w[0]))
				mean, clipped = mean+f/points, clipped+max(f, 0)/points
				least, greatest = min(least, f), max(greatest, f)
			}
			low, high := m.Range(w[0], w[1])
			got := []float64{m.Mean(w[0], w[1]), m.ClippedMean(w[0], w[1]), low, high}
			for i, want := range []float64{mean, clipped, least, greatest} {
				if tolerance := []float64{1e-7, 2e-3}[i/2]; !(math.Abs(got[i]-want) <= tolerance) {
					t.Errorf("%+v in %v: figure %d is %v, want %v", m, w, i, got[i], want)
				}
			}
		}
	}
	// Φ(1) + φ(1), from a table of the normal distribution.
	near(t, "a clipped random factor", (&Modulation{Kind: Random, Depth: 1}).ClippedMean(0, 1), 1.0833155, 1e-6)
}

func TestWhatChangesInAWindow(t *testing.T) {
	const ramp = `modulation = { table = [["0.5 s", 0], ["1 s", 1], ["3 s", 1], ["3 s", 0]] }`
	for text, want := range map[string]bool{
		inTime(steadySource, ramp):            false,
		inTime(steadySource, `start = "2 s"`): true,
		inTime(steadySource, `stop = "1 s", modulation = { sine = "1 Hz", depth = 1 }`):      false,
		inTime(steadySource+`modulation = { sine = "1 Hz", depth = 0 }`, ""):                 false,
		inTime(steadySource+`modulation = { sine = "1 Hz", depth = 0.1 }`, ""):               true,
		inTime("kind = \"replay\"\nspikes = [[0, \"0.5 s\"], [0, \"4 s\"]]", ""):             false,
		inTime("kind = \"replay\"\nspikes = [[0, \"0.5 s\"], [0, \"2 s\"]]", `stop = "5 s"`): true,
	} {
		if mustResolve(t, text).ChangesIn(1, 3) != want {
			t.Errorf("want %v for\n%s", want, text)
		}
	}
}

func TestReplayReadsSpikeFiles(t *testing.T) {
	dir := t.TempDir()
	own := spikes.Trains{Times: []float64{0.01, 0.012, 0.013}, Neurons: []uint32{3, 5, 0}}
	own.Populations, own.End = []spikes.Population{{Name: "E", Size: 2}, {Name: "I", Size: 4}}, 1
	if err := own.Save(filepath.Join(dir, "own.arrow"), spikes.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"ms.csv":     "neuron,time_ms\n3,12\n1,10\n",
		"bare.csv":   "neuron,time\n2,100\n4,120\n",
		"volley.csv": "neuron,time_ms\n1,10\n3,10\n",
		"trials.csv": "trial,neuron,time_s\n1,0,0.5\n2,1,0.01\n2,3,0.012\n",
		"early.csv":  "neuron,time_s\n0,-0.5\n1,1\n",
		"nest.dat": "# NEST version: 3.9\n# RecordingBackendASCII version: 2\n" +
			"sender\ttime_ms\n2\t10.000\n4\t12.000\n",
	} {
		writeFile(t, dir, name, text)
	}
	const two = "[0.01 0.012] [1 3]"
	for keys, want := range map[string]string{
		`[[3, "12 ms"], [1, "10 ms"]]`: two,
		`"ms.csv"`:                     two,
		`"nest.dat"`:                   two,
		`"bare.csv"; time_unit = "0.1 ms"; first_neuron = 1`: two,
		`"trials.csv"; trial = 2`:                            two,
		`"own.arrow"; population = "I"`:                      two,
		`"volley.csv"`:                                       "[0.01 0.01] [1 3]",
		`"own.arrow"`:                                        "m.toml:15: spikes: neuron 5 fires",
		`"own.arrow"; population = "J"`:                      `has no population "J"`,
		`"trials.csv"`:                                       "holds 2 trials; choose one",
		`"trials.csv"; trial = 3`:                            "has no trial 3",
		`"bare.csv"`:                                         `give time_unit = "s" or time_unit = "ms"`,
		`"bare.csv"; time_unit = "mV"`:                       "m.toml:16: time_unit",
		`"early.csv"`:                                        "-500 ms is before the start",
		`"missing.csv"`:                                      "missing.csv",
		"[[0, \"1 s\"],\n[0, \"-1 s\"]]":                     "m.toml:16: spikes: -1 s is before the start",
		`[[0, "1 s"]]; trial = 1`:                            "the spikes are listed here",
	} {
		m, err := resolveText(inTime("kind = \"replay\"\nspikes = "+strings.ReplaceAll(keys, "; ", "\n"), ""), dir)
		if !strings.HasPrefix(want, "[") {
			wantOneProblem(t, err, want)
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		if s := m.Populations[2].Neuron.Spikes; fmt.Sprint(s.Times, s.Neurons) != want ||
			len(m.Notes()) != strings.Count(keys, "trial =") ||
			len(m.SideFiles()) != strings.Count(keys[:1], `"`) {
			t.Errorf("%s gives %v, the notes %q and the files %v", keys, s, m.Notes(), m.SideFiles())
		}
		sameFromText(t, m, dir)
		if m.Populations[2].Neuron.Spikes.Neurons[0] = 2; m.SideFiles() != nil {
			t.Errorf("%s: changed spikes still pass for those of the file", keys)
		}
	}
}
