// Package files measures spike files, ours and other programs', as the commands analyze and compare do.
// It finds out which files are trials of one network, and holds only one network's spikes in memory.
package files

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Options say how to read and measure the files. The zero value suits spike files of our own.
type Options struct {
	Import    spikes.ImportOptions // what the files of another program do not say
	Model     *models.Model        // if not nil, it supplies populations and window, and the spikes must match it
	MixModels bool                 // pool simulations of different models or settings
	Threads   int                  // 0 for all
	Memory    int64                // bytes to assume; 0 for what this computer has free
	Progress  func(stage string, share float64)
}

// Measurement holds the statistics of some files, pooled over their networks.
type Measurement struct {
	Statistics *compare.Statistics
	Raster     *spikes.Trains // a sample of the first recording
	Windows    []spikes.Span  // of all recordings, for [compare.ModelInWindows]
	Notes      []string       // on what had to be inferred
}

// Measure analyzes the arguments, which are files, folders, wildcards or NAME=FILE. Beside an error it
// returns the Notes so far, since a wrong guess about a file is often the cause. Spikes that would not fit in
// memory are refused with sim.ErrTooLarge.
func Measure(ctx context.Context, arguments []string, o Options) (Measurement, error) {
	var m Measurement
	groups, err := byNetwork(arguments, o)
	if err != nil {
		return m, err
	}
	var pool inmemory.Pool
	budget := inmemory.NewFileBudget(o.Memory)
	for i, group := range groups {
		if err := budget.CheckFiles(group); err != nil {
			return m, err
		}
		trials, err := m.readNetwork(ctx, group, o, len(groups) > 1)
		if err != nil {
			return m, err
		}
		if err := budget.CheckTrials(trials); err != nil {
			return m, err
		}
		if o.Progress != nil {
			o.Progress("measuring", float64(i)/float64(len(groups)))
		}
		network, err := study.Analyze(ctx, o.Model, trials, compare.AnalysisOptions{Threads: o.Threads})
		if err == nil {
			err = pool.Add(network)
		}
		if err != nil {
			return m, err
		}
	}
	m.Statistics, err = pool.Statistics()
	return m, err
}

// Read calls use for each recording in the arguments, with a name for messages, and returns notes on what it
// inferred. The model, which may be nil, supplies what the files do not say.
func Read(ctx context.Context, arguments []string, o spikes.ImportOptions, m *models.Model,
	use func(name string, t *spikes.Trains) error) ([]string, error) {
	if m != nil {
		end := math.Round((m.Run.Warmup+m.Run.Duration)*1e9) / 1e9 // without the rounding error of the sum
		o.Expected = &spikes.Header{Start: m.Run.Warmup, End: end, Step: m.Run.Step}
		for _, p := range m.Populations {
			o.Expected.Populations = append(o.Expected.Populations, spikes.Population{Name: p.Name, Size: p.Size})
		}
	}
	var useErr error // is no fault of the files
	notes, err := spikes.ImportEach(ctx, arguments, o, func(name string, t *spikes.Trains) error {
		useErr = use(name, t)
		return useErr
	})
	if useErr != nil || err == nil {
		return notes, useErr
	}
	return notes, study.Inputf("%w", err)
}

// readNetwork returns the trials of one network. If there are other networks, notes name their file.
func (m *Measurement) readNetwork(
	ctx context.Context, arguments []string, o Options, others bool,
) (trials []compare.Trial, err error) {
	const rasterNeurons, rasterSeconds = 400, 2
	notes, err := Read(ctx, arguments, o.Import, o.Model, func(name string, t *spikes.Trains) error {
		trials = append(trials, compare.Trial{Name: name, Trains: t})
		if m.Windows = append(m.Windows, spikes.Span{Start: t.Start, End: t.End}); m.Raster == nil {
			m.Raster = compare.Raster(t, rasterNeurons, rasterSeconds)
		}
		if o.Model == nil {
			return nil
		}
		return compare.MatchModel(&t.Header, o.Model)
	})
	if err == nil && others && len(trials) > len(arguments) && trials[0].Model == "" {
		err = study.Inputf("%s holds several trials, and nothing says whether the other files have the same neurons; "+
			"if they do, give --files-are trials, and otherwise take them one at a time", arguments[0])
	}
	for _, note := range notes {
		if others && len(arguments) == 1 {
			note = arguments[0] + ": " + note
		}
		m.Notes = append(m.Notes, note)
	}
	return trials, err
}

// byNetwork sorts files that have a header of ours by their network. Any
// other arguments stay together, as one recording or as its trials.
func byNetwork(arguments []string, o Options) ([][]string, error) {
	paths, err := spikes.ListFiles(arguments)
	if err != nil {
		return nil, study.Inputf("%w", err)
	}
	together := [][]string{arguments}
	if len(paths) < 2 || slices.ContainsFunc(arguments, namesPopulation) {
		return together, nil
	}
	var sources []compare.Source
	simulated, parsed := false, map[string]*models.Model{}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return together, nil
		}
		h, _, err := spikes.ReadHeader(path)
		if err != nil {
			return together, nil
		}
		key := fmt.Sprint(h.Model, h.SideFiles)
		if _, seen := parsed[key]; !seen && h.Model != "" {
			// Without its side files the model stays unknown, and the seeds alone decide.
			if file, err := modelInHeader(path, &h); err == nil {
				parsed[key], _ = file.Resolve()
			}
		}
		simulated = simulated || h.Model != ""
		sources = append(sources, compare.Source{Name: path, Header: h, Model: parsed[key]})
	}
	if o.Import.FilesAre != "" && !simulated {
		return together, nil
	}
	indices, err := compare.GroupByNetwork(sources, o.MixModels)
	groups := make([][]string, len(indices))
	for i, group := range indices {
		for _, k := range group {
			groups[i] = append(groups[i], paths[k])
		}
	}
	return groups, err
}

func namesPopulation(argument string) bool {
	_, err := os.Stat(argument)
	return err != nil && strings.Contains(argument, "=")
}
