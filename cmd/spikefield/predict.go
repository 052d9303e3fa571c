package main

import (
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func predictCommand() *cli.Command {
	return &cli.Command{
		Name:      "predict",
		Usage:     "solve the mean-field theory of a model",
		ArgsUsage: "MODEL",
		Description: `Prints each population's rate, its spread across neurons and its timescales, and whether the state
is stable. Above them stand warnings of any assumption that fails for this model.
A model without a solution gets a status and the reason, and exit status 0.

Example:
  spikefield predict lif-balanced --set g=5 --set mu_ext=25mV`,
		Flags: append([]cli.Flag{
			closureFlag(), effortFlag(), stateFlag(), outputFlag("write the curves as CSV into `DIR`"), memoryFlag(),
		}, sharedFlags()...),
		Action: runPredict,
	}
}

func runPredict(c *cli.Context) error {
	m, err := loadModel(c)
	if err != nil {
		return err
	}
	output, err := openOutput(c, m)
	if err != nil {
		return err
	}
	defer output.Close()
	if threads := threadsOf(c); threads > 0 && threads < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(threads)
	}
	prediction, err := solveTheory(c, m)
	if err != nil {
		return err
	}
	files, err := publish(output, func(dir string) ([]string, error) {
		return compare.WritePredictedCurves(dir, prediction)
	})
	if err != nil {
		return err
	}
	if c.Bool("json") {
		printFiles(c, c.String("output"), files)
		return printJSON(c, prediction)
	}
	printPrediction(c, m, prediction)
	printFiles(c, c.String("output"), files)
	return nil
}

// solveTheory predicts m with the closure that the flags choose.
func solveTheory(c *cli.Context, m *models.Model) (*theory.Prediction, error) {
	const stage = "solving the theory"
	bar := startProgress(c, stage)
	defer bar.finish()
	return montecarlo.PredictWith(c.Context, m, closureOf(c), montecarlo.Options{
		Seed: c.Uint64("seed"), Threads: threadsOf(c), Memory: memoryOf(c), Effort: c.Float64("effort"),
		State:    c.Int("state"),
		Progress: func(done, total float64) { bar.update("simulating single neurons", done/total) },
	})
}
