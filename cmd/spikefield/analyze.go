package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
)

func analyzeCommand() *cli.Command {
	return &cli.Command{
		Name:      "analyze",
		Usage:     "measure rates and timescales of spikes, with no model",
		ArgsUsage: "SPIKES...",
		Description: `Reads Arrow, Parquet, NumPy, CSV and NEST files, and NEST, Kilosort and Phy folders.
Files from other programs are merged into one recording: NAME=FILE makes a file a population, and
--files-are trials makes each file a trial. Spike files of spikefield's are pooled: as networks, or as
trials if they have one wiring.

Example:
  spikefield analyze units.csv --time-unit s --window 0s:600s -o curves`,
		Flags: slices.Concat([]cli.Flag{
			outputFlag("write report.html, and the curves and single neurons as CSV, into `DIR`"),
			modelFlag("take the populations and the window from this `MODEL`"), memoryFlag(), forceFlag(),
			allFlag(),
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
	output, err := openOutput(c, m)
	if err != nil {
		return err
	}
	defer output.Close()
	measured, err := measure(c, m)
	if err != nil {
		return err
	}
	return deliver(c, output, measured, measured.Statistics, report.Report{Statistics: measured.Statistics},
		func() { printStatistics(c, measured.Statistics) })
}

// describeRecordings returns "2 networks of 10 s" or "1 network in 5 trials of 2 s", with the given noun.
func describeRecordings(s *compare.Statistics, noun string) string {
	text := counted(s.Networks, noun)
	if s.Trials > s.Networks {
		text += " in " + counted(s.Trials, "trial")
	}
	return fmt.Sprintf("%s of %g s", text, roundTime(s.Duration))
}

func printStatistics(c *cli.Context, s *compare.Statistics) {
	fmt.Fprintf(c.App.Writer, "%s; ± is one standard error\n\n", describeRecordings(s, "recording"))
	if needsOverview(c, len(s.Populations)) {
		printMeasuredOverview(c, s)
	} else {
		printMeasuredTables(c, s)
	}
	var sources statistic.Sources
	for _, p := range s.Populations {
		sources.Add(p.Name, statistic.SourceInWords(p.TimescaleSource()))
	}
	printRemarks(c, slices.Concat(s.Notes, populationNotes(c, s), sources.Sentences()))
}

func printMeasuredTables(c *cli.Context, s *compare.Statistics) {
	counts := [][]string{{"population", "neurons", "recorded", "silent", "spikes"}}
	besideCounts := []string{statistic.MeanLV, statistic.CountCorrelation} // the second table is full
	columns, numbers := printedColumns(func(s statistic.Row) bool {
		return s.IsMeasured() && !slices.Contains(besideCounts, s.Key)
	})
	counts[0] = append(counts[0], "LV", "count correlation")
	if s.Trials > s.Networks {
		counts[0] = append(counts[0], "Fano factor across trials")
	}
	for _, p := range s.Populations {
		row := []string{
			p.Name, digits.Thousands(p.Size), digits.Thousands(p.Recorded), digits.Thousands(p.Silent),
			digits.Thousands(p.Spikes),
		}
		for _, key := range besideCounts {
			e := p.Number(compare.Statistic(key))
			row = append(row, withError(e.Value, e.StdErr))
		}
		if s.Trials > s.Networks {
			row = append(row, withError(p.FanoAcrossTrials.Value, p.FanoAcrossTrials.StdErr))
		}
		counts, row = append(counts, row), []string{p.Name}
		for _, column := range columns {
			e := p.Number(compare.Statistic(column.Key))
			row = append(row, withError(e.Value, e.StdErr))
		}
		numbers = append(numbers, row)
	}
	printTable(c, "lrrrrrrr", counts)
	fmt.Fprintln(c.App.Writer)
	printTable(c, "l"+strings.Repeat("r", len(columns)), numbers)
}
