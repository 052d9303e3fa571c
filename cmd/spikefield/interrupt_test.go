//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	ossignal "os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spikefield/spikefield/sim/spikes"
)

func TestASignalKeepsTheSpikesSoFar(t *testing.T) {
	// While a signal is caught here, a child starts with its default, even if the tests run under nohup.
	ossignal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	defer ossignal.Reset(syscall.SIGHUP)
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		command, stderr := startLongRun(t, "")
		if err := command.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		_ = command.Wait()
		if command.ProcessState.ExitCode() != exitFailed || !strings.Contains(stderr.String(), "run.arrow holds") {
			t.Fatalf("%v: %v\n%s", signal, command.ProcessState, stderr)
		}
		trains, err := spikes.Read(filepath.Join(command.Dir, "run.arrow"))
		if err != nil {
			t.Fatal(err)
		}
		if n := len(trains.Times); !trains.CutShort || n == 0 || trains.End-trains.Times[n-1] > 0.01 {
			t.Errorf("%v: %d spikes up to %g s, cut short: %v", signal, n, trains.End, trains.CutShort)
		}
	}
}

func TestUnderNohupAHangUpIsIgnored(t *testing.T) {
	command, stderr := startLongRun(t, "trap '' HUP;")
	if err := command.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	if !awaitBytes(command.Dir, bytesIn(command.Dir)+4<<20) {
		t.Error("the run has stopped")
	}
	_ = command.Process.Kill()
	if _ = command.Wait(); stderr.Len() > 0 {
		t.Errorf("it says %s", stderr)
	}
}

// startLongRun starts a simulation after some shell commands, and returns once it has written spikes.
func startLongRun(t *testing.T, before string) (*exec.Cmd, *bytes.Buffer) {
	// TestMain has put the program first on the PATH.
	command := exec.CommandContext(t.Context(), "sh", "-c", before+"exec spikefield simulate glm-exp -o run.arrow "+
		"--set N_E=400 --set N_I=100 --duration 2000s --warmup 0s --threads 1")
	stderr := &bytes.Buffer{}
	command.Dir, command.Stderr = t.TempDir(), stderr
	if err := command.Start(); err != nil || !awaitBytes(command.Dir, 100_000) {
		t.Fatalf("no spikes were written: %v", err)
	}
	return command, stderr
}

func awaitBytes(dir string, want int64) bool {
	for start := time.Now(); bytesIn(dir) < want && time.Since(start) < time.Minute; {
		time.Sleep(5 * time.Millisecond)
	}
	return bytesIn(dir) >= want
}

func bytesIn(dir string) (total int64) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			total += bytesIn(filepath.Join(dir, entry.Name()))
		} else if info, err := entry.Info(); err == nil {
			total += info.Size()
		}
	}
	return total
}
