package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/compare/fit"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

func fitCommand() *cli.Command {
	return &cli.Command{
		Name:      "fit",
		Usage:     "find the parameters that give a model the activity that you want",
		ArgsUsage: "MODEL",
		Description: `Finds the free parameters with the theory, simulates the result, and judges each target.
Targets that are out of reach are a result too: it says how near it came, and what holds it back.

Example:
  spikefield fit glm-erf --free g=4:7 --free tau_m=10ms:200ms --target E.rate_hz=20 --target E.tau_c_ms=150 -o my.toml`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringSliceFlag{Name: "free", Usage: "a parameter to find, as `NAME=LOW:HIGH`: g=4:7"},
			&cli.StringSliceFlag{
				Name: "target", Usage: "a statistic to reach, as `POPULATION.KEY=VALUE` with a JSON key of predict",
			},
			&cli.StringSliceFlag{Name: "like", Usage: "take the targets from these `SPIKES`", TakesFile: true},
			outputFlag("write the fitted model into `FILE`.toml"),
			countFlag("realizations", "confirm with `N` networks; 0 skips that", "the model's, or 8", 0, 10_000),
			switchFlag("strict", "exit with status 3 if a target is out of reach, or its simulation differs"),
			fitClosureFlag(), effortFlag(), memoryFlag(), forceFlag(),
		}, toleranceFlags()[:2], spikeInputFlags(), sharedFlags()),
		Action: runFit,
	}
}

func fitClosureFlag() cli.Flag {
	flag := closureFlag()
	if named, ok := flag.(*cli.StringFlag); ok {
		named.DefaultText = "the model's, or one that can be trusted with the targets"
	}
	return flag
}

func runFit(c *cli.Context) error {
	if c.NArg() > 1 && c.IsSet("like") {
		return usageErrorf("fit takes one MODEL, but got %q; each file needs its own --like, or put a wildcard in "+
			"quotes", c.Args().Slice())
	}
	file, err := openModel(c)
	if err != nil {
		return err
	}
	m, err := resolveModel(c, file)
	if err != nil {
		return err
	}
	o := fit.Options{
		Settings: modelSettings(c), Free: c.StringSlice("free"), Targets: c.StringSlice("target"),
		Closure: closureOf(c), Effort: c.Float64("effort"), Realizations: c.Int("realizations"),
		SkipSimulation: c.IsSet("realizations") && c.Int("realizations") == 0,
		Seed:           c.Uint64("seed"), Threads: threadsOf(c), Memory: memoryOf(c),
	}
	if o.Tolerances, err = tolerancesOf(c); err != nil {
		return err
	}
	if err := cmp.Or(fit.Check(file, o), checkFitOutput(c, m)); err != nil {
		return err
	}
	measured, err := measureLike(c, m)
	if err != nil {
		return err
	}
	bar := startProgress(c, "searching")
	o.Like, o.Progress = measured.Statistics, bar.update
	result, err := fit.Run(c.Context, file, o)
	if bar.finish(); err != nil {
		return err
	}
	return deliverFit(c, result, measured.Notes)
}

