package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/jsonout"
)

func init() { register(analyzeCommand) }

func analyzeCommand() *cli.Command {
	return &cli.Command{
		Name:      "analyze",
		Usage:     "measure rates and timescales of spikes, with no model",
		ArgsUsage: "SPIKES...",
		Description: `Reads Arrow, NEST .dat and .gdf, CSV and TSV files. Files from other programs are merged into one
recording; each spike file of spikefield's is one network, and several are pooled.

Example:
  spikefield analyze units.csv --time-unit s --window 0s:600s -o curves`,
		Flags: slices.Concat([]cli.Flag{
			outputFlag("write the curves as CSV into `DIR`"), modelFlag("take the populations and the window from this `MODEL`"),
		}, spikeInputFlags(), sharedFlags()),
		Action: runAnalyze,
	}
}

func runAnalyze(c *cli.Context) error {
	if c.NArg() == 0 {
		return usageErrorf("analyze needs at least one spike file")
	}
	m, err := namedModel(c)
	if err != nil {
		return err
	}
	if m == nil && c.IsSet("set") {
		return usageErrorf("--set changes a model, so it needs --model")
	}
	measured, err := measure(c, m)
	if err != nil {
		return err
	}
	dir, err := outputFolder(c)
	var files []string
	if err == nil && dir != "" {
		files, err = measured.statistics.WriteCurves(dir)
	}
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = printJSONWith(c, measured.statistics, jsonout.Object{}.With("input_notes", jsonout.List(measured.notes)))
	} else {
		printStatistics(c, measured.statistics)
	}
	printFiles(c, dir, files)
	return err
}

func printStatistics(c *cli.Context, s *compare.Statistics) {
	fmt.Fprintf(c.App.Writer, "%s of %g s; ± is one standard error\n\n", counted(s.Networks, "recording"), roundTime(s.Duration))
	counts := [][]string{{"population", "neurons", "recorded", "silent", "spikes"}}
	numbers := [][]string{{"population", "rate (Hz)", "spread (Hz)", "τ_c (ms)", "S(0)/ν", "mean CV"}}
	var notes []string
	for _, p := range s.Populations {
		counts = append(counts, []string{p.Name, thousands(p.Size), thousands(p.Recorded), thousands(p.Silent), thousands(p.Spikes)})
		row := []string{p.Name}
		for _, e := range []compare.Estimate{p.Rate, p.RateSD, p.Number(compare.TauC), p.S0OverRate, p.MeanCV} {
			row = append(row, withError(e.Value, e.StdErr))
		}
		numbers = append(numbers, row)
		for _, note := range p.Notes {
			notes = append(notes, p.Name+": "+note)
		}
	}
	printTable(c, "lrrrr", counts)
	fmt.Fprintln(c.App.Writer)
	printTable(c, "lrrrrr", numbers)
	printRemarks(c, notes)
}
