package spikes

import (
	"errors"
	"fmt"
	"math"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/interpret"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// Span is a window of time, in seconds.
type Span struct{ Start, End float64 }

// Range is the neurons First to Last, both included.
type Range struct{ First, Last int }

// Numbering says how a table with a population column counts its neurons.
type Numbering string

// The numberings.
const (
	Global       Numbering = interpret.Global       // on through the populations
	InPopulation Numbering = interpret.InPopulation // anew in each population
)

// FileRelation says what several files are that hold the same neuron numbers over the same time.
type FileRelation string

// The relations. For files that are populations, write NAME=FILE in place of the path.
const (
	FilesAreTrials       FileRelation = "trials"
	FilesAreOneRecording FileRelation = "one-recording"
	FilesAreNeurons      FileRelation = "neurons" // each file holds the times of one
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

	// Columns names the columns of the tables in order, with "-" for one to skip. The single name "lines" stands
	// for a text file with one line of times for each neuron, and "neurons" for one column for each (--columns).
	Columns  []string
	FilesAre FileRelation // (--files-are)
	Trials   int          // how many trials a trial column stands for, silent ones too (--trials)
	Labels   []string     // the sorted clusters to keep, in lower case, or "all"; nil for good (--labels)

	// Events cut a recording into trials, one for each of these times in seconds (--events, [ReadEvents]). A trial
	// has the spikes from Around.Start up to Around.End after its event, which is its time 0 (--around).
	Events []float64
	Around Span

	// MinInterval leaves out each spike that follows another of its neuron within so many seconds (--min-interval).
	MinInterval float64
}

func (o *ImportOptions) check() error {
	switch {
	case !(o.TimeUnit >= 0 && o.Resolution >= 0) || math.IsInf(o.TimeUnit+o.Resolution, 0):
		return errors.New("--time-unit and --resolution must be positive")
	case o.FirstNeuron != nil && (*o.FirstNeuron < 0 || *o.FirstNeuron > math.MaxUint32):
		return fmt.Errorf("--first-neuron must lie between 0 and %d", uint32(math.MaxUint32))
	case o.Numbering != "" && o.Numbering != Global && o.Numbering != InPopulation:
		return fmt.Errorf("--numbering is %q, but must be %s or %s", o.Numbering, Global, InPopulation)
	case o.FilesAre != "" && o.FilesAre != FilesAreTrials && o.FilesAre != FilesAreOneRecording &&
		o.FilesAre != FilesAreNeurons:
		return fmt.Errorf("--files-are is %q, but must be %s, %s or %s; for populations, write NAME=FILE",
			o.FilesAre, FilesAreTrials, FilesAreNeurons, FilesAreOneRecording)
	case !(o.MinInterval >= 0):
		return errors.New("--min-interval must be positive")
	case (o.Events == nil) != (o.Around == Span{}):
		return errors.New("--events and --around go together, as in --events onsets.csv --around -0.5s:1.5s")
	case o.Events != nil && (!(o.Around.Start < o.Around.End) || math.IsInf(o.Around.End-o.Around.Start, 0)):
		return errors.New("--around must end after it starts")
	case o.Trials < 0 || o.Trials > outline.MaxTrials:
		return fmt.Errorf("--trials must lie between 1 and %d", outline.MaxTrials)
	case o.Window != nil && !(o.Window.Start < o.Window.End):
		return errors.New("--window must end after it starts")
	case o.Populations != nil:
		if err := (&Header{Populations: o.Populations}).check(); err != nil {
			return fmt.Errorf("--populations: %w", err)
		}
	}
	if err := interpret.CheckColumnNames(o.Columns); err != nil {
		return fmt.Errorf("--columns: %w", err)
	}
	if o.Expected != nil {
		return o.Expected.check()
	}
	return nil
}

// reinterprets reports whether the options change what a row of a file means.
func (o *ImportOptions) reinterprets() bool {
	return o.TimeUnit != 0 || o.FirstNeuron != nil || o.Numbering != "" || o.Populations != nil ||
		o.Recorded != nil || o.OnlySpiking || len(o.Columns) > 0 || o.Trials != 0
}

func (o *ImportOptions) internal() interpret.Options {
	in := interpret.Options{
		Expected: o.Expected.outline(), TimeUnit: o.TimeUnit, Resolution: o.Resolution, FirstNeuron: o.FirstNeuron,
		Numbering: string(o.Numbering), Window: (*interpret.Span)(o.Window), OnlySpiking: o.OnlySpiking,
		Populations: convert[outline.Population](o.Populations), Columns: o.Columns, Labels: o.Labels,
		FilesAreTrials: o.FilesAre == FilesAreTrials, FilesAreOneRecording: o.FilesAre == FilesAreOneRecording,
		FilesAreNeurons: o.FilesAre == FilesAreNeurons, MinInterval: o.MinInterval,
		Events: o.Events, Around: interpret.Span(o.Around),
		Trials: o.Trials, Decode: decode.With, ParseOwn: parseOwn,
	}
	if o.Recorded != nil {
		in.Recorded = make([]interpret.Range, len(o.Recorded))
	}
	for i, r := range o.Recorded {
		in.Recorded[i] = interpret.Range(r)
	}
	return in
}
