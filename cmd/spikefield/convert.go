package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/sim/spikes"
)

func init() { register(convertCommand) }

func convertCommand() *cli.Command {
	return &cli.Command{
		Name:      "convert",
		Usage:     "convert spike files between Arrow, CSV and NEST's text forms",
		UsageText: "spikefield convert IN... OUT [FLAGS]",
		Description: `The extension of OUT names its format: .arrow, .csv, .tsv, .dat (NEST 3) or .gdf (NEST 2).
Several files from another program are merged into one recording.

Examples:
  spikefield convert spikes.arrow spikes.csv
  spikefield convert nest/*.dat spikes.arrow --model network.toml`,
		Flags: slices.Concat([]cli.Flag{
			modelFlag("take the populations and the window from this `MODEL`"),
			switchFlag("compress", "compress an Arrow file with Zstandard"),
			switchFlag("force", "replace OUT even if it looks like one more input"),
		}, spikeInputFlags(), sharedFlags()),
		Action: convert,
	}
}

func convert(c *cli.Context) error {
	args := c.Args().Slice()
	if len(args) < 2 {
		return usageErrorf("convert needs one or more spike files, and then the name of the new one")
	}
	inputs, output := args[:len(args)-1], args[len(args)-1]
	if err := checkConversion(c, inputs, output); err != nil {
		return err
	}
	if !c.IsSet("model") && len(modelSettings(c)) > 0 {
		return usageErrorf("--set, --duration, --warmup, --step and --timing change a model, and need --model; without one, use --window and --resolution")
	}
	m, err := namedModel(c)
	if err != nil {
		return err
	}
	var trains *spikes.Trains
	notes, err := readSpikes(c, inputs, m, func(t *spikes.Trains) error {
		if trains != nil {
			return usageErrorf("these files are separate runs, and merging them would mix their neurons: convert one at a time")
		}
		trains = t
		return nil
	})
	if err != nil {
		return err
	}
	if trains.Program == "" {
		trains.Program = version.Program
	}
	if err := trains.Save(output, spikes.WriteOptions{Compress: c.Bool("compress")}); err != nil {
		return err
	}
	if table.FormatOf(output) != table.Arrow {
		notes = append(notes, "Text keeps neither the window nor the silent neurons. To read it back, give "+readBackFlags(&trains.Header, output))
	}
	printNotes(c, notes)
	if c.Bool("json") {
		return printJSON(c, jsonout.Object{}.With("file", output).With("spikes", len(trains.Times)).With("neurons", trains.Size()).
			With("start_s", trains.Start).With("end_s", trains.End).With("notes", jsonout.List(notes)))
	}
	fmt.Fprintf(c.App.Writer, "%s: %s of %s, from %.9g s to %.9g s\n",
		printable(output), counted(len(trains.Times), "spike"), counted(trains.Size(), "neuron"), trains.Start, trains.End)
	return nil
}

// checkConversion guards the inputs: "convert *.dat", with OUT forgotten, must
// not overwrite the last of them.
func checkConversion(c *cli.Context, inputs []string, output string) error {
	extension := strings.ToLower(filepath.Ext(output))
	switch format := table.FormatOf(output); {
	case format == table.Unknown && extension != ".dat" && extension != ".gdf":
		return usageErrorf("%s: the new file's name must end in .arrow, .csv, .tsv, .dat or .gdf", output)
	case format != table.Arrow && c.Bool("compress"):
		return usageErrorf("--compress is for .arrow files")
	}
	existing, err := os.Stat(output)
	if err != nil {
		return nil // nothing to lose
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(info, existing) {
			return usageErrorf("%s is both an input and the output: give the new file another name", output)
		}
		if strings.EqualFold(filepath.Ext(input), extension) && !c.Bool("force") {
			return usageErrorf("%s exists and looks like one more input: name the new file last, or give --force to replace it", output)
		}
	}
	return nil
}

// readBackFlags returns the flags that restore what a text file leaves out.
func readBackFlags(h *spikes.Header, path string) string {
	var sizes, ranges []string
	for _, p := range h.Populations {
		sizes = append(sizes, fmt.Sprintf("%s=%d", p.Name, p.Size))
	}
	flags := []string{"--window", fmt.Sprintf("%.12gs:%.12gs", h.Start, h.End), "--populations", strings.Join(sizes, ",")}
	first := uint32(0)
	if table.FormatOf(path) == table.Unknown {
		first = 1 // NEST's forms
	}
	for rest := h.Recorded; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n] == rest[n-1]+1 {
			n++
		}
		ranges, rest = append(ranges, fmt.Sprintf("%d-%d", rest[0]+first, rest[n-1]+first)), rest[n:]
	}
	const mostRanges = 20
	switch {
	case len(ranges) > mostRanges:
		return shell.Join(flags) + " --recorded spiking (which misses the silent neurons of the recorded sample)"
	case len(ranges) > 0:
		flags = append(flags, "--recorded", strings.Join(ranges, ","))
	}
	return shell.Join(flags)
}
