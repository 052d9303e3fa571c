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
		Description: `A spike file of spikefield's brings its own model, and several are pooled as realizations.
Files from NEST, Brian and others are merged into one recording, and need --model.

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
	measured, err := measure(c, m)
	if err != nil {
		return err
	}
	dir, err := outputFolder(c)
	if err != nil {
		return err
	}
	prediction, err := solveTheory(c, m)
	if err != nil {
		return err
	}
	comparison, err := compare.Compare(measured.statistics, prediction, tolerances)
	if err != nil {
		return err
	}
	var files []string
	if dir != "" {
		if files, err = comparison.WriteCurves(dir); err != nil {
			return err
		}
		page := &report.Report{Comparison: comparison, Model: m, Raster: measured.raster, Notes: measured.notes}
		if files, err = saveReport(c, page, dir, files); err != nil {
			return err
		}
	}
	if !c.Bool("json") {
		printComparison(c, m.Name, comparison)
	} else if err := printJSONWith(c, comparison, jsonout.Object{}.With("input_notes", jsonout.List(measured.notes))); err != nil {
		return err
	}
	printFiles(c, dir, files)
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
		if _, err := os.Stat(path); err != nil && slices.Contains(models.Builtins(), path) || filepath.Ext(path) == ".toml" {
			return nil, usageErrorf("%s is a model and no spike file; write --model %[1]s", path)
		}
	}
	path := c.Args().First()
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
	return nil, usageErrorf("%s holds no model; name one with --model, or use analyze for the statistics alone", path)
}

// saveReport writes report.html and puts it first among the files.
func saveReport(c *cli.Context, page *report.Report, dir string, files []string) ([]string, error) {
	path := filepath.Join(dir, "report.html")
	page.Command = commandWords(c)
	return append([]string{path}, files...), page.Save(path)
}
