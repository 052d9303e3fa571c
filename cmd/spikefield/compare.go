package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/models"
)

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
			strictFlag(), closureFlag(), effortFlag(), stateFlag(), memoryFlag(), forceFlag(), allFlag(),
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
	comparison, err := judge(c, m, measured, tolerances)
	if err != nil {
		return err
	}
	err = deliver(c, output, measured, comparison, report.Report{Comparison: comparison, Model: m},
		func() { printComparison(c, m.Name, comparison) })
	return cmp.Or(err, strictError(c, comparison))
}

// judge compares the spikes with the theory of their window: in time if that has a stimulus.
func judge(
	c *cli.Context, m *models.Model, measured *files.Measurement, t compare.Tolerances,
) (*compare.Comparison, error) {
	moved, err := compare.ModelUnderStimulus(m, measured.Windows)
	stimulated := moved != nil
	if err == nil && !stimulated {
		moved, err = compare.ModelInWindows(m, measured.Windows)
	}
	if err != nil {
		return nil, err
	}
	prediction, err := solveTheory(c, moved)
	if err != nil {
		return nil, err
	} else if !stimulated {
		return compare.Compare(measured.Statistics, prediction, t)
	}
	response, err := solveResponse(c, moved, prediction)
	if err != nil {
		return nil, err
	}
	return compare.InTime(measured.Statistics, prediction, response, t)
}

// comparedModel returns the model of --model, or else that of the first spike file.
func comparedModel(c *cli.Context) (*models.Model, error) {
	if c.NArg() == 0 {
		return nil, usageErrorf("compare needs at least one spike file")
	}
	if c.IsSet("model") {
		return namedModel(c)
	}
	file, err := files.Model(c.Args().Slice())
	if err != nil {
		return nil, err
	}
	return resolveModel(c, file)
}
