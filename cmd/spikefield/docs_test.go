package main

import (
	"bytes"
	"errors"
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

	ourCommand = regexp.MustCompile(`^(?:spikefield|go run(?: -\S+)* \./cmd/spikefield) (.+)`)
	evaluated  = regexp.MustCompile(`^eval "\$\((.*)\)"$`)
	// These build, test or install the project, and .ci/run covers them.
	otherCommand = regexp.MustCompile(
		`^(go (test|install|build|generate|doc|run \./benchmarks)|pip install|python -m spikefield|\.ci/\w+)\b`)

	long = os.Getenv("SPIKEFIELD_LONG") != ""
)

// TestDocumentedCommands runs the commands in the sh blocks of each page, in order, in an empty folder. Those in bash
// blocks need more than this program, and are only parsed. A toml block that starts with the comment "# NAME.toml" is
// saved under that name.
//
// A text block of the tutorial shows a part of what the sh block before it prints. With SPIKEFIELD_LONG, the tutorial
// runs as it is written and all these blocks are checked. Without it, only those of the quick predictions are.
func TestDocumentedCommands(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			text, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			t.Chdir(t.TempDir())
			isTutorial := filepath.Base(page) == "tutorial.md"
			printed, asWritten, ran, checked := "", false, 0, 0
			for _, block := range codeBlock.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1) {
				switch language, code := block[1], block[2]; {
				case language == "toml" && namedFile.MatchString(code):
					save(t, namedFile.FindStringSubmatch(code)[1], []byte(code))
				case language == "bash":
					for _, words := range commandsIn(t, code) {
						parseOnly(t, words)
					}
				case language == "sh":
					printed, asWritten = "", true
					for _, words := range commandsIn(t, code) {
						args := words
						if parseOnly(t, words); !isTutorial || !long {
							args = shortened(words)
							asWritten = asWritten && words[0] == "predict" && slices.Equal(args, words)
						}
						if args != nil {
							printed += runDocumented(t, args)
							ran++
						}
					}
				case language == "text" && isTutorial && asWritten:
					checked++
					if line := firstNotPrinted(code, printed); line != "" {
						t.Errorf("the page shows\n%s\nbut the commands print\n%s", line, printed)
					}
				}
			}
			if isTutorial && checked == 0 || filepath.Base(page) == "README.md" && ran == 0 {
				t.Errorf("%d commands were run, and %d outputs checked", ran, checked)
			}
		})
	}
}

// firstNotPrinted returns the first shown line that the output lacks, or has in another order. Spaces and line breaks
// may differ, and … stands for any words.
func firstNotPrinted(shown, printed string) string {
	spaced := func(text string) string { return " " + strings.Join(strings.Fields(text), "  ") + " " }
	printed = spaced(printed)
	for line := range strings.Lines(shown) {
		for piece := range strings.SplitSeq(line, "…") {
			if strings.TrimSpace(piece) != "" {
				var found bool
				if _, printed, found = strings.Cut(printed, spaced(piece)); !found {
					return strings.TrimSpace(line)
				}
			}
		}
	}
	return ""
}

func TestShownOutputMustBePrinted(t *testing.T) {
	const printed = "Warning: a long\n  line.\n\nE  6.054  4.160\nI  7.1\n"
	for shown, want := range map[string]string{
		"Warning: a long line.\n\nE 6.054 4.160\nI 7.1\n": "", "Warning: … line.\nI …\n": "",
		"E 6.05\n": "E 6.05", "E 6.054 4.161\n": "E 6.054 4.161", "I 7.1\nE 6.054\n": "E 6.054",
	} {
		if got := firstNotPrinted(shown, printed); got != want {
			t.Errorf("of %q, the line %q is missed, want %q", shown, got, want)
		}
	}
}

func TestACommandIsUnderstoodOrAnError(t *testing.T) {
	for line, want := range map[string]string{
		"go run -v ./cmd/spikefield validate x  # why": "validate x", "spikefield models x > y": "models x > y",
		"go install ./cmd/spikefield": "", "# a comment": "", "go run cmd/spikefield models": "error",
		"./spikefield models": "error", "spikefeld models": "error", "spikefield models | head": "error",
		"go test ./... && spikefield models": "error", "spikefield predict 'x": "error", "spikefield": "error",
	} {
		words, err := parseCommand(line)
		if got := strings.Join(words, " "); (err != nil) != (want == "error") || err == nil && got != want {
			t.Errorf("%s gives %q and the error %v", line, got, err)
		}
	}
}

