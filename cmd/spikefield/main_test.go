package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"spikefield": main}) }

// TestScripts runs testdata/script. In a script, $ROOT is the module's folder, and a line that starts with
// [long] needs SPIKEFIELD_LONG.
func TestScripts(t *testing.T) {
	here, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", here+"/../..")
			return nil
		},
		Condition: func(name string) (bool, error) {
			if name != "long" {
				return false, errors.New("the only condition of our own is long")
			}
			return long, nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": statusCommand, "json": jsonCommand, "copyall": copyAllCommand,
		},
	})
}

// statusCommand is "status N program args...": it runs the program and wants the exit status N.
func statusCommand(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N program args...")
	}
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// copyAllCommand is "copyall DIR": it puts the contents of a folder in place of the script's own of those names.
func copyAllCommand(ts *testscript.TestScript, _ bool, args []string) {
	entries, err := os.ReadDir(args[0])
	ts.Check(err)
	for _, e := range entries {
		ts.Check(os.RemoveAll(ts.MkAbs(e.Name())))
	}
	ts.Check(os.CopyFS(ts.MkAbs("."), os.DirFS(args[0])))
}

// jsonCommand is "json FILE CHECK...", for a file that is one JSON object. A
// check is a dotted path that must exist, with an optional =TEXT or =NUMBER~TOLERANCE.
func jsonCommand(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: json FILE CHECK...")
	}
	var object map[string]any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &object))
	for _, check := range args[1:] {
		path, want, compared := strings.Cut(check, "=")
		got, found := follow(object, path)
		if !found {
			ts.Fatalf("there is no %s", path)
		}
		var center, tolerance float64
		if _, err := fmt.Sscanf(want, "%g~%g", &center, &tolerance); err == nil {
			if x, ok := got.(float64); !ok || !(math.Abs(x-center) <= tolerance) {
				ts.Fatalf("%s is %v, want %s", path, got, want)
			}
		} else if text, _ := json.Marshal(got); compared && strings.Trim(string(text), `"`) != want {
			ts.Fatalf("%s is %s, want %s", path, text, want)
		}
	}
}

func follow(value any, path string) (_ any, found bool) {
	for key := range strings.SplitSeq(path, ".") {
		if list, ok := value.([]any); ok {
			i, err := strconv.Atoi(key)
			if err != nil || i >= len(list) {
				return nil, false
			}
			value = list[i]
			continue
		}
		object, _ := value.(map[string]any)
		if value, found = object[key]; !found {
			return nil, false
		}
	}
	return value, true
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputIsAFailure(t *testing.T) {
	if status := run(t.Context(), []string{"models"}, fullDisk{}, io.Discard); status != exitFailed {
		t.Errorf("exit status %d", status)
	}
}
