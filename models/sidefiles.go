package models

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// SideFile identifies a table or a spike file that a model file refers to.
type SideFile struct {
	Name   string // as in [Model.Text]
	SHA256 string // of the file's bytes, in hexadecimal
}

// tableKey identifies a side file as one kind of table.
type tableKey struct {
	key  string // of the model file, such as "edges"
	name string // as written
}

// sideTable is the content of a side file.
type sideTable struct {
	SideFile
	path        string
	fingerprint uint64 // of the content, to notice a caller's changes to it
	problems    []Problem

	edges    []Edge
	extremes edgeExtremes
	written  dimension // of the weights
	scale    weightScale

	spectrum Noise

	times   []float64 // of a modulation, or of replayed spikes
	factors []float64
	lines   []int
	neurons []uint32
	spikeFile
}

// sideTable is [section.sideFile] for a table of text with these columns.
func (s *section) sideTable(
	key string, columns []column, reusable func(*sideTable) bool, read func(*sideTable, *rows) error,
) *sideTable {
	return s.sideFile(tableKey{key, s.node.get(key).text}, reusable, func(t *sideTable, in io.Reader) error {
		rows, err := newRows(in, t.path, columns)
		if err != nil {
			return err
		}
		if err := read(t, rows); err != nil {
			return err
		}
		t.problems = append(t.problems, rows.problems...)
		return rows.Err()
	})
}

