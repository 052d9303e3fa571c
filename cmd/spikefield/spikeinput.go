package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// spikeInputFlags supply what a spike file from another program does not say.
func spikeInputFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "time-unit", Usage: "`UNIT` of the times in the files: s, ms, us, or a length such as 1s/30000"},
		&cli.StringFlag{Name: "first-neuron", Usage: "the number `N` of the first neuron in the files"},
		&cli.StringFlag{Name: "numbering", Usage: "neurons count through all populations, or anew in each: `global|population`"},
		&cli.StringFlag{Name: "window", Usage: "the recorded `START:END`, such as 1s:11s; other spikes are left out"},
		&cli.StringFlag{Name: "populations", Usage: "population `SIZES` in order, such as E=400,I=100, or one number"},
		&cli.StringFlag{Name: "recorded", Usage: "the `NEURONS` that were recorded, such as 1-50,401-450; or spiking"},
		&cli.StringFlag{Name: "resolution", Usage: "`TIME` of one step, for NEST's time_step column"},
	}
}

// spikeFiles returns the files that the arguments stand for.
func spikeFiles(args []string) ([]string, error) { return args, nil }

// readSpikes is [readRecordings] for a caller that needs no names.
func readSpikes(c *cli.Context, args []string, m *models.Model, use func(*spikes.Trains) error) ([]string, error) {
	return readRecordings(c, args, m, func(_ string, t *spikes.Trains) error { return use(t) })
}

// readRecordings calls use for each recording in the files, with a name for messages. The model may be nil.
func readRecordings(
	c *cli.Context, paths []string, m *models.Model, use func(name string, t *spikes.Trains) error,
) (notes []string, err error) {
	o, err := importOptions(c)
	if err != nil {
		return nil, err
	}
	if m != nil {
		o.Expected = &spikes.Header{Start: m.Run.Warmup, End: roundTime(m.Run.Warmup + m.Run.Duration), Step: m.Run.Step}
		for _, p := range m.Populations {
			o.Expected.Populations = append(o.Expected.Populations, spikes.Population{Name: p.Name, Size: p.Size})
		}
	}
	networks, err := groupByNetwork(paths)
	if err != nil {
		return nil, badInput(err)
	}
	for _, files := range networks {
		trains, found, err := spikes.Import(c.Context, files, o)
		if err != nil {
			return nil, badInput(err)
		}
		for _, note := range found {
			if len(networks) > 1 {
				note = files[0] + ": " + note
			}
			notes = append(notes, note)
		}
		if err := use(files[0], trains); err != nil {
			return notes, err
		}
	}
	return notes, nil
}

// groupByNetwork puts each file with a header of ours in a group of its own.
func groupByNetwork(paths []string) ([][]string, error) {
	var (
		own   [][]string
		infos []os.FileInfo
	)
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			break
		}
		if _, _, err := spikes.ReadHeader(path); err != nil {
			break
		}
		if slices.ContainsFunc(infos, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return nil, fmt.Errorf("%s is given twice", path)
		}
		own, infos = append(own, []string{path}), append(infos, info)
	}
	if len(own) == 0 || len(own) < len(paths) {
		return [][]string{paths}, nil // Import explains a bad file or a mixture
	}
	return own, nil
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
		from, to, _ := strings.Cut(text, ":")
		start, startOK := parseSeconds(from)
		end, endOK := parseSeconds(to)
		o.Window = &spikes.Span{Start: start, End: end}
		return startOK && endOK
	})
	parse("populations", "distinct names with their sizes, such as E=400,I=100, or one number", func(text string) (ok bool) {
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
	o.Numbering = spikes.Numbering(c.String("numbering"))
	return o, errors.Join(faults...)
}

func parseSeconds(text string) (float64, bool) {
	q, err := models.ParseQuantity(text)
	if err != nil {
		return 0, false
	}
	seconds, err := q.In("s")
	return seconds, err == nil
}

func parsePopulations(text string) (populations []spikes.Population, ok bool) {
	if !strings.Contains(text, "=") {
		text = "all=" + text
	}
	seen := map[string]bool{"": true}
	for entry := range strings.SplitSeq(text, ",") {
		name, number, _ := strings.Cut(entry, "=")
		name = strings.TrimSpace(name)
		size, err := strconv.Atoi(strings.TrimSpace(number))
		if err != nil || size < 1 || seen[name] {
			return nil, false
		}
		seen[name], populations = true, append(populations, spikes.Population{Name: name, Size: size})
	}
	return populations, true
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
