package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/record"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func simulateCommand() *cli.Command {
	return &cli.Command{
		Name:      "simulate",
		Usage:     "run a model and store its spikes",
		ArgsUsage: "MODEL -o FILE.arrow",
		Description: `The same model and seed give the same file on any number of threads.
Ctrl-C keeps the spikes so far.

Example:
  spikefield simulate lif-balanced --duration 10s --seed 7 -o run.arrow`,
		Flags: slices.Concat([]cli.Flag{
			outputFlag("write the spikes to `FILE`"),
			countFlag("trial", "run trial `N`: the seed's wiring and static inputs, with new noise", "1", 1, 1e9),
			memoryFlag(), allFlag(),
		}, recordingFlags(), sharedFlags()),
		Action: runSimulate,
	}
}

func runSimulate(c *cli.Context) error {
	m, err := loadModel(c)
	if err != nil {
		return err
	}
	path := c.String("output")
	if err := checkSpikePath(path); err != nil {
		return err
	}
	recording, err := recordingOptions(c)
	if err != nil {
		return err
	}
	files := recording.Files(path)
	recording.Inputs = inputsOf(c, m)
	how := ""
	if _, redrawn := sim.MemoryWith(m, sim.Options{Threads: threadsOf(c), Memory: memoryOf(c)}); redrawn {
		how = ", with synapses that are redrawn to save memory"
	}
	bar := startProgress(c, "wiring"+how)
	defer bar.finish()
	result, err := record.Run(c.Context, m, path, sim.Options{
		Seed: c.Uint64("seed"), Trial: c.Int("trial"), Threads: threadsOf(c), Memory: memoryOf(c),
		Progress: func(done, total float64) { bar.update("simulating"+how, done/total) },
	}, recording)
	bar.finish()
	if err != nil && result != nil {
		return fmt.Errorf("%w; %s holds the %g s that were recorded",
			err, path, roundTime(max(result.End-m.Run.Warmup, 0)))
	} else if err != nil {
		return err
	}
	printNotes(c, result.Notes)
	paths := []string{files.Spikes, files.Traces, files.Signals, files.Wiring}
	paths = slices.DeleteFunc(paths, func(path string) bool { return path == "" })
	if c.Bool("json") {
		return printJSON(c, simulationObject(m, result).With("seed", c.Uint64("seed")).
			With("trial", max(c.Int("trial"), 1)).With("files", paths))
	}
	printSimulation(c, m, result)
	fmt.Fprintln(c.App.Writer, "\nWrote", printable(strings.Join(paths, ", ")))
	return nil
}

// checkSpikePath refuses a name that would mislead, or replace another kind of file.
func checkSpikePath(path string) error {
	if path == "" {
		return usageErrorf("simulate needs -o FILE.arrow")
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return usageErrorf("%s is a folder, but -o takes a file, such as %s",
			path, filepath.Join(path, "spikes.arrow"))
	} else if err == nil && !info.Mode().IsRegular() {
		return nil // a pipe, or /dev/null
	}
	if !slices.Contains([]string{".arrow", ".feather"}, strings.ToLower(filepath.Ext(path))) {
		return usageErrorf("simulate writes Arrow, so %s must end in .arrow; convert makes other formats from it", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return usageErrorf("there is no folder %s", filepath.Dir(path))
	}
	return nil
}

func simulationObject(m *models.Model, r *sim.Result) jsonout.Object {
	var populations []jsonout.Object
	for i, p := range m.Populations {
		populations = append(populations,
			jsonout.Object{}.With("name", p.Name).With("size", p.Size).With("rate_hz", r.Rates[i]))
	}
	return jsonout.Object{}.With("neurons", r.Neurons).With("synapses", r.Synapses).With("spikes", r.Spikes).
		With("kernel", r.Kernel).With("threads", r.Threads).With("build_s", r.BuildSeconds).
		With("wall_per_model_s", r.WallPerModelSecond).
		With("populations", populations).With("timing", m.Run.Timing).With("duration_s", m.Run.Duration).
		With("notes", jsonout.List(slices.Concat(m.Notes(), r.Notes)))
}

func printSimulation(c *cli.Context, m *models.Model, r *sim.Result) {
	fmt.Fprintf(c.App.Writer, "%s: %s, %s, %s in %g s\n\n", printable(m.Name),
		counted(r.Neurons, "neuron"), counted(r.Synapses, "synapse"), counted(r.Spikes, "spike"), m.Run.Duration)
	rows := [][]string{{"population", "neurons", "rate (Hz)"}}
	for i, p := range m.Populations {
		rows = append(rows, []string{p.Name, digits.Thousands(p.Size), digits.Significant(r.Rates[i], 4)})
	}
	if needsOverview(c, len(m.Populations)) {
		var o overview
		for _, p := range m.Populations {
			o.names = append(o.names, p.Name)
		}
		o.add("neurons", func(i int) float64 { return float64(m.Populations[i].Size) })
		o.add("rate (Hz)", func(i int) float64 { return r.Rates[i] })
		o.print(c)
	} else {
		printTable(c, "lrr", rows)
	}
	fmt.Fprintf(c.App.Writer, "\nWiring took %s s, and a model second %s s (%s timing, %s, %s).\n",
		digits.Significant(r.BuildSeconds, 2), digits.Significant(r.WallPerModelSecond, 2),
		m.Run.Timing, r.Kernel, counted(r.Threads, "thread"))
}
