package main

import (
	"path/filepath"
	"runtime"
	"slices"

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
With -o it also writes the transfer function and, under a stimulus, the rate in time.

Example:
  spikefield predict lif-balanced --set g=5 --set mu_ext=25mV`,
		Flags: append([]cli.Flag{
			closureFlag(), effortFlag(), stateFlag(), outputFlag("write the curves as CSV into `DIR`"), memoryFlag(),
			switchFlag("no-response", "with -o, save time by leaving out the rate in time"), forceFlag(), allFlag(),
			switchFlag("cross-spectra", "write the numbers of all pairs of populations, even if there are over 64"),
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
		if _, err := compare.WritePredictedCurves(dir, prediction); err != nil {
			return nil, err
		}
		return writeResponse(c, dir, m, prediction)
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

// writeResponse writes the transfer function and the rate in time, and tells why one of them is missing.
func writeResponse(c *cli.Context, dir string, m *models.Model, p *theory.Prediction) (files []string, err error) {
	var response *theory.Response
	if p.Stimulus && !c.Bool("no-response") {
		if response, err = solveResponse(c, m, p); err != nil {
			return nil, err
		} else if response.Status != theory.Converged {
			printNotes(c, []string{"There is no rate in time: " + response.Reason + "."})
		}
	}
	files, err = compare.WritePredictedResponse(c.Context, dir, p, response)
	if !p.WritesPairs() && p.HasPopulationSpectra() && !c.Bool("json") {
		printNotes(c, []string{"With over 64 populations, the cross-spectra and the transfer function are written " +
			"only with --cross-spectra."})
	} else if p.Status == theory.Converged && !slices.Contains(files, filepath.Join(dir, "transfer.csv")) &&
		!c.Bool("json") {
		printNotes(c, []string{"There is no transfer function. It needs a stable state, " +
			"with neurons that respond and that a closure other than mesoscopic covers. " +
			"A modulation by a sine gives the response of any network."})
	}
	return files, err
}

// solveTheory predicts m with the closure that the flags choose.
func solveTheory(c *cli.Context, m *models.Model) (*theory.Prediction, error) {
	o, finish := theoryOptions(c, "simulating single neurons")
	defer finish()
	return montecarlo.PredictWith(c.Context, m, closureOf(c), o)
}

func solveResponse(c *cli.Context, m *models.Model, stationary *theory.Prediction) (*theory.Response, error) {
	o, finish := theoryOptions(c, "simulating the response")
	defer finish()
	return montecarlo.PredictResponse(c.Context, m, stationary, o)
}

// theoryOptions returns those that the flags set, and what ends their progress bar.
func theoryOptions(c *cli.Context, stage string) (montecarlo.Options, func()) {
	bar := startProgress(c, "solving the theory")
	return montecarlo.Options{
		Seed: c.Uint64("seed"), Threads: threadsOf(c), Memory: memoryOf(c), Effort: c.Float64("effort"),
		State: c.Int("state"), CrossSpectra: c.Bool("cross-spectra"),
		Progress: func(done, total float64) { bar.update(stage, done/total) },
	}, bar.finish
}