func TestEachHelpHasAnExampleThatParses(t *testing.T) {
	for _, command := range newApp(io.Discard, io.Discard).Commands {
		_, text, _ := strings.Cut(command.Description, "Example")
		_, text, _ = strings.Cut(text, ":")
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
		if words, err := parseCommand(line); err != nil {
			t.Errorf("%s: %v", strings.TrimSpace(line), err)
		} else if words != nil {
			found = append(found, words)
		}
	}
	return found
}

// parseCommand returns the arguments of a spikefield command, and nil for a line that is known to be something else.
func parseCommand(line string) ([]string, error) {
	line, _, _ = strings.Cut(" "+line, " #")
	line = evaluated.ReplaceAllString(strings.TrimSpace(line), "$1")
	switch ours := ourCommand.FindStringSubmatch(line); {
	case strings.ContainsAny(line, "|&;$`<"):
		return nil, errors.New("this test runs no shell: write one plain command on each line")
	case ours != nil:
		return shell.Split(ours[1])
	case line == "" || otherCommand.MatchString(line):
		return nil, nil
	}
	return nil, errors.New("this test does not know the command, and so cannot check it")
}

func cutRedirection(words []string) (command []string, file string) {
	if n := len(words); n > 2 && words[n-2] == ">" {
		return words[:n-2], words[n-1]
	}
	return words, ""
}

// parseOnly checks the command and its flags, and does no work.
func parseOnly(t *testing.T, words []string) {
	t.Helper()
	words, _ = cutRedirection(words)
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

var (
	manyPoints     = regexp.MustCompile(`^(\w+=[^:]+:[^:]+):\d+(:log)?$`)
	mayBeSimulated = regexp.MustCompile(`^(auto|monte-carlo|mesoscopic|(circuit|step)\.toml)$`)
)

// shortened returns a command with few neurons, short runs and coarse grids. It returns nil for what cannot be made
// small, which has tests of its own.
func shortened(words []string) (args []string) {
	words, redirect := cutRedirection(slices.Clone(words))
	simulates := slices.Contains([]string{"validate", "simulate", "dataset"}, words[0]) ||
		slices.Contains(words, "--simulate")
	if words[0] == "fit" && !slices.Contains(words, "--realizations") {
		words = append(words, "--realizations", "2", "--duration", "300ms", "--warmup", "100ms")
	}
	if words[0] == "figures" || slices.Contains(words, "chain.toml") || slices.Contains(words, "--slurm") {
		return nil
	}
	if !long && slices.Contains(words, "brunel.toml") && slices.Contains(words, "auto") {
		return nil // a rhythm takes the closure that simulates seconds at any effort
	}
	if !long && simulates && strings.HasPrefix(words[1], "microcircuit") {
		words[1] = "lif-balanced" // which can shrink, and still makes the files that later commands read
	}
	for _, word := range words {
		if word != "--strict" && (long || word != "--explain") {
			args = append(args, manyPoints.ReplaceAllString(word, "$1:2$2"))
		}
	}
	if !long && slices.ContainsFunc(words, mayBeSimulated.MatchString) {
		if args = append(args, "--effort", "0.01"); words[0] != "compare" { // which has the step of its spikes
			args = append(args, "--set", "run.step=0.5ms")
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
	if redirect != "" {
		args = append(args, ">", redirect)
	}
	return args
}

// runDocumented runs a command as a shell would, and returns what it prints as its result.
func runDocumented(t *testing.T, words []string) string {
	t.Helper()
	words, redirect := cutRedirection(words)
	var args []string
	for _, word := range words {
		if matches, _ := filepath.Glob(word); matches != nil {
			args = append(args, matches...)
		} else {
			args = append(args, word)
		}
	}
	var stdout, stderr bytes.Buffer
	if status := run(t.Context(), args, &stdout, &stderr); status != exitDone {
		t.Fatalf("spikefield %s: exit status %d\n%s", shell.Join(args), status, &stderr)
	}
	if redirect != "" {
		save(t, redirect, stdout.Bytes())
	}
	return stdout.String()
}