// sideFile returns the file that a key names. An earlier reading of it is used again if reusable accepts that.
func (s *section) sideFile(
	id tableKey, reusable func(*sideTable) bool, read func(*sideTable, io.Reader) error,
) *sideTable {
	f, key := s.file, id.key
	f.mu.Lock()
	defer f.mu.Unlock()
	table := f.tables[id]
	if table == nil || !reusable(table) {
		table = &sideTable{path: filepath.FromSlash(strings.ReplaceAll(id.name, `\`, "/"))}
		absolute := filepath.IsAbs(table.path)
		if !absolute {
			table.path = filepath.Join(f.dir, table.path)
		}
		if err := table.read(read); err != nil {
			if _, inText := errors.AsType[*textfile.Error](err); !inText {
				s.fail(key, err)
				return nil
			}
			table.problems = append(table.problems, problemOf(err))
		}
		if table.Name = id.name; absolute {
			table.Name = filepath.Base(table.path)
		}
		if table.problems == nil {
			f.tables[id] = table
		}
	}
	if table.problems != nil {
		for _, p := range table.problems {
			s.add(p)
		}
		s.fail(key, errReported)
		return nil
	}
	if o := s.model.origin; o.tables[id] == nil {
		if o.tables == nil {
			o.tables = map[tableKey]*sideTable{}
		}
		o.tables[id] = table
	}
	return table
}

func (t *sideTable) read(read func(*sideTable, io.Reader) error) error {
	// A model may come from someone else's spike file, so a device or a pipe is not opened.
	if info, err := os.Stat(t.path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", t.path)
	}
	in, err := openFile(t.path)
	if err != nil {
		return fmt.Errorf("%s: %w", t.path, err)
	}
	defer in.Close()
	hash := sha256.New()
	err = read(t, io.TeeReader(in, hash))
	t.SHA256, t.fingerprint = hex.EncodeToString(hash.Sum(nil)), t.digest()
	return err
}

// digest is a quick checksum of the table's numbers.
func (t *sideTable) digest() uint64 {
	var sum uint64
	mix := func(x uint64) {
		sum = (sum ^ x) * 0x9e3779b97f4a7c15
		sum ^= sum >> 32
	}
	for _, e := range t.edges {
		mix(uint64(e.Source)<<32 | uint64(e.Target))
		mix(math.Float64bits(e.Weight))
		mix(math.Float64bits(e.Delay))
	}
	for _, column := range [][]float64{t.spectrum.Frequencies, t.spectrum.Density, t.times, t.factors} {
		for _, x := range column {
			mix(math.Float64bits(x))
		}
	}
	for _, neuron := range t.neurons {
		mix(uint64(neuron))
	}
	return sum
}

// column describes a column of a side file. Its header is one of the names
// and, if it has dimensions, a unit: weight_mV.
type column struct {
	names   []string
	dims    []dimension
	example string
}

// match reports whether a header is this column's, and returns the text after the name.
func (c *column) match(header string) (suffix string, ok bool) {
	for _, name := range c.names {
		if suffix, ok := strings.CutPrefix(header, name+"_"); ok && c.dims != nil {
			return strings.TrimPrefix(suffix, "in_"), true
		} else if header == name {
			return "", true
		}
	}
	return "", false
}

// headerUnit reads the unit at the end of a header.
func headerUnit(suffix string, dims []dimension) (unit, bool) {
	suffix = strings.NewReplacer("_per_", "", "_", "").Replace(suffix)
	// Headers are read in lower case, so the column tells nS from ns.
	for name, shift := range conductances {
		if strings.EqualFold(name, suffix) && slices.Contains(dims, conductance) {
			return unit{conductance, shift, 1}, true
		}
	}
	switch suffix {
	case "mv2hz", "mv2s":
		return unit{density, 0, 1}, true
	case "v2hz", "v2s":
		return unit{density, 6, 1}, true
	}
	u, ok := units[suffix]
	return u, ok && u.factor == 1
}

// rows reads the wanted columns of a table, in inner units.
type rows struct {
	*textfile.Table
	index    []int
	units    []unit
	problems []Problem
}

func newRows(in io.Reader, path string, columns []column) (*rows, error) {
	table, err := textfile.NewTable(in, path, func(header string) bool {
		return slices.ContainsFunc(columns, func(c column) bool { _, ok := c.match(header); return ok })
	})
	if err != nil {
		return nil, err
	}
	r := &rows{Table: table}
	var examples []string
	for _, c := range columns {
		examples = append(examples, c.example)
	}
	fail := func(format string, args ...any) (*rows, error) {
		return nil, &textfile.Error{File: path, Line: table.HeaderLine,
			Message: fmt.Sprintf(format, args...) + "; expected the header " + strings.Join(examples, ",")}
	}
	if table.Header == nil {
		return fail("found no header")
	}
	for _, c := range columns {
		found, u := -1, unit{}
		for i, header := range table.Header {
			suffix, ok := c.match(header)
			if !ok {
				continue
			}
			if found >= 0 {
				return fail("the columns %s and %s mean the same", table.Header[found], header)
			}
			if u, ok = headerUnit(suffix, c.dims); c.dims != nil && (!ok || !slices.Contains(c.dims, u.dim)) {
				return fail("the column %s needs a unit for %s in its name", header, c.dims[0].customary().noun)
			}
			found = i
		}
		if found < 0 {
			return fail("there is no column %s", c.example)
		}
		r.index, r.units = append(r.index, found), append(r.units, u)
	}
	return r, nil
}

// Next stops early once a file has shown enough faults.
func (r *rows) Next() bool { return len(r.problems) < 10 && r.Table.Next() }

// ok records a fault in the current row.
func (r *rows) ok(err error) bool {
	if err != nil {
		r.problems = append(r.problems, problemOf(err))
	}
	return err == nil
}

func (r *rows) float(column int) (float64, bool) {
	x, err := r.Scaled(r.index[column], r.units[column].shift)
	return x, r.ok(err)
}

// inlineRows yields the rows of a table that stands in the model file itself, up to the first of the wrong shape.
func (s *section) inlineRows(key string, width int, shape string) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		n := s.node.get(key)
		for row := range n.all() {
			if row.kind != listNode || len(row.items) != width {
				s.fault(key, "expected the name of a CSV file, or a list of rows %s", shape)
				return
			}
			if !yield(row) {
				return
			}
		}
	}
}

var spectrumColumns = []column{
	{[]string{"frequency", "freq", "f"}, []dimension{frequency}, "frequency_Hz"},
	{[]string{"density", "psd", "power", "spectrum", "s"}, []dimension{density}, "density_mV2_per_Hz"},
}

func (s *section) readSpectrum(noise *Noise) {
	n := s.require("spectrum")
	if n == nil {
		return
	}
	if n.kind != textNode {
		for row := range s.inlineRows("spectrum", 2, "[frequency, density]") {
			noise.Frequencies = append(noise.Frequencies, s.convert("spectrum", row.items[0], ofKind(frequency)))
			noise.Density = append(noise.Density, s.convert("spectrum", row.items[1], ofKind(density)))
		}
		return
	}
	table := s.sideTable("spectrum", spectrumColumns, func(*sideTable) bool { return true }, readSpectrumRows)
	if table != nil {
		noise.Frequencies, noise.Density = table.spectrum.Frequencies, table.spectrum.Density
	}
}

func readSpectrumRows(table *sideTable, r *rows) error {
	noise := &table.spectrum
	for r.Next() {
		f, okF := r.float(0)
		s, okS := r.float(1)
		if !okF || !okS {
			continue
		}
		if len(noise.Density) == maxTableRows {
			return r.Errorf("the spectrum has more than %d rows", maxTableRows)
		}
		noise.Frequencies, noise.Density = append(noise.Frequencies, f), append(noise.Density, s)
		if message := noise.rowFault(len(noise.Density) - 1); message != "" {
			r.ok(r.Errorf("%s", message))
		}
	}
	noise.Frequencies, noise.Density = slices.Clip(noise.Frequencies), slices.Clip(noise.Density)
	return nil
}
