package main

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

func init() { register(compareCommand) }

func compareCommand() *cli.Command {
	return &cli.Command{
		Name:      "compare",
		Usage:     "give verdicts on spikes that you have",
		ArgsUsage: "SPIKES...",
		Description: `A spike file of spikefield's brings its own model, and several are pooled: as networks,
or as trials if they have one wiring. Files from NEST, Brian and others are read as analyze reads them,
and need --model.

Example:
  spikefield compare nest/*.dat --model mine.toml -o results`,
		Flags: slices.Concat([]cli.Flag{
			modelFlag("the `MODEL` to predict"), outputFlag("write report.html and the curves as CSV into `DIR`"),
			strictFlag(), closureFlag(),
		}, toleranceFlags(), spikeInputFlags(), sharedFlags()),
		Action: runCompare,
	}
}

func runCompare(c *cli.Context) error {
	tolerances, err := tolerancesOf(c)
	if err != nil {
		return err
	}
	m, err := comparedModel(c)
	if err != nil {
		return err
	}
	output, err := openOutput(c, m)
	if err != nil {
		return err
	}
	defer output.Close()
	measured, err := measure(c, m)
	if err != nil {
		return err
	}
	stationary, err := compare.ModelInWindows(m, measured.windows)
	if err != nil {
		return err
	}
	prediction, err := solveTheory(c, stationary)
	if err != nil {
		return err
	}
	comparison, err := compare.Compare(measured.statistics, prediction, tolerances)
	if err != nil {
		return err
	}
	files, err := publish(output, func(dir string) ([]string, error) {
		if err := measured.saveReport(c, dir, report.Report{Comparison: comparison, Model: m}); err != nil {
			return nil, err
		}
		return comparison.WriteCurves(dir)
	})
	if err != nil {
		return err
	}
	if !c.Bool("json") {
		printComparison(c, m.Name, comparison)
	} else if err := measured.printJSON(c, comparison); err != nil {
		return err
	}
	printFiles(c, c.String("output"), files)
	return strictError(c, comparison)
}

// comparedModel returns the model of --model, or else that of the first spike file.
func comparedModel(c *cli.Context) (*models.Model, error) {
	if c.NArg() == 0 {
		return nil, usageErrorf("compare needs at least one spike file")
	}
	if c.IsSet("model") {
		return namedModel(c)
	}
	for _, path := range c.Args().Slice() {
		_, err := os.Stat(path)
		if err != nil && slices.Contains(models.Builtins(), path) || filepath.Ext(path) == ".toml" {
			return nil, usageErrorf("%s is a model and no spike file; write --model %[1]s", path)
		}
	}
	paths, err := spikeFiles(c.Args().Slice())
	if err != nil {
		return nil, err
	}
	path := paths[0]
	info, err := os.Stat(path)
	if err != nil {
		return nil, badInput(err)
	}
	if info.Mode().IsRegular() {
		h, _, err := spikes.ReadHeader(path)
		if err == nil && h.Model != "" {
			return embeddedModel(c, path, &h)
		}
		if err != nil && filepath.Ext(path) == ".arrow" {
			return nil, usageErrorf("%w\nif another program wrote it, name its model with --model", err)
		}
	}
	return nil, usageErrorf("%s holds no model; name one with --model, "+
		"or use analyze for the statistics alone", path)
}

// saveReport completes a report with what was measured, and writes it as report.html.
func (r *measurement) saveReport(c *cli.Context, dir string, page report.Report) error {
	page.Raster, page.Notes, page.Command = r.raster, r.notes, commandWords(c)
	return page.Save(filepath.Join(dir, "report.html"))
}

// printJSON prints a result with the notes on the input.
func (r *measurement) printJSON(c *cli.Context, result any) error {
	return printJSONWith(c, result, jsonout.Object{}.With("input_notes", jsonout.List(r.notes)))
}
