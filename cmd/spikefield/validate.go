package main

import (
	"cmp"
	"io"
	"regexp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/report"
	"github.com/spikefield/spikefield/compare/validate"
)

func validateCommand() *cli.Command {
	return &cli.Command{
		Name:      "validate",
		Usage:     "simulate a model, solve its theory, and say where the two agree",
		ArgsUsage: "MODEL",
		Description: `Simulates several networks of the model and gives each statistic a verdict: agrees, differs or
inconclusive. The folder gets report.html, the verdicts, the prediction, the curves and the first network's spikes.
Under a stimulus, the verdict is on the rate in time.

Example:
  spikefield validate glm-erf --realizations 16 --explain -o results`,
		Flags: slices.Concat([]cli.Flag{
			outputFlag("write the results into `DIR` (default: validate-MODEL)"),
			countFlag("realizations", "simulate `N` networks", "the model's, or 8", 1, 10_000),
			countFlag("trials", "run each network `N` times", "1, or as many as a stimulus needs", 1, 10_000),
			strictFlag(), closureFlag(), effortFlag(), stateFlag(), memoryFlag(), forceFlag(), allFlag(),
			switchFlag("explain", "find the approximation that causes a difference"),
			switchFlag("keep-all", "keep the spikes of every network and trial"),
			countFlag("sample", "record `N` neurons of each population", "all", 1, 2_000_000_000),
		}, toleranceFlags(), sharedFlags()),
		Action: runValidate,
	}
}

var unsafeInName = regexp.MustCompile(`[^\pL\pN_-]+`)

func runValidate(c *cli.Context) error {
	m, err := loadModel(c)
	if err != nil {
		return err
	}
	tolerances, err := tolerancesOf(c)
	if err != nil {
		return err
	}
	name := []rune(unsafeInName.ReplaceAllString(m.Name, "-"))
	dir := cmp.Or(c.String("output"), "validate-"+string(name[:min(len(name), 50)]))
	bar := startProgress(c, "starting")
	defer bar.finish()
	result, err := validate.Run(c.Context, m, validate.Options{
		Dir: dir, Realizations: c.Int("realizations"), Seed: c.Uint64("seed"), Threads: threadsOf(c),
		Sample: c.Int("sample"), KeepAll: c.Bool("keep-all"), Closure: closureOf(c), Tolerances: tolerances,
		Explain: c.Bool("explain"), Effort: c.Float64("effort"), Memory: memoryOf(c), Progress: bar.update,
		State: c.Int("state"), Trials: c.Int("trials"), Force: c.Bool("force"),
		WriteReport: func(w io.Writer, r *validate.Result) error {
			page := report.FromValidation(m, r)
			page.Command = commandWords(c)
			return page.Write(w)
		},
	})
	if bar.finish(); err != nil {
		return err
	}
	if c.Bool("json") {
		if err := printJSON(c, result); err != nil {
			return err
		}
	} else {
		printComparison(c, m.Name, result.Comparison)
		if result.Explanation != nil {
			printExplanation(c, result.Explanation)
		}
	}
	printFiles(c, dir, append([]string{"report.html"}, result.Files...))
	return strictError(c, result.Comparison)
}
