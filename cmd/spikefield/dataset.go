package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/dataset"
)

func datasetCommand() *cli.Command {
	return &cli.Command{
		Name:  "dataset",
		Usage: "simulate over many parameters, into spike files and a manifest of their true statistics",
		UsageText: "spikefield dataset MODEL --vary NAME=FIRST:LAST:COUNT... -o DIR [FLAGS]\n" +
			"spikefield dataset --verify DIR",
		Description: `If the work is stopped, the same command finishes it. DIR/README.md explains the files.

Examples:
  spikefield dataset glm-erf --vary g=4.5:6:4 --realizations 3 --sample 100 -o data
  spikefield dataset lif-balanced --vary g=4.5:6 --vary mu_ext=21mV:25mV --random 500 -o data --slurm --sbatch '-c 8'
  spikefield dataset glm-erf --points prior.csv --no-spikes -o table
  spikefield dataset --verify data`,
		Flags: slices.Concat([]cli.Flag{
			varyFlag(), pointsFlag(),
			switchFlag("no-spikes", "keep only the statistics and curves, all in the manifest"),
			switchFlag("synapses", "store the synapses among the recorded neurons, without the whole wiring"),
			countFlag("random", "draw `N` points in place of the grid; a range then needs no COUNT",
				"the grid", 1, 1e6),
			countFlag("realizations", "`N` networks at each point", "the model's, or 1", 1, 1e6),
			countFlag("trials", "`N` runs of each network, with the same wiring and new noise", "1", 1, 1e6),
			outputFlag("make the dataset in `DIR`"),
			&cli.StringFlag{Name: "verify", Usage: "check the files in `DIR` against its manifest", TakesFile: true},
			closureFlag(), effortFlag(), memoryFlag(),
		}, recordingFlags(), toleranceFlags(), sharedFlags(), shardFlags()),
		Action: runDataset,
	}
}

func pointsFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "points", TakesFile: true,
		Usage: "take the points from `FILE`, a table with a column for each parameter, in ms, Hz, mV, pA, pF or nS",
	}
}

func runDataset(c *cli.Context) error {
	if c.IsSet("verify") {
		return verifyDataset(c)
	}
	file, sharding, err := openStudy(c, "DIR, such as -o data")
	if err != nil {
		return err
	}
	o := dataset.Options{
		Settings: modelSettings(c), Vary: c.StringSlice("vary"), Random: c.Int("random"),
		Realizations: c.Int("realizations"), Trials: c.Int("trials"), Seed: c.Uint64("seed"), Closure: closureOf(c),
		Threads: c.Int("threads"), Memory: memoryOf(c), Units: sharding.units, Effort: c.Float64("effort"),
		Points: c.String("points"), NoSpikes: c.Bool("no-spikes"), Synapses: c.Bool("synapses"),
	}
	if o.Tolerances, err = tolerancesOf(c); err != nil {
		return err
	}
	if o.Record, err = recordingOptions(c); err != nil {
		return err
	}
	bar := startProgress(c, "starting")
	defer bar.finish()
	o.Progress = countProgress(bar, "simulation")
	job, err := dataset.Open(file, c.String("output"), o)
	if err != nil {
		return err
	}
	return carryOut(c, sharding, job, "simulation", bar, func(summary *dataset.Summary) {
		fmt.Fprintf(c.App.Writer, "%s at %s\n",
			counted(summary.Simulations, "simulation"), counted(summary.Points, "point"))
		printOutcomes(c, summary.Verdicts, summary.Runaway, "simulation")
		fmt.Fprintln(c.App.Writer, "Manifest:", printable(summary.Manifest))
	})
}

func verifyDataset(c *cli.Context) error {
	if c.NArg() > 0 || c.IsSet("vary") || c.IsSet("output") {
		return usageErrorf("--verify takes just the folder: spikefield dataset --verify DIR")
	}
	dir := cmp.Or(c.String("verify"), ".")
	bar := startProgress(c, "reading the manifest")
	v, err := dataset.Verify(c.Context, dir, countProgress(bar, "file"))
	bar.finish()
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		err = printJSON(c, v)
	case len(v.Problems) == 0:
		fmt.Fprintf(c.App.Writer, "All %s match the manifest.\n", counted(v.Files, "file"))
	default:
		for _, problem := range v.Problems {
			fmt.Fprintln(c.App.Writer, printable(problem))
		}
	}
	if len(v.Problems) > 0 {
		return fmt.Errorf("%s has %s; remove the bad files and repeat the command that made it, which restores them",
			dir, counted(len(v.Problems), "problem"))
	}
	return err
}
