package main

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

func modelFlag(usage string) cli.Flag {
	return &cli.StringFlag{Name: "model", Usage: usage, TakesFile: true}
}

// namedModel returns the model of the --model flag, or nil without the flag.
func namedModel(c *cli.Context) (*models.Model, error) {
	if !c.IsSet("model") {
		return nil, nil
	}
	file, err := models.Open(c.String("model"))
	if err != nil {
		return nil, err
	}
	return resolveModel(c, file)
}

// measure analyzes the command's arguments, and prints the notes on them. The model may be nil.
func measure(c *cli.Context, m *models.Model) (*files.Measurement, error) {
	paths, err := spikeFiles(c.Args().Slice())
	if err != nil {
		return nil, err
	}
	if err := windowFromRunFlags(c, m, paths[0]); err != nil {
		return nil, err
	}
	o := files.Options{Model: m, MixModels: c.IsSet("model"), Threads: threadsOf(c), Memory: memoryOf(c)}
	if o.Import, err = importOptions(c); err != nil {
		return nil, err
	}
	bar := startProgress(c, "reading the spikes")
	o.Progress = bar.update
	measured, err := files.Measure(c.Context, c.Args().Slice(), o)
	bar.finish()
	if err == nil && c.IsSet("files-are") && measured.Statistics.Networks > 1 {
		printNotes(c, []string{"--files-are has no effect here: these files are of different networks."})
	}
	printNotes(c, measured.Notes)
	return &measured, err
}

// deliver publishes the curves of a result with its report, and prints the result, as JSON or with show.
func deliver(c *cli.Context, output *outdir.Folder, measured *files.Measurement,
	result interface {
		WriteCurves(string) ([]string, error)
	}, page report.Report, show func(),
) error {
	page.Raster, page.Notes, page.Command = measured.Raster, measured.Notes, commandWords(c)
	written, err := publish(output, func(dir string) ([]string, error) {
		if err := page.Save(filepath.Join(dir, "report.html")); err != nil {
			return nil, err
		}
		return result.WriteCurves(dir)
	})
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = printJSONWith(c, result, jsonout.Object{}.With("input_notes", jsonout.List(measured.Notes)))
	} else {
		show()
	}
	printFiles(c, c.String("output"), written)
	return err
}

// windowFromRunFlags makes --warmup and --duration choose the window where no
// model does: in a spike file of ours, and in spikes without a model.
func windowFromRunFlags(c *cli.Context, m *models.Model, firstFile string) error {
	if c.IsSet("window") || !c.IsSet("warmup") && !c.IsSet("duration") {
		return nil
	}
	start, end := 0.0, math.NaN()
	if h, _, err := spikes.ReadHeader(firstFile); err == nil {
		start, end = h.Start, h.End
	} else if m != nil {
		return nil
	}
	ok := true
	if c.IsSet("warmup") {
		start, ok = parseSeconds(c.String("warmup"))
	}
	if ok && c.IsSet("duration") {
		end, ok = parseSeconds(c.String("duration"))
		end = roundTime(start + end)
	}
	if !ok || math.IsNaN(end) {
		return usageErrorf("to choose a window, give --warmup and --duration with units, " +
			"such as 1s and 10s, or --window 1s:11s")
	}
	window := fmt.Sprintf("%gs:%gs", start, end)
	printNotes(c, []string{"--warmup and --duration stand for --window " + window + " here."})
	return c.Set("window", window)
}
