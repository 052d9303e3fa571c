package spikes

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
)

// Span is a window of time, in seconds.
type Span struct{ Start, End float64 }

// Range is the neurons First to Last, both included.
type Range struct{ First, Last int }

// Numbering says how a table with a population column counts its neurons.
type Numbering string

// The numberings.
const (
	Global       Numbering = "global"     // on through the populations
	InPopulation Numbering = "population" // anew in each population
)

// ImportOptions supply what a file does not say, and override what it does. Each
// has a flag of the spikefield command, by which errors and notes name it. The
// zero value leaves all to the files.
type ImportOptions struct {
	// Expected gives the populations, window and step of the model that the
	// spikes are said to come from (--model). It yields to files and options.
	Expected *Header

	TimeUnit    float64      // seconds in one unit of the time column (--time-unit)
	Resolution  float64      // seconds in one step of NEST's time_step column (--resolution)
	FirstNeuron *int         // the number that the files give the first neuron (--first-neuron)
	Numbering   Numbering    // (--numbering)
	Window      *Span        // spikes outside it are left out (--window)
	Populations []Population // (--populations)

	// Recorded lists the neurons that were watched, counted through all
	// populations from the files' first neuron number. With OnlySpiking it is those
	// that have a spike. By default it is all of them (--recorded).
	Recorded    []Range
	OnlySpiking bool
}

// Import reads one recording from one or more files: NEST's .dat and .gdf, CSV,
// TSV and Arrow, told apart by their contents. The notes say what had to be
// inferred, and what looks wrong. What cannot be inferred safely is an error.
func Import(ctx context.Context, paths []string, o ImportOptions) (t *Trains, notes []string, err error) {
	if err := o.check(); err != nil {
		return nil, nil, err
	}
	if err := checkDistinct(paths); err != nil {
		return nil, nil, err
	}
	in := newImporter(ctx, o)
	if len(paths) == 1 && !o.reinterprets() { // the quick way; if it fails, the general one says why
		if t, err := Read(paths[0]); err == nil {
			in.own, in.Trains = &t.Header, *t
			if err := in.settleWindow(); err != nil {
				return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
			}
			return &in.Trains, in.notes, nil
		}
	}
	for _, path := range paths {
		if err := in.readFile(path); err != nil {
			return nil, nil, err
		}
		if in.own != nil && len(paths) > 1 {
			return nil, nil, fmt.Errorf("%s is a whole recording and cannot be merged with other files", path)
		}
	}
	if err := in.settle(); err != nil {
		if len(paths) > 1 {
			return nil, nil, fmt.Errorf("%s and %d more: %w", paths[0], len(paths)-1, err)
		}
		return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
	}
	t = &Trains{Header: in.Header, Times: in.Times, Neurons: in.Neurons}
	return t, in.notes, nil
}

func (o *ImportOptions) check() error {
	switch {
	case !(o.TimeUnit >= 0 && o.Resolution >= 0) || math.IsInf(o.TimeUnit+o.Resolution, 0):
		return errors.New("--time-unit and --resolution must be positive")
	case o.FirstNeuron != nil && (*o.FirstNeuron < 0 || *o.FirstNeuron > math.MaxUint32):
		return fmt.Errorf("--first-neuron must lie between 0 and %d", uint32(math.MaxUint32))
	case o.Numbering != "" && o.Numbering != Global && o.Numbering != InPopulation:
		return fmt.Errorf("--numbering is %q, but must be %s or %s", o.Numbering, Global, InPopulation)
	case o.Window != nil && !(o.Window.Start < o.Window.End):
		return errors.New("--window must end after it starts")
	case o.Populations != nil:
		if err := (&Header{Populations: o.Populations}).check(); err != nil {
			return fmt.Errorf("--populations: %w", err)
		}
	}
	if o.Expected != nil {
		return o.Expected.check()
	}
	return nil
}

// reinterprets reports whether the options change what a row of a file means.
func (o *ImportOptions) reinterprets() bool {
	return o.TimeUnit != 0 || o.FirstNeuron != nil || o.Numbering != "" || o.Populations != nil || o.Recorded != nil || o.OnlySpiking
}

// checkDistinct keeps a file that is named twice from doubling its spikes.
func checkDistinct(paths []string) error {
	if len(paths) == 0 {
		return errors.New("no spike file given")
	}
	bySize := map[int64][]os.FileInfo{}
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return err
		case info.IsDir():
			return fmt.Errorf("%s is a folder: name the spike files in it", path)
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s is a pipe or a device: save the spikes to a file first", path)
		}
		for _, other := range bySize[info.Size()] {
			if os.SameFile(info, other) {
				return fmt.Errorf("%s is given twice", path)
			}
		}
		bySize[info.Size()] = append(bySize[info.Size()], info)
	}
	return nil
}

