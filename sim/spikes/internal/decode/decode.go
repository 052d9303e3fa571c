// Package decode is the first step of reading spikes: it finds the files, and turns each into a [Table] of rows,
// whatever its format. Each format has a file here. What the rows mean is decided in package interpret.
package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikefield/spikefield/internal/shell"
	"github.com/spikefield/spikefield/internal/table"
)

// Origin is the kind of file that a table comes from, where that says more than its columns do.
type Origin int

// The origins.
const (
	Anywhere   Origin = iota
	NESTText          // named as NEST names its files, .dat or .gdf
	NESTDevice        // with the comment that NEST 3 writes above the header
	CoreNEURON        // out.dat
)

// Column describes a column of a [Table]. In a text file it holds [table.Texts], and has no name without a header.
type Column = table.Field

// Row is one row of a [Table]. Its errors name the file and the place.
type Row interface {
	// Number returns a value of a numeric column, and Whole one that should be a whole number.
	Number(column int) (float64, error)
	Whole(column int) (float64, error)
	// Text returns any value as it is written, and nothing for a missing one. It is valid until the next call.
	Text(column int) []byte
	Errorf(format string, args ...any) error
}

// Table is the contents of a file.
type Table struct {
	Path       string
	Columns    []Column // none for an empty file
	HeaderLine int      // of a text file; 0 for none
	Above      []string // the lines above a text table
	IsText     bool
	Origin     Origin
	Metadata   map[string]string
	Rows       int64 // as a binary file states it; 0 for text
	Capacity   int   // how many rows it is safe to make room for in advance
	FromZero   bool  // the format counts neurons from 0
	Neurons    int   // how many there are, silent ones too; 0 if not stated. Scan may set it.
	Notes      []string

	// Scan calls use for each row, in which the listed columns can be read. Each call starts at the first row.
	Scan func(columns []int, use func(Row) error) error
}

// Options are what the caller knows of a file.
type Options struct {
	KnownColumn func(name string) bool // tells a header from other text
	Text        []bool                 // if the user has named the columns: which of them may hold text
	IsTime      func(name string) bool // tells a column of times by its name
	Shape       Shape
	AnyOrder    bool     // the times of a train need not ascend
	Labels      []string // the sorted clusters to keep; nil for the good ones
	UnitGiven   bool     // the user has stated the unit of the times
}

// Shape is how a file lays out its spikes.
type Shape int

// The shapes.
const (
	Rows           Shape = iota // a row for each spike; in text also lines that are clearly trains
	LineEach                    // a line of times for each neuron
	ColumnEach                  // a column of times for each neuron
	OneTrain                    // the times of one neuron
	RowsOrOneTrain              // whichever it is
)

// OneListRemedy says how to read files that hold only times.
const OneListRemedy = "if each file holds the times of one neuron, give --files-are neurons"

// TimeUnits gives the seconds in each unit that a column may state.
var TimeUnits = map[string]float64{
	"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
	"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
	"us": 1e-6, "usec": 1e-6, "microsecond": 1e-6, "microseconds": 1e-6,
	"ns": 1e-9, "nanoseconds": 1e-9,
}

// ErrSignal marks a file of sampled values, such as that of a voltmeter.
var ErrSignal = errors.New("these are samples of a signal, not spikes")

// With decodes a file or a Phy folder, and calls use while it is open.
func With(path string, o Options, use func(*Table) error) error {
	if isPhyFolder(path) {
		return withPhy(path, o, use)
	} else if isKlusters(path, o) {
		return withKlusters(path, o, use)
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	t, err := Decode(path, io.NewSectionReader(f, 0, info.Size()), o)
	if err != nil {
		return err
	}
	return use(t)
}

// otherFormats are files that users have and we do not read, by their first bytes.
var otherFormats = map[string]string{"FEA1": "Feather 1", "PARE": "encrypted Parquet"}

// Decode tells the format of a file by its first bytes, and returns its table.
func Decode(path string, f *io.SectionReader, o Options) (*Table, error) {
	start := make([]byte, 8)
	n, err := f.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	starts := func(magic string) bool { return bytes.HasPrefix(start[:n], []byte(magic)) }
	for magic, name := range otherFormats {
		if starts(magic) && (magic != "PARE" || table.FormatOf(path) == table.Parquet) { // "PARE" also starts words
			return nil, fmt.Errorf("%s is %s: save the spikes as CSV or Arrow", path, name)
		}
	}
	var t *Table
	switch {
	case starts("MATLAB "):
		return nil, matlabError(path, isHDF5(f))
	case isHDF5(f):
		converted := strings.TrimSuffix(path, filepath.Ext(path)) + ".arrow"
		return nil, fmt.Errorf("%s is HDF5 (SONATA, NWB), which spikefield's Python package reads: "+
			"python -m spikefield convert %s -o %s", path, shell.Quote(path), shell.Quote(converted))
	case starts(npyMagic):
		t, err = readNpy(path, f, o)
	case starts(zipMagic):
		t, err = readNpz(path, f, o)
	case table.IsStored(start[:n]) || table.FormatOf(path).Binary():
		stored, err := table.ReadStored(f, path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		t = fromStored(path, stored, f.Size())
	default:
		t, err = readText(path, f, o)
	}
	switch {
	case err != nil || t.FromZero: // its neurons are known already
		return t, err
	case o.Shape == ColumnEach:
		return asTrains(path, []*Table{t}, o, false)
	case o.Shape == OneTrain || o.Shape == RowsOrOneTrain && len(t.Columns) == 1:
		return oneTrain(t, o)
	}
	return t, nil
}

func matlabError(path string, isVersion73 bool) error {
	lines := `  data = scipy.io.loadmat(%q, simplify_cells=True)
  spikefield.read(list(data["spikes"]), files_are="neurons", time_unit="s", output="spikes.arrow")`
	remedy := ""
	if isVersion73 {
		remedy = " SciPy cannot read version 7.3, so first save it again with save(…, '-v7')."
	}
	return fmt.Errorf("%s is a MATLAB file.%s Read it in Python, where \"spikes\" stands for your cell array with "+
		"the times of each neuron:\n"+lines, path, remedy, path)
}

// isHDF5 looks for HDF5's signature, which may follow a user's block of 512 bytes or a double of that.
func isHDF5(f *io.SectionReader) bool {
	const signature = "\x89HDF\r\n\x1a\n"
	var found [len(signature)]byte
	for offset := int64(0); offset < f.Size(); offset = max(512, 2*offset) {
		if _, err := f.ReadAt(found[:], offset); err == nil && string(found[:]) == signature {
			return true
		}
	}
	return false
}

// Extension returns the extension of a file's name in lower case, whether or not the file is gzipped.
func Extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}
