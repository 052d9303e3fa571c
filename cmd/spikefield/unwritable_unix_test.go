//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestAnUnwritableFolderGivesOneMessage(t *testing.T) {
	// Root may write anywhere, so the program runs as nobody, from a copy that nobody can reach.
	dir, err := os.MkdirTemp("", "unwritable")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	program, err := exec.LookPath("spikefield")
	if err != nil {
		t.Fatal(err)
	}
	code, err := os.ReadFile(program)
	program = filepath.Join(dir, "spikefield")
	for _, err := range []error{
		err, os.WriteFile(program, code, 0o755), os.Chmod(dir, 0o755), os.Mkdir(filepath.Join(dir, "closed"), 0o555),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	runToEnd(t, dir, strings.Fields("simulate"+tinyModel+"-o run.arrow")...)
	for line, status := range map[string]int{ // as in the release
		"simulate" + tinyModel + "-o closed/a.arrow":          exitFailed,
		"simulate" + tinyModel + "--wiring -o closed/a.arrow": exitBadInput,
		"convert run.arrow closed/a.csv":                      exitFailed,
		"sweep glm-erf --vary g=4 -o closed/a.csv":            exitBadInput,
		"predict glm-erf -o closed":                           exitFailed,
		"analyze run.arrow -o closed/new":                     exitBadInput,
		"validate" + tinyModel + "-o closed":                  exitFailed,
		"dataset" + tinyModel + "-o closed/new/deeper":        exitBadInput,
		"figures 7 --quick -o closed":                         exitFailed,
	} {
		cmd := exec.Command(program, strings.Fields(line)...)
		if cmd.Dir = dir; os.Getuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		}
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState == nil {
			t.Skip("no process can be started as another user:", err)
		}
		const want = "spikefield: cannot write into closed: permission denied; choose another output\n"
		if got := cmd.ProcessState.ExitCode(); got != status || !strings.HasSuffix(string(out), want) {
			t.Errorf("%s: status %d, want %d: %s", line, got, status, out)
		}
	}
}
