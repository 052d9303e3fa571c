package models

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestSourceKeepsCommentsAndHoldsTheSettings(t *testing.T) {
	const rest = `
[neuron.cell]  # the only kind
kind = "poisson"
rate = "g * nu"
[[population]]
name = "P"
size = 3
neuron = "cell"
`
	for _, head := range []string{
		"[parameters] # mine\ng = 4  # was 3\nnu = '2 Hz'\nG = 1\n[run] # short\nduration = \"1 s\"",
		"parameters = { g = 4, 'nu' = \"\"\"2 Hz\"\"\", G = 1 } # mine\nrun = { duration = \"1 s\" }",
		"parameters.g=4 # mine\nparameters.nu=\"2 Hz\"\nparameters.G=1\nrun.duration=\"1 s\"",
		"# mine\nrun = {}\n[Parameters]\n\"g\" = 4\nnu = \"2 Hz\"\nG = 1",
		"\ufeff# mine\r\n[parameters]\r\ng = 4\r\nnu = \"2 Hz\"\r\nG = 1\r",
	} {
		file, err := Parse("test", head+rest, "")
		if err != nil {
			t.Fatal(err)
		}
		want, err := file.Resolve("g=5", "g=5.5", "nu=1e-2kHz",
			"run.duration=3s", "run.realizations=2", "run.timing=exact")
		if err != nil {
			t.Fatal(err)
		}
		text, err := want.Source("")
		if err == nil {
			file, err = Parse("test", text, "")
		}
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		got, err := file.Resolve()
		if err != nil || got.Run != want.Run || !reflect.DeepEqual(got.Parameters(), want.Parameters()) ||
			strings.Count(text, "#") != strings.Count(head+rest, "#") {
			t.Errorf("%v in\n%s", err, text)
		}
	}
}

func TestSourceFindsItsSideFilesFromAnotherFolder(t *testing.T) {
	m, err := Load("testdata/version1/model.toml")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	text, err := m.Source(dir)
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "moved.toml"), []byte(text), 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
	moved, err := Load(filepath.Join(dir, "moved.toml"))
	if err != nil || len(m.SideFiles()) != 2 || !reflect.DeepEqual(moved.Projections, m.Projections) ||
		!reflect.DeepEqual(moved.Inputs, m.Inputs) {
		t.Errorf("%v in\n%s", err, text)
	}
}
