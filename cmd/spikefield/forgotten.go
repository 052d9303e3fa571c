package main

import (
	"bytes"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes"
)

var (
	// ownText is the start of the text files that convert writes.
	ownText = regexp.MustCompile(`^(time_s[,\t]neuron[,\t]population([,\t]trial)?\n|.*written by spikefield)`)
	// ownGDF is the first line of a .gdf file that convert writes. It has no mark, but NEST ends its lines with a tab.
	ownGDF = regexp.MustCompile(`^\d+\t-?\d+\.\d{3,}\n`)
	// spikeText is a line that starts or ends with a field that is a number, or the heading of a silent NEST recorder.
	spikeText = regexp.MustCompile(`(?m)^[ \t"]*` + decimal + `([\s,;"]|$)` +
		`|[,;\t][ "]*` + decimal + `[\s,;"]*$|^sender\s`)
)

const decimal = `[-+]?\.?\d[\d.]*([eE][-+]?\d+)?`

// looksLikeAnInput reports whether the last argument of convert, an existing file, may be there because the output
// was forgotten: it has the extension of an input, or holds the spikes of another program.
func looksLikeAnInput(path string, inputs []string) bool {
	if slices.ContainsFunc(inputs, func(input string) bool {
		return strings.EqualFold(filepath.Ext(input), filepath.Ext(path))
	}) {
		return true
	}
	start := outdir.Start(path, 1<<16)
	if table.IsStored(start) {
		_, _, err := spikes.ReadHeader(path)
		return err != nil
	}
	if ownGDF.Match(start) && len(inputs) == 1 && table.IsStored(outdir.Start(inputs[0], 8)) {
		if h, _, err := spikes.ReadHeader(inputs[0]); err == nil && h.Model != "" {
			return false // a simulation is whole, and is not merged with other files
		}
	}
	return !ownText.Match(start) && spikeText.Match(bytes.ReplaceAll(start, []byte{0}, nil)) // the zeros of UTF-16
}
