package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/models"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```")
	namedFile = regexp.MustCompile(`^# (\S+\.toml)\n`)
)

// TestDocumentedCommands runs the spikefield commands in the sh blocks of each
// page, in order, in an empty folder. A toml block that starts with the comment
// "# NAME.toml" is saved under that name.
func TestDocumentedCommands(t *testing.T) {
	for _, page := range []string{
		"README.md", "docs/tutorial.md", "docs/commands.md", "docs/models.md", "docs/formats.md", "docs/datasets.md",
	} {
		t.Run(filepath.Base(page), func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join("..", "..", page))
			if err != nil {
				t.Fatal(err)
			}
			t.Chdir(t.TempDir())
			ran := 0
			for _, block := range codeBlock.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1) {
				if name := namedFile.FindStringSubmatch(block[2]); block[1] == "toml" && name != nil {
					save(t, name[1], []byte(block[2]))
				} else if block[1] == "sh" {
					for _, words := range commandsIn(t, block[2]) {
						runShortened(t, words)
						ran++
					}
				}
			}
			if ran == 0 {
				t.Error("the page has no command")
			}
		})
	}
}

func TestEachHelpHasAnExampleThatParses(t *testing.T) {
	for _, command := range newApp(io.Discard, io.Discard).Commands {
		_, text, _ := strings.Cut(command.Description, "Example")
		if !strings.Contains(text, "spikefield "+command.Name) {
			t.Errorf("the help of %s has no example", command.Name)
		}
		for _, words := range commandsIn(t, text) {
			parseOnly(t, words)
		}
	}
}

func save(t *testing.T, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(name, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

// commandsIn returns the arguments of each spikefield command in shell text.
func commandsIn(t *testing.T, text string) (found [][]string) {
	t.Helper()
	for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", " ")) {
		line, _, _ = strings.Cut(strings.TrimSpace(line), " #")
		line = strings.Replace(line, "go run ./cmd/spikefield ", "spikefield ", 1)
		if rest, ok := strings.CutPrefix(line, "spikefield "); ok {
			words, err := shell.Split(rest)
			if err != nil {
				t.Fatal(err)
			}
			found = append(found, words)
		}
	}
	return found
}

// parseOnly checks the command and its flags, and does no work.
func parseOnly(t *testing.T, words []string) {
	t.Helper()
	app := newApp(io.Discard, io.Discard)
	for _, command := range app.Commands {
		command.Action = func(*cli.Context) error { return nil }
	}
	args, err := arrange(app, words)
	if err == nil {
		err = app.Run(append([]string{app.Name}, args...))
	}
	if err != nil {
		t.Errorf("spikefield %s: %v", shell.Join(words), err)
	}
}

var manyPoints = regexp.MustCompile(`^(\w+=[^:]+:[^:]+):\d+(:log)?$`)

// runShortened runs a command with few neurons, short runs and coarse grids.
// What cannot be made small is only parsed; it has tests of its own.
func runShortened(t *testing.T, words []string) {
	t.Helper()
	long := os.Getenv("SPIKEFIELD_LONG") != ""
	redirect := ""
	if at := slices.Index(words, ">"); at >= 0 {
		words, redirect = words[:at], words[at+1]
	}
	parseOnly(t, words)
	simulates := slices.Contains([]string{"validate", "simulate", "dataset"}, words[0]) ||
		slices.Contains(words, "--simulate")
	if words[0] == "figures" || slices.Contains(words, "--slurm") || !long && slices.Contains(words, "monte-carlo") {
		return
	}
	if !long && simulates && strings.HasPrefix(words[1], "microcircuit") {
		words[1] = "lif-balanced" // which can shrink, and still makes the files that later commands read
	}
	var args []string
	for _, word := range words {
		if matches, _ := filepath.Glob(word); matches != nil {
			args = append(args, matches...)
		} else if word != "--strict" && (long || word != "--explain") {
			args = append(args, manyPoints.ReplaceAllString(word, "$1:2$2"))
		}
	}
	// A simulation that sets its own size is small already, and later ones may rely on its neurons and window.
	sized := words[0] == "simulate" &&
		slices.ContainsFunc(words, func(word string) bool { return strings.HasPrefix(word, "N_E=") })
	if m, err := models.Load(words[min(1, len(words)-1)]); simulates && !sized && err == nil {
		args = append(args, "--duration", "300ms", "--warmup", "100ms")
		if slices.ContainsFunc(m.Parameters(), func(p models.Parameter) bool { return p.Name == "N_E" }) &&
			m.Neurons() > 5000 {
			args = append(args, "--set", "N_E=400", "--set", "N_I=100")
		}
		if words[0] == "validate" || words[0] == "dataset" {
			args = append(args, "--realizations", "2")
		}
	}
	var stdout, stderr bytes.Buffer
	if status := run(t.Context(), args, &stdout, &stderr); status != exitDone {
		t.Fatalf("spikefield %s: exit status %d\n%s", shell.Join(args), status, &stderr)
	}
	if redirect != "" {
		save(t, redirect, stdout.Bytes())
	}
}
