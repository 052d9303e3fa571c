package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/internal/slurm"
)

// shardFlags spread a sweep or a dataset over machines.
func shardFlags() []cli.Flag {
	return []cli.Flag{
		switchFlag("slurm", "submit a job array, and a job that merges its results"),
		&cli.StringSliceFlag{Name: "sbatch", Usage: "pass `OPTIONS` on to sbatch, such as '--time=2:00:00 -c 16'"},
		&cli.StringFlag{
			Name: "shards", Usage: "at most `N` tasks in the array; N%M runs M at a time", DefaultText: "100",
		},
		&cli.StringFlag{Name: "shard", Usage: "do only share `I/N` of the work; I may count from 0 or from 1"},
		&cli.StringFlag{Name: "units", Usage: "with --shard, share out only the work listed in `FILE`", Hidden: true},
		switchFlag("merge", "only join the results of the shards, and fail if any are missing"),
	}
}

// shardedJob is a sweep or a dataset.
type shardedJob[Summary any] interface {
	Missing() []int
	Work(ctx context.Context, shard, shards int) error
	Merge() (Summary, error)
}

// sharding is what the shardFlags ask for.
type sharding struct {
	shard, shards int
	units         []int // that the shards share out; nil for all
	tasks         slurm.Job
}

func shardingOf(c *cli.Context) (s sharding, err error) {
	s = sharding{shards: 1, tasks: slurm.Job{Name: "spikefield-" + c.Command.Name, Shards: 100}}
	switch slurm, merge, shard := c.Bool("slurm"), c.Bool("merge"), c.IsSet("shard"); {
	case slurm && merge || slurm && shard || merge && shard:
		return s, usageErrorf("give only one of --slurm, --shard and --merge")
	case !slurm && (c.IsSet("sbatch") || c.IsSet("shards")):
		return s, usageErrorf("--sbatch and --shards need --slurm")
	case !shard && c.IsSet("units"):
		return s, usageErrorf("--units needs --shard")
	}
	if c.IsSet("units") {
		if s.units, err = slurm.ReadUnits(c.String("units")); err != nil {
			return s, badInput(err)
		}
	}
	if c.IsSet("shard") {
		index, count, _ := strings.Cut(c.String("shard"), "/")
		i, err := strconv.Atoi(index)
		if s.shards, _ = strconv.Atoi(count); err != nil || s.shards < 1 || s.shards > 1e9 || i < 0 || i > s.shards {
			return s, usageErrorf("--shard takes I/N, such as 3/10, not %q", c.String("shard"))
		}
		s.shard = i % s.shards // so that 1 to N covers all shards, as 0 to N−1 does
	}
	if c.IsSet("shards") {
		count, running, limited := strings.Cut(c.String("shards"), "%")
		s.tasks.Shards, _ = strconv.Atoi(count)
		s.tasks.Running, _ = strconv.Atoi(running)
		if s.tasks.Shards < 1 || limited && s.tasks.Running < 1 {
			return s, usageErrorf("--shards takes a number such as 200, or 200%%20, not %q", c.String("shards"))
		}
	}
	for _, text := range c.StringSlice("sbatch") {
		options, err := shell.Split(text)
		if err != nil {
			return s, usageErrorf("--sbatch %s: %w", text, err)
		}
		s.tasks.Options = append(s.tasks.Options, options...)
	}
	if err := slurm.CheckOptions(s.tasks.Options); err != nil {
		return s, badInput(err)
	}
	if c.Bool("slurm") {
		return s, slurm.Available()
	}
	return s, nil
}

// carryOut does this process's part of a job. If that includes the end, it prints the summary, as JSON or with show.
// The noun names a unit of the work.
func carryOut[S any](c *cli.Context, s sharding, job shardedJob[S], noun string, bar *progress, show func(S)) error {
	merge := func() error {
		summary, err := job.Merge()
		if err != nil {
			return err
		} else if c.Bool("json") {
			return printJSON(c, summary)
		}
		show(summary)
		return nil
	}
	if c.Bool("merge") || c.Bool("slurm") {
		missing := job.Missing()
		switch bar.finish(); {
		case len(missing) == 0:
			return merge()
		case c.Bool("slurm"):
			return s.submit(c, missing, noun)
		}
		return fmt.Errorf("%w; the shards' logs say why, "+
			"and the same command with --slurm, or without --merge, does the rest", merge())
	}
	err := job.Work(c.Context, s.shard, s.shards)
	bar.finish()
	switch {
	case err != nil && exitStatus(err) == exitFailed:
		return fmt.Errorf("%w\nfinished work is kept: run the same command again to do the rest", err)
	case err != nil:
		return err
	case !c.IsSet("shard"):
		return merge()
	case c.Bool("json"):
		return printJSON(c, jsonout.Object{}.With("shard", s.shard).With("shards", s.shards))
	}
	fmt.Fprintf(c.App.Writer, "Shard %s is done. When all are, --merge in place of --shard joins them.\n",
		c.String("shard"))
	return nil
}

func (s sharding) submit(c *cli.Context, missing []int, noun string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	if strings.Contains(program, string(filepath.Separator)+"go-build") {
		return usageErrorf("the jobs need a program that stays, and go run removes it: use go install")
	}
	output, err := filepath.Abs(c.String("output"))
	if err != nil {
		return err
	}
	job := s.tasks
	job.Command, job.LogDir = append([]string{program}, taskArguments(c)...), output+".slurm"
	job.Shards, job.Output = min(job.Shards, len(missing)), outputRequest(c, nil)
	// A failed task leaves every Nth unit undone. Without a list of these, they would all fall to one task again.
	if hasGaps := missing[len(missing)-1]-missing[0] >= len(missing); hasGaps {
		job.Units = missing
	}
	queued, err := slurm.Submit(c.Context, job)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c, queued)
	}
	fmt.Fprintf(c.App.Writer, "Job %s does %s in %s, and job %s then merges them.\nLogs: %s\n",
		queued.Array, counted(len(missing), noun), counted(queued.Shards, "task"), queued.Merge,
		printable(queued.LogDir))
	return nil
}

// taskArguments returns this command line without the flags that concern Slurm.
func taskArguments(c *cli.Context) []string {
	words := []string{c.Command.Name}
	for _, flag := range c.Command.Flags {
		name := flag.Names()[0]
		if !c.IsSet(name) || slices.Contains([]string{"slurm", "sbatch", "shards", "merge"}, name) {
			continue
		}
		values := []string{fmt.Sprint(c.Value(name))}
		if _, repeats := flag.(*cli.StringSliceFlag); repeats {
			values = c.StringSlice(name)
		}
		for _, value := range values {
			words = append(words, "--"+name+"="+value)
		}
	}
	return slices.Concat(words, []string{"--"}, c.Args().Slice())
}

// countProgress shows units of work on a bar.
func countProgress(bar *progress, noun string) func(done, total int) {
	return func(done, total int) {
		bar.update(fmt.Sprintf("%s of %s", digits.Thousands(done), counted(total, noun)), float64(done)/float64(total))
	}
}