// importer turns rows into a recording. Times and Neurons start out as the files
// have them, and are converted in place.
type importer struct {
	options ImportOptions
	Trains
	ctx   context.Context
	notes []string

	own        *Header // from the file's metadata, if it has ours
	layout     layout
	layoutFrom string   // the first file with columns
	labels     []uint16 // for each spike, an index into labelNames
	labelNames []string
	labelIndex map[string]uint16
}

func newImporter(ctx context.Context, o ImportOptions) *importer {
	return &importer{options: o, ctx: ctx, labelIndex: map[string]uint16{}}
}

// settle answers what the rows leave open, once all are read.
func (in *importer) settle() error {
	if err := errors.Join(in.settleUnit(), in.settleNeurons()); err != nil {
		return err
	}
	in.sort()
	if err := in.settleWindow(); err != nil {
		return err
	}
	return in.Header.check()
}

func (in *importer) notef(format string, args ...any) {
	in.notes = append(in.notes, fmt.Sprintf(format, args...))
}

// otherFormats are files that users have and we do not read, by their first bytes.
var otherFormats = map[string]string{
	"\x89HDF": "HDF5 (SONATA, NWB)", "PAR1": "Parquet", "FEA1": "Feather 1", "\x93NUMPY": "NumPy", "MATLAB ": "MATLAB",
	"PK\x03\x04": "a ZIP archive (.npz, .xlsx)",
}

func (in *importer) readFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	start := make([]byte, 8)
	n, err := f.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	for magic, name := range otherFormats {
		if strings.HasPrefix(string(start[:n]), magic) {
			return fmt.Errorf("%s is %s: save the spikes as CSV or Arrow", path, name)
		}
	}
	if table.IsArrow(start[:n]) || table.FormatOf(path) == table.Arrow {
		return withArrow(path, func(r *table.ArrowReader) error { return in.readArrow(path, r) })
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return in.readText(path, io.NewSectionReader(f, 0, info.Size()))
}

// adopt takes the layout of a file that is about to be read.
func (in *importer) adopt(path string, l layout) error {
	switch {
	case in.layoutFrom == "":
		in.layout, in.layoutFrom = l, path
	case l != in.layout:
		return fmt.Errorf("its columns are not those of %s: files that are read together must have one form", in.layoutFrom)
	}
	if l.steps && in.stepLength() == 0 {
		return errors.New("its times are in steps of unknown length: give --resolution (such as 0.1ms) or --model")
	}
	return nil
}

func (in *importer) stepLength() float64 {
	if in.options.Resolution == 0 && in.options.Expected != nil {
		return in.options.Expected.Step
	}
	return in.options.Resolution
}

// add takes one row. The offset counts only where times are in steps.
func (in *importer) add(time, offset, neuron float64) error {
	if in.layout.steps {
		time = time*in.stepLength() - offset/1000 // NEST's offset runs back from the end of the step
	}
	switch {
	case !(math.Abs(time) < 1e19):
		return fmt.Errorf("%g is not a spike time", time)
	case !(neuron >= 0 && neuron <= math.MaxUint32) || neuron != math.Trunc(neuron):
		return fmt.Errorf("%.15g is not a neuron number, which is a whole number from 0 to %d", neuron, uint32(math.MaxUint32))
	case len(in.Times) >= maxSpikes:
		return fmt.Errorf("there are more than %d spikes, which is the limit", int64(maxSpikes))
	case len(in.Times)%batchRows == 0 && in.ctx.Err() != nil:
		return in.ctx.Err()
	}
	in.Times, in.Neurons = append(in.Times, time), append(in.Neurons, uint32(neuron))
	return nil
}

// addLabel takes the population of the last row.
func (in *importer) addLabel(name string) error {
	index, known := in.labelIndex[name]
	switch {
	case known:
	case name == "":
		return errors.New("the population is missing")
	case len(in.labelNames) == maxPopulations:
		return fmt.Errorf("there are more than %d populations, which is the limit", maxPopulations)
	default:
		name, index = strings.Clone(name), uint16(len(in.labelNames))
		in.labelIndex[name], in.labelNames = index, append(in.labelNames, name)
	}
	in.labels = append(in.labels, index)
	return nil
}
