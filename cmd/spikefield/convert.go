package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/sim/spikes"
)

func convertCommand() *cli.Command {
	return &cli.Command{
		Name:      "convert",
		Usage:     "convert spike files between Arrow, Parquet, CSV and NEST's text forms",
		UsageText: "spikefield convert IN... OUT [FLAGS]",
		Description: `The extension of OUT names its format: .arrow, .parquet, .csv, .tsv, .dat (NEST 3) or
.gdf (NEST 2). IN is a file, a folder or NAME=FILE for a population. Several files from another program are
merged into one recording. Trials go into one file, with a trial column.

Examples:
  spikefield convert spikes.arrow spikes.csv
  spikefield convert nest/*.dat spikes.arrow --model network.toml
  spikefield convert trial-*.csv trials.parquet --files-are trials`,
		Flags: slices.Concat([]cli.Flag{
			modelFlag("take the populations and the window from this `MODEL`"),
			switchFlag("compress", "compress an Arrow or Parquet file with Zstandard"),
			outputFlag("write to `FILE`, and take all arguments for inputs"), forceFlag(),
		}, spikeInputFlags(), sharedFlags()),
		Action: convert,
	}
}

func convert(c *cli.Context) error {
	args := c.Args().Slice()
	if c.IsSet("output") {
		args = append(args, c.String("output"))
	}
	if len(args) < 2 {
		return usageErrorf("convert needs one or more spike files, and then the name of the new one")
	}
	inputs, output := args[:len(args)-1], args[len(args)-1]
	request, file, err := checkConversion(c, inputs, output)
	if err != nil {
		return err
	}
	if !c.IsSet("model") && len(modelSettings(c)) > 0 {
		return usageErrorf("--set, --duration, --warmup, --step and --timing change a model, and need --model; " +
			"without one, use --window and --resolution")
	}
	m, err := namedModel(c)
	if err != nil {
		return err
	}
	o, err := importOptions(c)
	if err != nil {
		return err
	}
	var trials []*spikes.Trains
	notes, err := files.Read(c.Context, inputs, o, m, func(_ string, t *spikes.Trains) error {
		if len(trials) > 0 && (t.Seed != trials[0].Seed || t.Trial == trials[0].Trial) { // before more are read
			return separateRuns(spikes.ErrNotTrials)
		}
		t.Program = cmp.Or(t.Program, version.Program)
		trials = append(trials, t)
		return nil
	})
	if err != nil { // a forgotten output may be the cause
		file.MayBeSame = func() bool { return false }
		return errors.Join(err, outdir.CheckFiles(request, file))
	}
	if len(trials) > 1 && table.FormatOf(output) == table.Unknown {
		return usageErrorf("%s: NEST's forms have no place for trials: write .arrow, .parquet, .csv or .tsv", output)
	}
	_, err = outdir.WriteFiles(request, []outdir.File{file}, func(staged func(string) string) error {
		return spikes.SaveTrials(staged(output), trials, spikes.WriteOptions{Compress: c.Bool("compress")})
	})
	if errors.Is(err, spikes.ErrNotTrials) {
		return separateRuns(err)
	} else if err != nil {
		return err
	}
	return printConversion(c, output, trials, notes)
}

func separateRuns(err error) error {
	return usageErrorf("%w; merging them would mix their neurons, so convert one at a time", err)
}

func printConversion(c *cli.Context, output string, trials []*spikes.Trains, notes []string) error {
	h, count := &trials[0].Header, 0
	for _, t := range trials {
		count += len(t.Times)
	}
	if !table.FormatOf(output).Binary() {
		notes = append(notes, "Text keeps neither the window nor the silent neurons. To read it back, give "+
			readBackFlags(h, len(trials), output))
	}
	printNotes(c, notes)
	if c.Bool("json") {
		return printJSON(c, jsonout.Object{}.With("file", output).With("spikes", count).With("neurons", h.Size()).
			With("trials", len(trials)).With("start_s", h.Start).With("end_s", h.End).
			With("notes", jsonout.List(notes)))
	}
	inTrials := ""
	if len(trials) > 1 {
		inTrials = " in " + counted(len(trials), "trial")
	}
	fmt.Fprintf(c.App.Writer, "%s: %s of %s%s, from %.9g s to %.9g s\n",
		printable(output), counted(count, "spike"), counted(h.Size(), "neuron"), inTrials, h.Start, h.End)
	return nil
}

// checkConversion describes the output, and guards the inputs: "convert *.dat", with OUT forgotten, must not
// overwrite the last of them.
func checkConversion(c *cli.Context, args []string, output string) (r outdir.Request, file outdir.File, err error) {
	extension := strings.ToLower(filepath.Ext(output))
	switch format := table.FormatOf(output); {
	case format == table.Unknown && extension != ".dat" && extension != ".gdf":
		err = usageErrorf("%s: the new file's name must end in .arrow, .parquet, .csv, .tsv, .dat or .gdf", output)
	case !format.Binary() && c.Bool("compress"):
		err = usageErrorf("--compress is for .arrow and .parquet files")
	default:
		r.Inputs, err = spikeFiles(args)
	}
	r.Command, r.Force = outdir.Convert, c.Bool("force")
	file = outdir.File{Path: output, Objection: func() string {
		if !c.IsSet("output") && looksLikeAnInput(output, r.Inputs) {
			return "looks like one more input, as if the name of the new file were missing"
		}
		return ""
	}}
	return r, file, cmp.Or(err, outdir.SpareInputs(slices.Concat(r.Inputs, []string{c.String("events")}), output))
}

// readBackFlags returns the flags that restore what a text file leaves out.
func readBackFlags(h *spikes.Header, trials int, path string) string {
	var sizes, ranges []string
	for _, p := range h.Populations {
		sizes = append(sizes, fmt.Sprintf("%s=%d", textfile.QuoteName(p.Name), p.Size))
	}
	window := fmt.Sprintf("%.12gs:%.12gs", h.Start, h.End)
	flags := []string{"--window", window, "--populations", strings.Join(sizes, ",")}
	if trials > 1 {
		flags = append(flags, "--trials", strconv.Itoa(trials))
	}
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
