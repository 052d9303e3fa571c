package sim_test

import (
	"crypto/sha256"
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

// pinsFile has lines of a version, a run, and a digest of that run's spikes and traces.
const pinsFile = "testdata/pins.txt"

var pin = flag.Bool("pin", false, "add the runs that this version has not pinned yet to "+pinsFile)

// readPins returns the digest of each version and run. The first that was ever
// committed holds, so in a clone it does not help to edit or delete a line.
func readPins(t *testing.T) map[string]string {
	text, err := os.ReadFile(pinsFile)
	if err != nil {
		t.Fatal(err)
	}
	// Without git, or outside a clone, the file alone decides.
	history, _ := exec.CommandContext(t.Context(), "git", "log", "--reverse", "--patch", "--format=", "--no-color",
		"--", pinsFile).Output()
	pins := map[string]string{}
	for line := range strings.Lines(string(history) + string(text)) {
		if f := strings.Fields(strings.TrimPrefix(line, "+")); len(f) == 3 && pins[f[0]+" "+f[1]] == "" {
			pins[f[0]+" "+f[1]] = f[2]
		}
	}
	return pins
}

func digest(t *testing.T, m *models.Model, trial int) string {
	hash := sha256.New()
	o := sim.Options{Seed: 1, Trial: trial, Threads: 1, Trace: sim.Sample(m, 4, 1)}
	o.OnTrace = func(_ float64, voltage, intensity []float64) error {
		return binary.Write(hash, binary.LittleEndian, slices.Concat(voltage, intensity))
	}
	trains, _, err := sim.Simulate(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	if len(trains.Times) < 500 {
		t.Fatalf("%s has only %d spikes to pin", m.Name, len(trains.Times))
	}
	fmt.Fprint(hash, trains.Times, trains.Neurons)
	return fmt.Sprintf("%.12x", hash.Sum(nil))
}

func TestSpikesArePinnedToTheVersion(t *testing.T) {
	pins := readPins(t)
	for _, c := range []struct {
		model    string
		settings []string
		trial    int
	}{
		{"glm-exp", []string{"N_E=600", "N_I=150"}, 1},
		{"glm-erf-ou", []string{"N_E=200", "N_I=50"}, 1},
		{"testdata/drawn.toml", nil, 1},
		{"testdata/stimulated.toml", nil, 2},
		{"testdata/modulated.toml", nil, 2},
	} {
		for _, timing := range timings {
			m := load(t, c.model, c.settings...)
			m.Run.Timing, m.Run.Warmup, m.Run.Duration = timing, 0, 0.1
			run, got := fmt.Sprintf("%s %s/%s", version.Number, m.Name, timing), digest(t, m, c.trial)
			switch want := pins[run]; {
			case want == "" && *pin:
				appendPin(t, run, got)
			case want == "":
				t.Errorf("%s is not pinned yet: run go test ./sim -run Pinned -pin", run)
			case got != want:
				t.Errorf("the spikes or traces of %s have changed. If that is meant, raise Number in internal/version "+
					"and run go test ./sim -run Pinned -pin; a version is never pinned twice", run)
			}
		}
	}
}

func appendPin(t *testing.T, run, digest string) {
	text, err := os.ReadFile(pinsFile)
	if err == nil {
		err = os.WriteFile(pinsFile, fmt.Appendln(text, run, digest), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Package math chooses its code by what the processor has, which changes its last bits.
func TestSameTracesWithoutFusedMultiplyAdd(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("only on amd64 is the instruction optional")
	}
	if inOwnProcess(t, "GODEBUG=cpu.fma=off") {
		TestSpikesArePinnedToTheVersion(t)
	}
}
