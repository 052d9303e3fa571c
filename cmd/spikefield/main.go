// Spikefield simulates networks of spiking neurons, solves their mean-field
// theory, and says where the two agree. Run "spikefield help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/sim"
)

func main() { os.Exit(run(untilSignal(), os.Args[1:], os.Stdout, os.Stderr)) }

// untilSignal returns a context that ends when the program is asked to stop, or when its terminal is closed.
func untilSignal() context.Context {
	ctx := context.Background()
	// A closed terminal may send SIGHUP twice, so it stays caught. Under nohup it stays ignored.
	if !signal.Ignored(syscall.SIGHUP) {
		ctx, _ = signal.NotifyContext(ctx, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second of these ends the program at once
	return ctx
}

// run carries out one command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	results := &checkedWriter{Writer: stdout}
	app := newApp(results, stderr)
	app.Metadata = map[string]any{"args": args}
	arranged, err := arrange(app, args)
	if err == nil {
		err = app.RunContext(ctx, append([]string{app.Name}, arranged...))
	}
	if err == nil {
		err = results.err
	}
	if err == nil {
		return exitDone
	}
	message := err.Error()
	if errors.Is(err, context.Canceled) {
		message = strings.ReplaceAll(message, context.Canceled.Error(), "interrupted")
	}
	// --memory overrides our own estimate, but not a refusal by the system.
	if errors.Is(err, sim.ErrTooLarge) && !errors.Is(err, hugemem.ErrNoMemory) {
		message += "\nto try all the same, state a larger memory with --memory"
	}
	for line := range strings.SplitSeq(message, "\n") {
		fmt.Fprintln(stderr, "spikefield:", printable(line))
	}
	return exitStatus(err)
}

func newApp(stdout, stderr io.Writer) *cli.App {
	app := &cli.App{
		Name:      "spikefield",
		HelpName:  "spikefield",
		Usage:     "simulate spiking networks, solve their mean-field theory, and see where the two agree",
		UsageText: "spikefield COMMAND [ARGUMENTS] [FLAGS]",
		Description: `MODEL is the name of a built-in model or the path of a model file. Flags go before or after it.
Exit status: 0 done, 1 failed, 2 bad usage or input, 3 a check differs under --strict.

Example:
  spikefield validate glm-exp`,
		Version:                   version.Number,
		Writer:                    stdout,
		ErrWriter:                 stderr,
		DisableSliceFlagSeparator: true, // a value may hold a comma
		ExitErrHandler:            func(*cli.Context, error) {},
		Commands: []*cli.Command{ // in the order of the help
			validateCommand(), simulateCommand(), predictCommand(), compareCommand(), analyzeCommand(),
			convertCommand(), modelsCommand(), figuresCommand(), sweepCommand(), datasetCommand(), fitCommand(),
			completionCommand(),
		},
	}
	for _, command := range app.Commands {
		command.HideHelpCommand = true // "help" may be the name of a file
		command.OnUsageError = func(_ *cli.Context, err error, _ bool) error {
			return usageErrorf("%w; see spikefield %s --help", err, command.Name)
		}
	}
	return app
}

// checkedWriter keeps the first error, so that results which did not reach
// their file make the command fail.
type checkedWriter struct {
	io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if w.err == nil {
		w.err = err
	}
	return n, err
}
