package spikes

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/table"
)

// Save writes the recording in the form that the extension of path names: .arrow,
// .csv, .tsv, .dat (NEST 3) or .gdf (NEST 2). Only Arrow keeps the header.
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
		return t.saveTable(path)
	case extension == ".dat" || extension == ".gdf":
		return atomicfile.Write(path, func(w io.Writer) error { return t.writeNEST(w, extension == ".dat") })
	default:
		return fmt.Errorf("%s: a spike file's name must end in .arrow, .csv, .tsv, .dat or .gdf", path)
	}
}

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

func (t *Trains) saveTable(path string) error {
	w, err := table.Create(path, table.Table{Columns: []table.Column{
		{Name: timeColumn, Values: []float64{}}, {Name: neuronColumn, Values: []uint32{}}, {Name: populationColumn, Values: []string{}},
	}})
	if err != nil {
		return err
	}
	defer w.Abort()
	locator, populations, names := newLocator(t.Populations), make([]int16, batchRows), make([]string, batchRows)
	for from := 0; from < len(t.Times); from += batchRows {
		to := min(from+batchRows, len(t.Times))
		locate(locator, populations, t.Neurons[from:to])
		for i, p := range populations[:to-from] {
			names[i] = t.Populations[p].Name
		}
		if err := w.Append(t.Times[from:to], t.Neurons[from:to], names[:to-from]); err != nil {
			return err
		}
	}
	return w.Close()
}

// nestHeader has the three lines that readers of NEST 3's files skip or look for.
const nestHeader = "# NEST version: 3 (the format only; written by spikefield)\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n"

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
