package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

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

// embeddedModel returns the model in a spike file's header. Its side files must
// lie, unchanged, beside the spike file or in the working folder.
func embeddedModel(c *cli.Context, path string, h *spikes.Header) (*models.Model, error) {
	for _, dir := range []string{filepath.Dir(path), "."} {
		file, err := models.Parse("the model in "+path, h.Model, dir)
		if err != nil {
			return nil, err
		}
		if len(h.SideFiles) == 0 {
			return resolveModel(c, file)
		}
		m, err := file.Resolve()
		if err == nil && slices.EqualFunc(m.SideFiles(), h.SideFiles, func(a models.SideFile, b spikes.SideFile) bool { return a.SHA256 == b.SHA256 }) {
			return resolveModel(c, file)
		}
	}
	var names []string
	for _, file := range h.SideFiles {
		names = append(names, file.Name)
	}
	return nil, usageErrorf("the model in %s needs %q as they were when it ran; put them beside it, or name the model file with --model", path, names)
}

// measurement is the pooled statistics of the command's spike files.
type measurement struct {
	statistics *compare.Statistics
	raster     *spikes.Trains // of the first network
	notes      []string       // on what had to be inferred
}

// measure analyzes the command's arguments. The model may be nil.
func measure(c *cli.Context, m *models.Model) (*measurement, error) {
	const rasterNeurons, rasterSeconds = 400, 2
	if err := windowFromRunFlags(c, m); err != nil {
		return nil, err
	}
	bar := startProgress(c, "reading the spikes")
	defer bar.finish()
	var (
		result   measurement
		networks []*compare.Statistics
		headers  []spikes.Header
		err      error
	)
	result.notes, err = readSpikes(c, c.Args().Slice(), m, func(trains *spikes.Trains) error {
		bar.update("measuring", float64(len(networks))/float64(c.NArg()))
		if err := checkPoolable(c, headers, &trains.Header); err != nil {
			return err
		}
		if m != nil {
			if err := compare.MatchModel(&trains.Header, m); err != nil {
				return err
			}
		}
		statistics, err := compare.Analyze(c.Context, trains, threadsOf(c))
		if err == nil && result.raster == nil {
			result.raster = compare.Raster(trains, rasterNeurons, rasterSeconds)
		}
		networks, headers = append(networks, statistics), append(headers, trains.Header)
		return err
	})
	bar.finish()
	if printNotes(c, result.notes); err != nil {
		return nil, err
	}
	if result.statistics = networks[0]; len(networks) > 1 {
		result.statistics, err = compare.Pool(networks...)
	}
	return &result, err
}

// checkPoolable refuses a file that is no further realization of the earlier ones.
func checkPoolable(c *cli.Context, earlier []spikes.Header, h *spikes.Header) error {
	for i, other := range earlier {
		first, second := c.Args().Get(i), c.Args().Get(len(earlier))
		switch {
		case other.Model != h.Model && !c.IsSet("model"):
			return usageErrorf("%s and %s come from different models or settings; take them one at a time, or pool them under one --model", first, second)
		case h.Model != "" && other.Model == h.Model && other.Seed == h.Seed:
			return usageErrorf("%s and %s have the same seed, so they are one network and not two", first, second)
		}
	}
	return nil
}

// windowFromRunFlags makes --warmup and --duration choose the window where no
// model does: in a spike file of ours, and in spikes without a model.
func windowFromRunFlags(c *cli.Context, m *models.Model) error {
	if c.IsSet("window") || !c.IsSet("warmup") && !c.IsSet("duration") {
		return nil
	}
	start, end := 0.0, math.NaN()
	if h, _, err := spikes.ReadHeader(c.Args().First()); err == nil {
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
		return usageErrorf("to choose a window, give --warmup and --duration with units, such as 1s and 10s, or --window 1s:11s")
	}
	window := fmt.Sprintf("%gs:%gs", start, end)
	printNotes(c, []string{"--warmup and --duration stand for --window " + window + " here."})
	return c.Set("window", window)
}
