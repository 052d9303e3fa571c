//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spikefield/spikefield/sim/spikes"
)

func TestASignalKeepsTheSpikesSoFar(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		dir := t.TempDir()
		path := filepath.Join(dir, "run.arrow")
		// TestMain has put the program first on the PATH.
		command := exec.CommandContext(t.Context(), "spikefield", "simulate", "glm-exp", "-o", path,
			"--set", "N_E=400", "--set", "N_I=100", "--duration", "2000s", "--warmup", "0s", "--threads", "1")
		var stderr bytes.Buffer
		command.Stderr = &stderr
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		for start := time.Now(); bytesIn(dir) < 100_000 && time.Since(start) < time.Minute; {
			time.Sleep(5 * time.Millisecond)
		}
		if err := command.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if _ = command.Wait(); command.ProcessState.ExitCode() != exitFailed || !strings.Contains(stderr.String(), "run.arrow holds") {
			t.Fatalf("%v: %v\n%s", signal, command.ProcessState, &stderr)
		}
		trains, err := spikes.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		if n := len(trains.Times); !trains.CutShort || n == 0 || trains.End-trains.Times[n-1] > 0.01 {
			t.Errorf("%v: %d spikes up to %g s, cut short: %v", signal, n, trains.End, trains.CutShort)
		}
	}
}

func bytesIn(dir string) (total int64) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			total += info.Size()
		}
	}
	return total
}
