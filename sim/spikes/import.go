package spikes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// Files are read in three steps:
//
//  1. Package decode turns each file into a table, whatever its format.
//  2. The importer decides what the table means: its columns (columns.go, headerless.go), its rows
//     (collect.go), and then the trials, unit, neurons and window (the infer*.go files and renumber.go).
//  3. The reading is checked for sense (the sense*.go files), and refused if it cannot be spike trains.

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
		in := &importer{ctx: ctx, options: o, populationLists: found.PopulationLists}
		if err := in.run(files); err != nil {
			return nil, err
		}
		for _, note := range in.notes {
			if len(groups) > 1 {
				note = files[0].Path + ": " + note
			}
			notes = append(notes, note)
		}
		if len(groups) > 1 {
			if err := series.add(files[0].Path, in.recordings); err != nil {
				return nil, err
			}
		}
		for i, t := range in.recordings {
			if err := use(in.recordingName(i), t); err != nil {
				return notes, err
			}
		}
	}
	return notes, nil
}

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
		math.Abs(h.End-h.Start-length) > slack(length):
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

// importer turns the rows of some files into one recording, or into its trials. Times and Neurons start out as the
// files have them, and are converted in place.
type importer struct {
	ctx             context.Context
	options         ImportOptions
	populationLists []string
	notes           []string

	Trains
	labels, shanks, trials categories // the population, shank and trial of each spike
	units                  categories // without codes: the names in the column of neurons, if it has names
	parts                  []part
	named                  bool  // the user has named each file's population
	namedWindow            *Span // that such files state, if they are ours
	layout                 layout
	layoutFrom             string  // the first file with columns
	integerTimes           bool    // the files write their times as integers
	inferredUnit           float64 // of the times, if neither the user nor the files state it

	own       *Header // from the file's metadata, if it has ours
	ownTrials []int   // the numbers of the trials that this metadata lists

	noTrial      []int // the codes in trials that mark a spike outside any trial
	noTrialFault error // at the first such row

	trialNames []string  // for messages; nil if there are no trials
	recordings []*Trains // the result
}

// part is the rows of one file.
type part struct {
	decode.File
	from, to int
	neurons  int // as the file states it, or 0
	trial    int // from 1, if the files are trials
}

func (in *importer) notef(format string, args ...any) {
	in.notes = append(in.notes, fmt.Sprintf(format, args...))
}

// source names the files, for messages.
func (in *importer) source() string {
	if len(in.parts) > 1 {
		return fmt.Sprintf("%s and %d more", in.parts[0].Path, len(in.parts)-1)
	}
	return in.parts[0].Path
}

func (in *importer) recordingName(i int) string {
	if in.trialNames == nil {
		return in.source()
	}
	return in.trialNames[i]
}

func (in *importer) run(files []decode.File) error {
	in.named = files[0].Population != ""
	if len(files) == 1 && !in.named && !in.options.reinterprets() {
		if t, err := Read(files[0].Path); err == nil { // the quick way; if it fails, the general one says why
			in.own, in.Header, in.parts = &t.Header, t.Header, []part{{File: files[0]}}
			in.recordings = []*Trains{{Times: t.Times, Neurons: t.Neurons}}
			return in.inSource(in.settleWindow())
		}
	}
	if err := in.readFiles(files); err != nil {
		return err
	}
	if err := in.checkFilesDiffer(); err != nil {
		return err
	}
	if err := in.settleTrials(); errors.As(err, new(rowFault)) {
		return err
	} else if err != nil {
		return in.inSource(err)
	}
	return in.inSource(in.settle())
}

// inSource puts the names of the files in front of an error.
func (in *importer) inSource(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", in.source(), err)
	}
	return nil
}

// settle answers what the rows leave open, once all are read and the trials are known.
func (in *importer) settle() error {
	in.numberNamedUnits()
	in.separateShanks()
	if err := in.applyPopulationList(); err != nil {
		return err
	}
	if err := errors.Join(in.settleUnit(), in.settleNeurons()); err != nil {
		return err
	}
	in.splitTrials()
	for _, t := range in.recordings {
		if inOrder := t.sort(); !inOrder && in.own != nil && !slices.Contains(in.notes, unsortedNote) {
			in.notef(unsortedNote)
		}
	}
	if err := cmp.Or(in.checkNoCopies(), errors.Join(in.checkRate(), in.checkTrialsShareNeurons())); err != nil {
		return err
	}
	if err := in.settleWindow(); err != nil {
		return err
	}
	return in.checkTrialLengths()
}

const unsortedNote = "The rows are not in the order in which spikefield wrote them: " +
	"the file was rewritten or is damaged."
