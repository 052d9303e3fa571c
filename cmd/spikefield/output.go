package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
)

func outputFlag(usage string) cli.Flag {
	return &cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: usage, TakesFile: true}
}

func forceFlag() cli.Flag {
	return switchFlag("force", "replace files that would otherwise be refused")
}

// outputRequest returns what this command asks of package outdir. The model may be nil.
func outputRequest(c *cli.Context, m *models.Model) outdir.Request {
	return outdir.Request{Command: outdir.Command(c.Command.Name), Inputs: inputsOf(c, m), Force: c.Bool("force")}
}

// openOutput takes the folder that -o names. Call it before the work, so that a refusal costs nothing, and close the
// folder afterwards. Without the flag the folder is nil, which is valid. The model may be nil too.
func openOutput(c *cli.Context, m *models.Model) (*outdir.Folder, error) {
	if c.String("output") == "" {
		return nil, nil
	}
	return outdir.Open(c.String("output"), outputRequest(c, m))
}

// publish replaces the result in an output folder by the files that write puts into the folder that it is given.
// It returns their final paths. With a nil output it does nothing.
func publish(output *outdir.Folder, write func(dir string) ([]string, error)) ([]string, error) {
	if output == nil {
		return nil, nil
	}
	if _, err := write(output.Staging()); err != nil {
		return nil, err
	}
	return output.Publish()
}

// inputsOf lists the paths that a command may read: its arguments, its model, and the files that the model names.
func inputsOf(c *cli.Context, m *models.Model) []string {
	paths := []string{c.String("model"), c.String("events")}
	for _, argument := range c.Args().Slice() {
		_, file, _ := strings.Cut(argument, "=") // as in NAME=FILE
		paths = append(paths, argument, file)
	}
	if m != nil {
		paths = append(paths, m.SideFilePaths()...)
	}
	return paths
}
