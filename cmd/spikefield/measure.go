package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

func modelFlag(usage string) cli.Flag {
	return &cli.StringFlag{Name: "model", Usage: usage, TakesFile: true}
}

// namedModel returns the model of the --model flag, or nil without the flag.
func namedModel(c *cli.Context) (*models.Model, error) {
	if !c.IsSet("model") {
		return nil, nil
	}
	file, err := models.Open(c.String("model"))
	if err != nil {
		return nil, err
	}
	return resolveModel(c, file)
}

// embeddedModel returns the model in a spike file's header, with the command's settings.
func embeddedModel(c *cli.Context, path string, h *spikes.Header) (*models.Model, error) {
	file, err := embeddedModelFile(path, h)
	if err != nil {
		return nil, err
	}
	return resolveModel(c, file)
}

// embeddedModelFile returns the model file in a spike file's header. Its side
// files must lie, unchanged, beside the spike file or in the working folder.
func embeddedModelFile(path string, h *spikes.Header) (*models.File, error) {
	same := func(a models.SideFile, b spikes.SideFile) bool { return a.SHA256 == b.SHA256 }
	for _, dir := range []string{filepath.Dir(path), "."} {
		file, err := models.Parse("the model in "+path, h.Model, dir)
		if err != nil || len(h.SideFiles) == 0 {
			return file, err
		}
		if m, err := file.Resolve(); err == nil && slices.EqualFunc(m.SideFiles(), h.SideFiles, same) {
			return file, nil
		}
	}
	var names []string
	for _, file := range h.SideFiles {
		names = append(names, file.Name)
	}
	return nil, usageErrorf("the model in %s needs %q as they were when it ran; "+
		"put them beside it, or name the model file with --model", path, names)
}

// measurement is the pooled statistics of the command's spike files.
type measurement struct {
	statistics *compare.Statistics
	raster     *spikes.Trains // of the first recording
	windows    []spikes.Span  // of all recordings
	notes      []string       // on what had to be inferred
}

// measure analyzes the command's arguments, one network at a time. The model may be nil.
func measure(c *cli.Context, m *models.Model) (*measurement, error) {
	paths, err := spikeFiles(c.Args().Slice())
	if err != nil {
		return nil, err
	}
	if err := windowFromRunFlags(c, m, paths[0]); err != nil {
		return nil, err
	}
	groups, err := argumentsByNetwork(c, paths)
	if err != nil {
		return nil, err
	}
	bar := startProgress(c, "reading the spikes")
	var result measurement
	var networks []*compare.Statistics
	for i, arguments := range groups {
		var trials []compare.Trial
		var statistics *compare.Statistics
		if trials, err = result.read(c, arguments, m, len(groups) > 1); err != nil {
			break
		}
		bar.update("measuring", float64(i)/float64(len(groups)))
		if statistics, err = compare.AnalyzeTrials(c.Context, trials, threadsOf(c)); err != nil {
			break
		}
		networks = append(networks, statistics)
	}
	bar.finish()
	if printNotes(c, result.notes); err != nil {
		return nil, err
	}
	if result.statistics = networks[0]; len(networks) > 1 {
		result.statistics, err = compare.Pool(networks...)
	}
	return &result, err
}

// read returns the trials of one network. If there are other networks, notes name their file.
func (r *measurement) read(c *cli.Context, arguments []string, m *models.Model, others bool) ([]compare.Trial, error) {
	const rasterNeurons, rasterSeconds = 400, 2
	var trials []compare.Trial
	notes, err := readRecordings(c, arguments, m, func(name string, t *spikes.Trains) error {
		trials = append(trials, compare.Trial{Name: name, Trains: t})
		if r.windows = append(r.windows, spikes.Span{Start: t.Start, End: t.End}); r.raster == nil {
			r.raster = compare.Raster(t, rasterNeurons, rasterSeconds)
		}
		if m == nil {
			return nil
		}
		return compare.MatchModel(&t.Header, m)
	})
	if err == nil && others && len(trials) > len(arguments) && trials[0].Model == "" {
		err = usageErrorf("%s holds several trials, and nothing says whether the other files have the same neurons; "+
			"if they do, give --files-are trials, and otherwise take them one at a time", arguments[0])
	}
	for _, note := range notes {
		if others && len(arguments) == 1 {
			note = arguments[0] + ": " + note
		}
		r.notes = append(r.notes, note)
	}
	return trials, err
}

// argumentsByNetwork sorts files that have a header of ours by their network. Any
// other arguments stay together, as one recording or as its trials.
func argumentsByNetwork(c *cli.Context, paths []string) ([][]string, error) {
	together := [][]string{c.Args().Slice()}
	var sources []compare.Source
	simulated, parsed := false, map[string]*models.Model{}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || len(paths) == 1 {
			return together, nil
		}
		h, _, err := spikes.ReadHeader(path)
		if err != nil {
			return together, nil
		}
		key := fmt.Sprint(h.Model, h.SideFiles)
		if _, seen := parsed[key]; !seen && h.Model != "" {
			// Without its side files the model stays unknown, and the seeds alone decide.
			if file, err := embeddedModelFile(path, &h); err == nil {
				parsed[key], _ = file.Resolve()
			}
		}
		simulated = simulated || h.Model != ""
		sources = append(sources, compare.Source{Name: path, Header: h, Model: parsed[key]})
	}
	namesPopulation := func(argument string) bool {
		_, err := os.Stat(argument)
		return err != nil && strings.Contains(argument, "=")
	}
	if c.IsSet("files-are") && !simulated || slices.ContainsFunc(c.Args().Slice(), namesPopulation) {
		return together, nil
	}
	indices, err := compare.GroupByNetwork(sources, c.IsSet("model"))
	if c.IsSet("files-are") && len(indices) > 1 {
		printNotes(c, []string{"--files-are has no effect here: these files are of different networks."})
	}
	groups := make([][]string, len(indices))
	for i, group := range indices {
		for _, k := range group {
			groups[i] = append(groups[i], paths[k])
		}
	}
	return groups, err
}

// windowFromRunFlags makes --warmup and --duration choose the window where no
// model does: in a spike file of ours, and in spikes without a model.
func windowFromRunFlags(c *cli.Context, m *models.Model, firstFile string) error {
	if c.IsSet("window") || !c.IsSet("warmup") && !c.IsSet("duration") {
		return nil
	}
	start, end := 0.0, math.NaN()
	if h, _, err := spikes.ReadHeader(firstFile); err == nil {
		start, end = h.Start, h.End
	} else if m != nil {
		return nil
	}
	ok := true
	if c.IsSet("warmup") {
		start, ok = parseSeconds(c.String("warmup"))
	}
	if ok && c.IsSet("duration") {
		end, ok = parseSeconds(c.String("duration"))
		end = roundTime(start + end)
	}
	if !ok || math.IsNaN(end) {
		return usageErrorf("to choose a window, give --warmup and --duration with units, " +
			"such as 1s and 10s, or --window 1s:11s")
	}
	window := fmt.Sprintf("%gs:%gs", start, end)
	printNotes(c, []string{"--warmup and --duration stand for --window " + window + " here."})
	return c.Set("window", window)
}
