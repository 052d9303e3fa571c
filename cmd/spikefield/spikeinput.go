package main

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// spikeInputFlags supply what a spike file from another program does not say.
func spikeInputFlags() []cli.Flag {
	var flags []cli.Flag
	for _, flag := range [][2]string{
		{"time-unit", "`UNIT` of the times in the files: s, ms, us, or a length such as 1s/30000"},
		{"first-neuron", "the number `N` of the first neuron in the files"},
		{"numbering", "neurons count through all populations, or anew in each: `global|population`"},
		{"window", "the recorded `START:END`, such as 1s:11s; other spikes are left out"},
		{"populations", "population `SIZES` in order, such as E=400,I=100, or one number"},
		{"recorded", "the `NEURONS` that were recorded, such as 1-50,401-450; or spiking"},
		{"resolution", "`TIME` of one step, for NEST's times in steps"},
		{"columns", "the `NAMES` of the columns in order, such as time,neuron; - skips one; or lines, or neurons"},
		{"files-are", "what several files over the same time are: `trials|neurons|one-recording`"},
		{"trials", "the number `N` of trials in a trial column, silent ones too"},
		{"labels", "the `LABELS` of the sorted clusters to keep, such as good,mua; or all (default: good)"},
		{"min-interval", "leave out duplicates: a neuron's spikes within `TIME` of its last, such as 0.5ms"},
		{"events", "cut the recording into trials, around the times in this `FILE`"},
		{"around", "the `START:END` of a trial, from its event, such as -0.5s:1.5s"},
	} {
		flags = append(flags, &cli.StringFlag{Name: flag[0], Usage: flag[1], TakesFile: flag[0] == "events"})
	}
	return flags
}

// spikeFiles returns the files that the arguments stand for, with folders, wildcards and NAME=FILE resolved.
func spikeFiles(args []string) ([]string, error) {
	files, err := spikes.ListFiles(args)
	return files, badInput(err)
}

func importOptions(c *cli.Context) (o spikes.ImportOptions, err error) {
	var faults []error
	parse := func(name, example string, read func(string) bool) {
		if c.IsSet(name) && !read(strings.TrimSpace(c.String(name))) {
			faults = append(faults, usageErrorf("--%s takes %s, not %q", name, example, c.String(name)))
		}
	}
	parse("time-unit", "s, ms, us or a length of time", func(text string) (ok bool) {
		if o.TimeUnit, ok = parseSeconds(text); !ok {
			o.TimeUnit, ok = parseSeconds("1 " + text)
		}
		return ok && o.TimeUnit > 0
	})
	parse("resolution", "a time such as 0.1ms", func(text string) (ok bool) {
		o.Resolution, ok = parseSeconds(text)
		return ok && o.Resolution > 0
	})
	parse("first-neuron", "a number such as 0 or 1", func(text string) bool {
		first, err := strconv.Atoi(text)
		o.FirstNeuron = &first
		return err == nil
	})
	parse("window", "START:END with units, such as 1s:11s", func(text string) bool {
		window, ok := parseSpan(text)
		o.Window = &window
		return ok
	})
	parse("around", "START:END with units, such as -0.5s:1.5s", func(text string) (ok bool) {
		o.Around, ok = parseSpan(text)
		return ok
	})
	parse("min-interval", "a time such as 0.5ms", func(text string) (ok bool) {
		o.MinInterval, ok = parseSeconds(text)
		return ok && o.MinInterval > 0
	})
	if c.IsSet("events") {
		o.Events, err = spikes.ReadEvents(c.String("events"))
		faults = append(faults, badInput(err))
	}
	parse("populations", "distinct names with sizes, such as E=400,I=100, or one number", func(text string) (ok bool) {
		o.Populations, ok = parsePopulations(text)
		return ok
	})
	parse("recorded", "ranges of neurons such as 1-50,401-450, or spiking", func(text string) (ok bool) {
		if o.OnlySpiking = text == "spiking"; o.OnlySpiking {
			return true
		}
		o.Recorded, ok = parseRanges(text)
		return ok
	})
	parse("columns", "a name for each column, such as time,neuron", func(text string) bool {
		o.Columns = parseWords(text)
		return !slices.Contains(o.Columns, "")
	})
	parse("labels", "labels such as good,mua, or all", func(text string) bool {
		o.Labels = parseWords(text)
		return !slices.Contains(o.Labels, "")
	})
	parse("trials", "a number from 1 up", func(text string) bool {
		trials, err := strconv.Atoi(text)
		o.Trials = trials
		return err == nil && trials > 0
	})
	o.FilesAre = spikes.FileRelation(c.String("files-are"))
	o.Numbering = spikes.Numbering(c.String("numbering"))
	return o, errors.Join(faults...)
}

func parseSpan(text string) (spikes.Span, bool) {
	from, to, _ := strings.Cut(text, ":")
	start, startOK := parseSeconds(from)
	end, endOK := parseSeconds(to)
	return spikes.Span{Start: start, End: end}, startOK && endOK
}

func parseSeconds(text string) (float64, bool) {
	q, err := models.ParseQuantity(text)
	if err != nil {
		return 0, false
	}
	seconds, err := q.In("s")
	return seconds, err == nil
}

// parseWords reads a list with commas, in lower case.
func parseWords(text string) (words []string) {
	for word := range strings.SplitSeq(text, ",") {
		words = append(words, strings.ToLower(strings.TrimSpace(word)))
	}
	return words
}

// parsePopulations reads a list such as E=400,"L2/3, deep"=100, or a single number.
func parsePopulations(text string) (populations []spikes.Population, ok bool) {
	if !strings.Contains(text, "=") {
		text = "all=" + text
	}
	seen, hasNeurons := map[string]bool{}, false
	for more := true; more; {
		var name, number string
		if name, text, ok = textfile.CutName(text); !ok || seen[name] {
			return nil, false
		}
		number, text, more = strings.Cut(text, ",")
		size, err := strconv.Atoi(strings.TrimSpace(number))
		if err != nil || size < 0 {
			return nil, false
		}
		seen[name], hasNeurons = true, hasNeurons || size > 0
		populations = append(populations, spikes.Population{Name: name, Size: size})
	}
	return populations, hasNeurons
}

// parseRanges reads a list such as "0-9,15".
func parseRanges(text string) (ranges []spikes.Range, ok bool) {
	for entry := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(entry, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(strings.TrimSpace(from), 10, 32)
		last, lastErr := strconv.ParseUint(strings.TrimSpace(to), 10, 32)
		if firstErr != nil || lastErr != nil || last < first {
			return nil, false
		}
		ranges = append(ranges, spikes.Range{First: int(first), Last: int(last)})
	}
	return ranges, true
}
