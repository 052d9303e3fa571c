package spikes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/interpret"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// Import reads one recording, as [ImportEach] does. Paths that hold several recordings or trials are an error.
func Import(ctx context.Context, paths []string, o ImportOptions) (t *Trains, notes []string, err error) {
	var firstName string
	notes, err = ImportEach(ctx, paths, o, func(name string, next *Trains) error {
		if t != nil {
			return fmt.Errorf("%s is a whole recording and cannot be merged with %s: read them with spikes.ImportEach",
				firstName, name)
		}
		t, firstName = next, name
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return t, notes, nil
}

// ImportEach calls use for each recording in the paths, with a name for messages. A path is a file in any format of
// docs/formats.md, a folder or a wildcard, and NAME= in front of it makes its spikes a population.
//
// Each spike file of ours is a recording, and the files of other programs are merged into one. Each trial is a
// recording too: it has a Trial from 1, and the same neurons and window as the other trials.
//
// The notes say what had to be inferred, and what looks wrong. What cannot be inferred safely is an error. An error
// of use is returned as it is.
func ImportEach(
	ctx context.Context, paths []string, o ImportOptions, use func(name string, t *Trains) error,
) (notes []string, err error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	found, err := decode.Find(paths, isOurs)
	if err != nil {
		return nil, err
	}
	groups := [][]decode.File{found.Files}
	foreign := func(f decode.File) bool { return f.Population != "" || !isOurs(f.Path) }
	if o.FilesAre != FilesAreOneRecording && !slices.ContainsFunc(found.Files, foreign) {
		groups = slices.Collect(slices.Chunk(found.Files, 1))
	}
	notes = found.Notes
	series := fileSeries{areTrials: o.FilesAre == FilesAreTrials}
	for _, files := range groups {
		reading, err := o.read(ctx, files, found.PopulationLists)
		if err != nil {
			return nil, err
		}
		for _, note := range reading.Notes {
			if len(groups) > 1 {
				note = files[0].Path + ": " + note
			}
			notes = append(notes, note)
		}
		header, recordings := headerOf(reading.Header), make([]*Trains, len(reading.Recordings))
		for i, r := range reading.Recordings {
			recordings[i] = &Trains{header, r.Times, r.Neurons}
			recordings[i].Trial = cmp.Or(r.Trial, header.Trial)
		}
		if len(groups) > 1 {
			if err := series.add(files[0].Path, recordings); err != nil {
				return nil, err
			}
		}
		for i, t := range recordings {
			if err := use(reading.Recordings[i].Name, t); err != nil {
				return notes, err
			}
		}
	}
	return notes, nil
}

// read interprets files that belong together.
func (o *ImportOptions) read(ctx context.Context, files []decode.File, lists []string) (interpret.Reading, error) {
	if len(files) == 1 && files[0].Population == "" && !o.reinterprets() {
		if t, err := Read(files[0].Path); err == nil { // the quick way; if it fails, the general one says why
			spikes := &interpret.Recording{Times: t.Times, Neurons: t.Neurons}
			return interpret.Window(files[0], t.outline(), spikes, o.internal())
		}
	}
	return interpret.Files(ctx, files, lists, o.internal())
}

// ReadEvents returns the times in a file of events, in seconds, for [ImportOptions].Events. The file is a list of
// times, or a table with a column such as time_s, onset_ms or start_time. Without a unit there, it is in seconds.
func ReadEvents(path string) ([]float64, error) { return interpret.ReadEvents(path) }

// ListFiles returns the files that [ImportEach] reads for these paths. A Phy folder is listed as itself.
func ListFiles(paths []string) (files []string, err error) {
	found, err := decode.Find(paths, isOurs)
	if err != nil {
		return nil, err
	}
	for _, f := range found.Files {
		files = append(files, f.Path)
	}
	return append(files, found.PopulationLists...), nil
}

func isOurs(path string) bool {
	_, _, err := ReadHeader(path)
	return err == nil
}

// fileSeries checks that several spike files of ours go together, and numbers them if the user calls them trials. A
// simulated run keeps the trial that it states.
type fileSeries struct {
	areTrials bool
	first     Header
	firstPath string
	trials    int
}

func (s *fileSeries) add(path string, recordings []*Trains) error {
	h := recordings[0].Header
	if s.firstPath == "" {
		s.first, s.firstPath = h, path
	}
	length := s.first.End - s.first.Start
	switch {
	case !s.areTrials && h.Model == "" && len(recordings) > 1:
		return fmt.Errorf("%s holds trials: read it alone, or give --files-are trials if the other files are "+
			"further trials of the same neurons", path)
	case !s.areTrials:
		return nil
	case !slices.Equal(h.Populations, s.first.Populations) || !slices.Equal(h.Recorded, s.first.Recorded) ||
		math.Abs(h.End-h.Start-length) > outline.Slack(length):
		return fmt.Errorf("%s and %s differ in their neurons or their duration, and trials must not: "+
			"give --populations and --window", s.firstPath, path)
	case (h.Model == "") != (s.first.Model == "") || h.Seed != s.first.Seed:
		return fmt.Errorf("%s and %s do not share a seed, so they are different networks and not trials: "+
			"leave out --files-are", s.firstPath, path)
	}
	for _, t := range recordings {
		if s.trials++; t.Model == "" {
			t.Trial = s.trials
		}
	}
	return nil
}