// checkFitOutput refuses a file that could not be written after the work, or that must not be replaced.
func checkFitOutput(c *cli.Context, m *models.Model) error {
	path := c.String("output")
	if path == "" {
		return nil
	}
	if info, err := os.Stat(path); !strings.EqualFold(filepath.Ext(path), ".toml") || err == nil && info.IsDir() {
		return usageErrorf("-o takes the name of a model file, such as tuned.toml, not %q", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return usageErrorf("-o %s: there is no folder %s", path, filepath.Dir(path))
	}
	return outdir.CheckFiles(outputRequest(c, m), outdir.File{Path: path})
}

// measureLike analyzes the spikes of --like as analyze would, since neither the model's sizes nor its window bind
// a recording. The model only divides a simulator's neurons, which are numbered through all populations.
func measureLike(c *cli.Context, m *models.Model) (measured files.Measurement, err error) {
	arguments := c.StringSlice("like")
	if len(arguments) == 0 {
		for _, flag := range spikeInputFlags() {
			if name := flag.Names()[0]; c.IsSet(name) {
				return measured, usageErrorf("--%s describes the spikes of --like, and there are none", name)
			}
		}
		return measured, nil
	}
	o := files.Options{Threads: threadsOf(c), Memory: memoryOf(c)}
	if o.Import, err = importOptions(c); err != nil {
		return measured, err
	}
	bar := startProgress(c, "reading the spikes")
	o.Progress = bar.update
	measured, err = files.Measure(c.Context, arguments, o)
	if err == nil && !c.IsSet("populations") && spansModel(measured.Statistics, m) {
		for _, p := range m.Populations {
			o.Import.Populations = append(o.Import.Populations, spikes.Population{Name: p.Name, Size: p.Size})
		}
		measured, err = files.Measure(c.Context, arguments, o)
	}
	bar.finish()
	printNotes(c, measured.Notes)
	return measured, err
}

// spansModel reports whether spikes have no populations, and neurons whose numbers reach into the model's last one.
func spansModel(s *compare.Statistics, m *models.Model) bool {
	all, last := &s.Populations[0], m.Populations[len(m.Populations)-1]
	return len(s.Populations) == 1 && all.Name == "all" && len(m.Populations) > 1 &&
		all.Size > m.Neurons()-last.Size && all.Size <= m.Neurons()+1 // they may count from 1
}

func deliverFit(c *cli.Context, r *fit.Result, inputNotes []string) (err error) {
	var written []string
	path := c.String("output")
	if path != "" {
		var text string
		if text, err = r.Model.Source(filepath.Dir(path)); err == nil {
			err = outdir.WriteFile(outputRequest(c, r.Model), path, []byte(text))
		}
		if err == nil {
			written = []string{path}
		}
	}
	if c.Bool("json") {
		err = cmp.Or(err, printJSONWith(c, r, jsonout.Object{}.With("input_notes", jsonout.List(inputNotes))))
	} else {
		printFit(c, r)
	}
	printFiles(c, filepath.Dir(path), written)
	switch {
	case err != nil || !c.Bool("strict"):
		return err
	case !r.Reached:
		return errOutOfReach
	case r.Differs():
		return errDiffers
	}
	return nil
}

func printFit(c *cli.Context, r *fit.Result) {
	out := c.App.Writer
	fmt.Fprintf(out, "%s: fitted with %s", printable(r.Model.Name), r.Prediction.Closure)
	if r.Networks > 0 {
		fmt.Fprintf(out, ", and simulated as %s", counted(r.Networks, "network"))
	}
	fmt.Fprintln(out)
	printCaveats(c, r.Prediction)
	rows := [][]string{nil, {"parameter", "value", "", ""}}
	for _, p := range r.Parameters {
		row := []string{p.Name, p.String(), "", ""}
		if !math.IsNaN(p.Low) {
			rows[1][2] = "95% interval"
			row[2] = fmt.Sprintf("%g to %s", p.Low, models.Quantity{Value: p.High, Unit: p.Unit})
		}
		if p.Open {
			row[3] = "open"
		}
		rows = append(rows, row)
	}
	printTable(c, "lrll", rows)
	rows = [][]string{nil, {"target", "wanted", "tolerance", "theory", ""}}
	marks := ""
	for _, t := range r.Targets {
		row := []string{
			t.Name(), digits.Significant(t.Wanted, 4), digits.Significant(t.Tolerance, 2),
			digits.Significant(t.Predicted, 4), "met",
		}
		if t.Doubted {
			row[3], marks = row[3]+"?", "?"
		}
		if !t.Reached {
			row[4] = "missed"
		}
		if t.Verdict != "" {
			rows[1] = append(rows[1][:5], "simulation", "verdict")
			row = append(row, withError(t.Simulation, t.StdErr), string(t.Verdict))
		}
		rows = append(rows, row)
	}
	printTable(c, "lrrrlrl", rows)
	printLegend(c, marks)
	printRemarks(c, slices.Concat(r.Undetermined, r.Notes))
	fmt.Fprintln(out)
	printParagraph(c, "", r.Summary())
}
