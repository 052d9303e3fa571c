package models

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// roundTrip checks that the text of m gives m again, and itself again.
func roundTrip(t testing.TB, m *Model, dir string) *Model {
	t.Helper()
	text := m.Text()
	again, err := resolveText(text, dir)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	// A negative zero is the same number.
	exact := func(m *Model) string { return strings.ReplaceAll(fields(m, "%+v"), ":-0 ", ":0 ") }
	if got, want := exact(again), exact(m); got != want {
		t.Fatalf("got  %s\nwant %s\n%s", got, want, text)
	}
	if again.Text() != text {
		t.Fatalf("the text changed from\n%s\nto\n%s", text, again.Text())
	}
	return again
}

func TestTextParsesBack(t *testing.T) {
	files := []string{version1, version2, "testdata/three-populations.toml", "testdata/twelve/model.toml"}
	for _, name := range append(Builtins(), files...) {
		t.Run(filepath.Base(name), func(t *testing.T) {
			m := mustLoad(t, name)
			if again := roundTrip(t, m, filepath.Dir(name)); !slices.Equal(again.Parameters(), m.Parameters()) {
				t.Errorf("parameters %v became %v", m.Parameters(), again.Parameters())
			}
			m.origin = nil
			roundTrip(t, m, t.TempDir())
		})
	}
}

func TestTextKeepsParametersThroughAChangedRun(t *testing.T) {
	m := mustLoad(t, version1, "J=0.4mV")
	m.Name, m.Run.Step, m.Run.Realizations = "tab\t\"and\" \\ <b>", 1e-5/3, 0
	roundTrip(t, m, filepath.Dir(version1))
	changed, err := resolveText(m.Text(), filepath.Dir(version1), "T=7s")
	if err != nil || changed.Run.Duration != 7 || changed.Projections[3].Weight.Mean != 0.4 {
		t.Errorf("got %+v, %v", changed, err)
	}
}

func TestTextFollowsChangesInGo(t *testing.T) {
	for name, change := range map[string]func(*Model){
		"size":     func(m *Model) { m.Populations[0].Size++ },
		"each":     func(m *Model) { m.Populations[1].Neuron.Initial.Values[0] = math.Pi },
		"edge":     func(m *Model) { m.Projections[4].Edges[1].Delay /= 3 },
		"spectrum": func(m *Model) { m.Inputs[6].Noise.Density[2] = 1e-20 },
		"removed":  func(m *Model) { m.Inputs = nil },
	} {
		t.Run(name, func(t *testing.T) {
			m := mustLoad(t, version1)
			change(m)
			if again := roundTrip(t, m, t.TempDir()); m.SideFiles() != nil || len(again.Parameters()) != 0 {
				t.Errorf("side files %v, parameters %v", m.SideFiles(), again.Parameters())
			}
		})
	}
}

func TestSideFilesHaveNoAbsolutePath(t *testing.T) {
	edges := readFile(t, "testdata/twelve/edges.csv")
	dir := t.TempDir()
	path := writeFile(t, dir, "wiring.csv", edges)
	m, err := resolveText(strings.Replace(readFile(t, "testdata/twelve/model.toml"), `"edges.csv"`, quote(path), 1),
		"elsewhere")
	if err != nil {
		t.Fatal(err)
	}
	want := []SideFile{{"wiring.csv", fmt.Sprintf("%x", sha256.Sum256([]byte(edges)))}}
	if !slices.Equal(m.SideFiles(), want) || !strings.Contains(m.Text(), `edges = "wiring.csv"`) {
		t.Errorf("side files %v in\n%s", m.SideFiles(), m.Text())
	}
	if got := m.SideFilePaths(); !slices.Equal(got, []string{path}) {
		t.Errorf("the side file was read from %q, want %q", got, path)
	}
	roundTrip(t, m, dir)
}

func TestTextWithEdgeFiles(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "one.csv", "source,target,weight_mV,delay_ms\n1,2,0.5,1\n")
	original := mustLoad(t, "glm-exp")
	m, err := resolveText(original.TextWithEdgeFiles(slices.Repeat([]string{"one.csv"}, 4)), dir)
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range m.Projections {
		was := original.Projections[i]
		if was.Rule != Bernoulli || p.From != was.From || p.To != was.To ||
			!slices.Equal(p.Edges, []Edge{{1, 2, 0.5, 0.001}}) {
			t.Errorf("projection %d: %+v from %+v", i, p, was)
		}
	}
}

func TestAmountsParseToTheSameBits(t *testing.T) {
	dims := []dimension{number, duration, frequency, voltage, perVoltage, current, capacitance, density, gain,
		{-2, 1, -3}}
	rapid.Check(t, func(t *rapid.T) {
		a := amount{rapid.Float64().Draw(t, "value"), rapid.SampledFrom(dims).Draw(t, "dimension")}
		if got, err := evaluate(a.String(), nil); err != nil || got != a {
			t.Fatalf("%q gives %v, %v", a, got.value, err)
		}
	})
}

// FuzzModel checks that no file panics, and that one which loads is valid and
// survives being written out.
func FuzzModel(f *testing.F) {
	f.Add(readFile(f, version1), "J=1mV")
	f.Add(readFile(f, version2), "T=1s")
	f.Add(small, "g=2")
	f.Fuzz(func(t *testing.T, text, setting string) {
		if strings.Contains(text, "..") || strings.Contains(text, `\`) && text != readFile(t, version1) ||
			strings.Contains(text, `"/`) || strings.Contains(text, `'/`) || strings.Contains(text, "\n/") {
			t.Skip("could name a file outside testdata")
		}
		loadsOrExplains(t, text, strings.Fields(setting)...)
	})
}

// A fuzzer of bytes seldom gets past the syntax, so this swaps whole values.
func TestAnyValueAtAnyKey(t *testing.T) {
	tryValuesAtEveryKey(t, version1)
	tryValuesAtEveryKey(t, version2)
}

func tryValuesAtEveryKey(t *testing.T, path string) {
	values := []string{
		`0`, `-1`, `1e300`, `true`, `""`, `"A"`, `"0 ms"`, `"1 mV"`, `"1e-300 ms"`, `"3 pA"`, `[]`, `[[]]`, `[1, "B"]`,
		`[{}]`, `{}`, `{ normal = [] }`, `{ normal = ["1 ms", "0 * T"] }`, `{ normal = [0, 0], min = [] }`,
		`{ uniform = 1 }`, `{ each = [] }`, `"X"`, `[[0]]`, `[[[]]]`, `{ lognormal = ["-J", "J"], max = 0 }`,
	}
	lines := strings.Split(readFile(t, path), "\n")
	for i, line := range lines {
		changed := slices.Clone(lines)
		key, _, isEntry := strings.Cut(line, " = ")
		if !isEntry {
			key = strings.Trim(line, "[]")
		}
		if changed[i] = ""; line == "" {
			continue
		}
		loadsOrExplains(t, strings.Join(changed, "\n"))
		for _, value := range values {
			if changed[i] = key + " = " + value; !isEntry {
				loadsOrExplains(t, changed[i])
			}
			loadsOrExplains(t, strings.Join(changed, "\n"))
		}
	}
}

func loadsOrExplains(t *testing.T, text string, settings ...string) {
	t.Helper()
	m, err := resolveText(text, filepath.Dir(version1), settings...)
	if err != nil {
		if faults, ok := errors.AsType[*Error](err); !ok || len(faults.Problems) == 0 {
			t.Fatalf("error %#v", err)
		}
		return
	}
	if err := m.Validate(); err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	roundTrip(t, m, filepath.Dir(version1))
}
