package spikes

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// Save writes the recording in the form that the extension of path names: .arrow, .parquet, .csv, .tsv,
// .dat (NEST 3) or .gdf (NEST 2). Only Arrow and Parquet keep the header.
func (t *Trains) Save(path string, o WriteOptions) error {
	if err := t.check(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	switch format, extension := table.FormatOf(path), strings.ToLower(filepath.Ext(path)); {
	case format == table.Arrow:
		w, err := Create(path, t.Header, o)
		if err != nil {
			return err
		}
		_ = w.Write(t.Times, t.Neurons) // Close reports it
		return w.Close()
	case format != table.Unknown:
		return saveTable(path, []*Trains{t}, t.metadata(), o)
	case extension == ".dat" || extension == ".gdf":
		return atomicfile.Write(path, func(w io.Writer) error { return t.writeNEST(w, extension == ".dat") })
	default:
		return fmt.Errorf("%s: a spike file's name must end in .arrow, .parquet, .csv, .tsv, .dat or .gdf", path)
	}
}

// SaveTrials writes trials into one .arrow, .parquet, .csv or .tsv file, with a trial column. Their headers must
// differ in Trial, and in nothing else. A single trial is saved as [Trains.Save] does it.
func SaveTrials(path string, trials []*Trains, o WriteOptions) error {
	switch {
	case len(trials) == 0 || len(trials) > outline.MaxTrials || slices.Contains(trials, nil):
		return fmt.Errorf("%s: a file holds 1 to %d trials, none of them nil", path, outline.MaxTrials)
	case len(trials) == 1:
		return trials[0].Save(path, o)
	case table.FormatOf(path) == table.Unknown:
		return fmt.Errorf("%s: only .arrow, .parquet, .csv and .tsv files can hold trials", path)
	}
	trials = slices.SortedFunc(slices.Values(trials), func(a, b *Trains) int { return cmp.Compare(a.Trial, b.Trial) })
	var numbers []int
	for _, t := range trials {
		if err := t.check(); err != nil {
			return fmt.Errorf("%s: trial %d: %w", path, t.trial(), err)
		}
		if !maps.Equal(t.trialsMetadata(nil), trials[0].trialsMetadata(nil)) {
			return fmt.Errorf("%s: %w: their models, seeds, neurons or windows differ", path, ErrNotTrials)
		}
		numbers = append(numbers, t.trial())
	}
	if !ascendFromOne(numbers) {
		return fmt.Errorf("%s: %w: two have the same trial number", path, ErrNotTrials)
	}
	return saveTable(path, trials, trials[0].trialsMetadata(numbers), o)
}

// ErrNotTrials marks recordings that [SaveTrials] cannot put into one file.
var ErrNotTrials = errors.New("the recordings are separate runs, and not trials of one network")

func (h *Header) trial() int { return max(h.Trial, 1) }

func (t *Trains) check() error {
	if err := t.Header.check(); err != nil {
		return err
	}
	if len(t.Times) != len(t.Neurons) {
		return fmt.Errorf("%d times for %d neurons", len(t.Times), len(t.Neurons))
	}
	c := newChecker(&t.Header)
	return c.check(t.Times, t.Neurons)
}

// saveTable writes one recording, or several trials with a further column for their numbers.
func saveTable(path string, trials []*Trains, metadata map[string]string, o WriteOptions) error {
	columns := []table.Column{
		{Name: timeColumn, Values: []float64{}}, {Name: neuronColumn, Values: []uint32{}},
		{Name: populationColumn, Values: []string{}},
	}
	if len(trials) > 1 {
		columns = append(columns, table.Column{Name: trialColumn, Values: []uint32{}})
	}
	w, err := table.Create(path, table.Table{Columns: columns, Metadata: metadata, Compress: o.Compress})
	if err != nil {
		return err
	}
	defer w.Abort()
	locator := newLocator(trials[0].Populations)
	populations, names, numbers := make([]int16, batchRows), make([]string, batchRows), make([]uint32, batchRows)
	for _, t := range trials {
		for from := 0; from < len(t.Times); from += batchRows {
			to := min(from+batchRows, len(t.Times))
			locate(locator, populations, t.Neurons[from:to])
			for i, p := range populations[:to-from] {
				names[i], numbers[i] = t.Populations[p].Name, uint32(t.trial())
			}
			values := []any{t.Times[from:to], t.Neurons[from:to], names[:to-from], numbers[:to-from]}
			if err := w.Append(values[:len(columns)]...); err != nil {
				return err
			}
		}
	}
	return w.Close()
}

// nestHeader has the three lines that readers of NEST 3's files skip or look for.
const nestHeader = "# NEST version: 3 (the format only; written by spikefield)\n" +
	"# RecordingBackendASCII version: 2\nsender\ttime_ms\n"

func (t *Trains) writeNEST(w io.Writer, header bool) error {
	if header {
		if _, err := io.WriteString(w, nestHeader); err != nil {
			return err
		}
	}
	var line, stamp []byte
	previous := math.NaN()
	for i, time := range t.Times {
		if time != previous {
			stamp, previous = appendMilliseconds(stamp[:0], time), time
		}
		line = strconv.AppendUint(line[:0], uint64(t.Neurons[i])+1, 10)
		line = append(append(append(line, '\t'), stamp...), '\n')
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// appendMilliseconds writes NEST's three decimals where they lose no more than
// rounding did, and all digits otherwise. There is always a decimal point: without
// one in the first row, Neo reads the whole file as integers.
func appendMilliseconds(b []byte, seconds float64) []byte {
	ms := seconds * 1000
	if math.Abs(math.Round(ms*1000)/1000-ms) <= 1e-15*math.Abs(ms) {
		return strconv.AppendFloat(b, ms, 'f', 3, 64)
	}
	if b = strconv.AppendFloat(b, ms, 'f', -1, 64); !bytes.ContainsRune(b, '.') {
		b = append(b, ".0"...)
	}
	return b
}
