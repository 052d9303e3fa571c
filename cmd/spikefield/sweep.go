package main

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/sweep"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
)

func varyFlag() cli.Flag {
	return &cli.StringSliceFlag{
		Name: "vary", Usage: "vary a parameter, as `NAME=FIRST:LAST:COUNT`, NAME=FIRST:LAST:COUNT:log or NAME=A,B,C",
	}
}

func sweepCommand() *cli.Command {
	return &cli.Command{
		Name:      "sweep",
		Usage:     "solve the theory over a grid of parameters, into a table and a plot",
		UsageText: "spikefield sweep MODEL --vary NAME=FIRST:LAST:COUNT... -o FILE [FLAGS]",
		Description: `The table has a row for each point and population.
If the sweep is stopped, the same command finishes it.

Examples:
  spikefield sweep glm-erf --vary g=4:6:21 --vary theta=-5mV:5mV:21 -o scan.csv
  spikefield sweep lif-balanced --vary g=4.5,5,6 --simulate -o verdicts.arrow`,
		Flags: slices.Concat([]cli.Flag{
			varyFlag(), pointsFlag(),
			outputFlag("write the table to `FILE`: .arrow, .csv or .tsv"),
			&cli.StringFlag{
				Name: "plot", Usage: "draw into `FILE`: .png, .svg or .pdf; or none",
				DefaultText: "the table's name with .png", TakesFile: true,
			},
			closureFlag(), effortFlag(), memoryFlag(), forceFlag(),
			switchFlag("simulate", "also validate the model at each point, and add the verdicts"),
			countFlag("realizations", "with --simulate, `N` networks at each point", "as for validate", 1, 10_000),
		}, toleranceFlags(), sharedFlags(), shardFlags()),
		Action: runSweep,
	}
}

// openStudy reads what sweep and dataset have in common.
func openStudy(c *cli.Context, output string) (*models.File, sharding, error) {
	file, err := openModel(c)
	if err != nil {
		return nil, sharding{}, err
	}
	m, err := resolveModel(c, file)
	if err != nil {
		return nil, sharding{}, err
	}
	if c.String("output") == "" {
		return nil, sharding{}, usageErrorf("%s needs -o %s", c.Command.Name, output)
	}
	if err := outdir.SpareInputs(append(inputsOf(c, m), c.String("points")), c.String("output")); err != nil {
		return nil, sharding{}, err
	}
	s, err := shardingOf(c)
	return file, s, err
}

func runSweep(c *cli.Context) error {
	file, sharding, err := openStudy(c, "FILE, such as -o sweep.csv")
	if err != nil {
		return err
	}
	if c.IsSet("realizations") && !c.Bool("simulate") {
		return usageErrorf("--realizations needs --simulate")
	}
	path := c.String("output")
	o := sweep.Options{
		Settings: modelSettings(c), Vary: c.StringSlice("vary"), Closure: closureOf(c), Plot: c.String("plot"),
		Simulate: c.Bool("simulate"), Realizations: c.Int("realizations"), Seed: c.Uint64("seed"),
		Threads: c.Int("threads"), Memory: memoryOf(c), Units: sharding.units, Effort: c.Float64("effort"),
		Force: c.Bool("force"), Points: c.String("points"),
	}
	if o.Tolerances, err = tolerancesOf(c); err != nil {
		return err
	}
	switch o.Plot {
	case "":
		o.PlotBeside = true
	case "none":
		o.Plot = ""
	}
	// Points leave much garbage but keep little. With this reserve, which is never touched, it is collected less often.
	defer runtime.KeepAlive(make([]byte, 32<<20))
	bar := startProgress(c, "starting")
	defer bar.finish()
	o.Progress = countProgress(bar, "point")
	job, err := sweep.Open(file, path, o)
	if err != nil {
		return err
	}
	return carryOut(c, sharding, job, "point", bar, func(summary *sweep.Summary) {
		fmt.Fprintf(c.App.Writer, "%s: %s\n", counted(summary.Points, "point"), tally(summary.Statuses))
		printOutcomes(c, summary.Verdicts, summary.Runaway, "point")
		fmt.Fprintln(c.App.Writer, "Table:", printable(summary.File))
		if summary.Plot != "" {
			fmt.Fprintln(c.App.Writer, "Plot: ", printable(summary.Plot))
		}
	})
}

func printOutcomes(c *cli.Context, verdicts map[string]int, runaway int, noun string) {
	if len(verdicts) > 0 {
		fmt.Fprintln(c.App.Writer, "Overall verdicts, one for each row:", tally(verdicts))
	}
	if runaway > 0 {
		fmt.Fprintf(c.App.Writer, "The rate ran away in %s.\n", counted(runaway, noun))
	}
}

func tally(counts map[string]int) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, digits.Thousands(counts[name])+" "+name)
	}
	return strings.Join(parts, ", ")
}
