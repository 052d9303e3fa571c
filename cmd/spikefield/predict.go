package main

import (
	"fmt"
	"runtime"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func init() { register(predictCommand) }

func predictCommand() *cli.Command {
	return &cli.Command{
		Name:      "predict",
		Usage:     "solve the mean-field theory of a model",
		ArgsUsage: "MODEL",
		Description: `Prints each population's rate, its spread across neurons and its timescales, and how far the model
lies inside the theory's regime. A model without a solution gets a status and the reason, and exit status 0.

Example:
  spikefield predict lif-balanced --set g=5 --set mu_ext=25mV`,
		Flags:  append([]cli.Flag{closureFlag(), outputFlag("write the curves as CSV into `DIR`")}, sharedFlags()...),
		Action: runPredict,
	}
}

func runPredict(c *cli.Context) error {
	m, err := loadModel(c)
	if err != nil {
		return err
	}
	dir, err := outputFolder(c)
	if err != nil {
		return err
	}
	if threads := threadsOf(c); threads > 0 && threads < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(threads)
	}
	prediction, err := solveTheory(c, m)
	if err != nil {
		return err
	}
	var files []string
	if dir != "" {
		if files, err = compare.WritePredictedCurves(dir, prediction); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		printFiles(c, dir, files)
		return printJSON(c, prediction)
	}
	printPrediction(c, m, prediction)
	printFiles(c, dir, files)
	return nil
}

// solveTheory predicts m with the closure that the flags choose.
func solveTheory(c *cli.Context, m *models.Model) (*theory.Prediction, error) {
	const stage = "solving the theory"
	bar := startProgress(c, stage)
	defer bar.finish()
	if closureOf(c) != theory.MonteCarlo {
		return theory.Predict(c.Context, m, theory.Options{Closure: closureOf(c)})
	}
	return montecarlo.Predict(c.Context, m, montecarlo.Options{
		Seed: c.Uint64("seed"), Threads: threadsOf(c),
		Progress: func(done, total float64) { bar.update(stage, done/total) },
	})
}

func printPrediction(c *cli.Context, m *models.Model, p *theory.Prediction) {
	fmt.Fprintf(c.App.Writer, "%s: %s (%s)\n", printable(m.Name), p.Status, p.Closure)
	if p.Status != theory.Converged {
		printParagraph(c, "", "There is no prediction: "+p.Reason+".")
		printRemarks(c, p.Notes)
		return
	}
	rows := [][]string{{"population", "rate (Hz)", "spread (Hz)", "τ_c (ms)", "τ_∞ (ms)", "S(0)/ν", "mean CV"}}
	for _, q := range p.Populations {
		rows = append(rows, []string{
			q.Name, withError(q.Rate, q.StdErr.Rate), withError(q.RateSD, q.StdErr.RateSD),
			withError(1e3*q.TauC, 1e3*q.StdErr.TauC), digits.Significant(1e3*q.TauInf, 4),
			withError(q.S0OverRate, q.StdErr.S0OverRate), withError(q.MeanCV, q.StdErr.MeanCV),
		})
	}
	fmt.Fprintln(c.App.Writer)
	printTable(c, "lrrrrrr", rows)
	printRegime(c, p)
	printRemarks(c, p.Notes)
}

func printRegime(c *cli.Context, p *theory.Prediction) {
	rows := [][]string{
		{"", "rate SD between", "distance to", "neurons above", "largest", "smallest"},
		{"population", "wirings (Hz)", "threshold (σ_U)", "threshold (%)", "n₀η", "indegree"},
	}
	for _, q := range p.Populations {
		r := q.Regime
		rows = append(rows, []string{
			q.Name, digits.Significant(q.WiringSD.Rate, 2), fixed(r.ThresholdDistance, 2),
			fixed(100*r.ShareAboveThreshold, 1), fixed(r.N0Eta, 2), fixed(r.SmallestIndegree, 0),
		})
	}
	fmt.Fprintln(c.App.Writer)
	printTable(c, "lrrrrr", rows)
}
