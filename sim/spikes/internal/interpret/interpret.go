// Package interpret decides what the tables of package decode mean, and checks that the result can be spike trains.
//
// It settles a table's columns (columns.go, headerless.go) and collects its rows (collect.go). Then it infers the
// trials, the unit, the neurons and the window (the infer*.go files and renumber.go). After each step, the check*.go
// files refuse a reading that makes no sense.
package interpret

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// Span is a window of time, in seconds.
type Span struct{ Start, End float64 }

// Range is the neurons First to Last, both included.
type Range struct{ First, Last int }

// The ways to count neurons.
const (
	Global       = "global"
	InPopulation = "population"
)

// Options are those of spikes.ImportOptions, which explains and checks them.
type Options struct {
	Expected                             *outline.Header
	TimeUnit, Resolution                 float64
	FirstNeuron                          *int
	Numbering                            string
	Window                               *Span
	Populations                          []outline.Population
	Recorded                             []Range
	OnlySpiking                          bool
	Columns, Labels                      []string
	FilesAreTrials, FilesAreOneRecording bool
	FilesAreNeurons                      bool
	Trials                               int
	Events                               []float64
	Around                               Span
	MinInterval                          float64

	// Decode is [decode.With], or stands in for it.
	Decode func(path string, o decode.Options, use func(*decode.Table) error) error
	// ParseOwn returns the header and the trials that a file's metadata states. The header is nil if it is not ours.
	ParseOwn func(metadata map[string]string) (h *outline.Header, trials []int, err error)
}

// window returns the window that the user or the model gives, or nil. A model's describes one trial, and not the
// recording from which events cut them.
func (o *Options) window() *Span {
	if o.Window == nil && o.Expected != nil && o.Events == nil {
		return &Span{o.Expected.Start, o.Expected.End}
	}
	return o.Window
}

// Recording is the spikes of one recording or trial, sorted by time and then by neuron.
type Recording struct {
	Name    string // for messages
	Trial   int    // from 1; 0 if the files are not divided into trials
	Times   []float64
	Neurons []uint32
}

// Reading is what some files were found to mean: one recording, or its trials.
type Reading struct {
	Header     outline.Header
	Recordings []*Recording
	Notes      []string
}

// Files reads files that belong together. The population lists are those that were found beside them.
func Files(ctx context.Context, files []decode.File, populationLists []string, o Options) (Reading, error) {
	in := &importer{ctx: ctx, options: o, populationLists: populationLists, named: files[0].Population != ""}
	err := in.run(files)
	return Reading{in.Header, in.recordings, in.notes}, err
}

// Window applies the options' window to a spike file of ours that is in memory already.
func Window(file decode.File, own *outline.Header, spikes *Recording, o Options) (Reading, error) {
	in := &importer{options: o, own: own, Header: *own, parts: []part{{File: file}}, recordings: []*Recording{spikes}}
	err := in.inSource(in.finish())
	return Reading{in.Header, in.recordings, in.notes}, err
}

// importer turns the rows of some files into one recording, or into its trials. Times and Neurons start out as the
// files have them, and are converted in place.
type importer struct {
	ctx             context.Context
	options         Options
	populationLists []string
	notes           []string

	outline.Header
	Recording
	labels, shanks, trials categories // the population, shank and trial of each spike
	units                  categories // without codes: the names in the column of neurons, if it has names
	parts                  []part
	named                  bool  // the user has named each file's population
	namedWindow            *Span // that such files state, if they are ours
	layout                 layout
	layoutFrom             string  // the first file with columns
	integerTimes           bool    // the files write their times as integers
	inferredUnit           float64 // of the times, if neither the user nor the files state it

	observed []Span // the stretches in which all neurons were watched, if the file lists them

	own       *outline.Header // from the file's metadata, if it has ours
	ownTrials []int           // the numbers of the trials that this metadata lists

	noTrial      []int // the codes in trials that mark a spike outside any trial
	noTrialFault error // at the first such row

	trialNames []string     // for messages; nil if there are no trials
	recordings []*Recording // the result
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

func (in *importer) run(files []decode.File) error {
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
	placeholder := in.findPlaceholder()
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
	in.dropPlaceholders(placeholder)
	if err := cmp.Or(in.checkNoCopies(), errors.Join(in.checkRate(), in.checkTrialsShareNeurons())); err != nil {
		return err
	}
	return in.finish()
}

// finish does what a spike file of ours needs too. The recordings are sorted, and in seconds.
func (in *importer) finish() error {
	in.dropDuplicates()
	if err := in.settleWindow(); err != nil {
		return err
	}
	in.noteDuplicates()
	in.noteMissingNeurons()
	notes := len(in.notes)
	err := in.checkTrialLengths()
	if len(in.notes) == notes {
		in.notePauses()
	}
	return err
}

const unsortedNote = "The rows are not in the order in which spikefield wrote them: " +
	"the file was rewritten or is damaged."
