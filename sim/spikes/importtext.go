package spikes

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
)

// readText takes the rows of a delimited text file.
func (in *importer) readText(path string, f *io.SectionReader) error {
	open := func() (*textfile.Table, error) {
		return textfile.NewTable(io.NewSectionReader(f, 0, f.Size()), path, knownColumn)
	}
	rows, err := open()
	if err != nil {
		return err
	}
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	fromNEST := extension == ".gdf" || extension == ".dat"
	c := columns{layout: layout{convention: nest}, time: 1, population: -1, offset: -1}
	switch {
	case rows.Header != nil:
		c, err = findColumns(rows.Header)
	case rows.Width() == 0 && fromNEST && len(rows.Above) == 0:
		if extension == ".dat" { // NEST 3 always writes a header
			in.notef("%s is empty.", path)
		}
		return nil // NEST 2 leaves an empty file for a thread without spikes
	case rows.Width() != 2 || !fromNEST:
		if c, err = guessColumns(rows); err == nil {
			in.notef("%s has no header that names its columns: column %d is taken to hold the times, and column %d the neurons.", path, c.time+1, c.neuron+1)
			rows, err = open()
		}
	}
	if err == nil {
		err = in.adopt(path, c.layout)
	}
	if errors.As(err, new(*textfile.Error)) {
		return err
	} else if err != nil {
		return &textfile.Error{File: path, Line: rows.HeaderLine, Message: err.Error()}
	}

	var decimals, decimalsBefore int
	for rows.Next() {
		if err := in.addRow(rows, c); err != nil {
			return err
		}
		if fromNEST {
			_, fraction, _ := bytes.Cut(rows.Field(rows.Width()-1), []byte("."))
			decimals, decimalsBefore = len(fraction), decimals
		}
	}
	// NEST writes a fixed number of decimals, and ends each line.
	if last := []byte{0}; decimals < decimalsBefore {
		if _, err := f.ReadAt(last, f.Size()-1); err == nil && strings.IndexByte("0123456789.", last[0]) >= 0 {
			in.notef("The last line of %s looks cut off: the file may be incomplete.", path)
		}
	}
	return rows.Err()
}

func (in *importer) addRow(rows *textfile.Table, c columns) error {
	var (
		offset    float64
		offsetErr error
	)
	time, timeErr := rows.Float(c.time)
	neuron, neuronErr := rows.Uint(c.neuron)
	if c.offset >= 0 {
		offset, offsetErr = rows.Float(c.offset)
	}
	if timeErr != nil || neuronErr != nil || offsetErr != nil {
		return cmp.Or(timeErr, neuronErr, offsetErr)
	}
	err := in.add(time, offset, float64(neuron))
	if err == nil && c.labelled {
		err = in.addLabelText(rows.Field(c.population))
	}
	if err != nil {
		return cmp.Or(in.ctx.Err(), rows.Errorf("%v", err))
	}
	return nil
}

func (in *importer) addLabelText(name []byte) error {
	if index, known := in.labelIndex[string(name)]; known { // makes no string
		in.labels = append(in.labels, index)
		return nil
	}
	if !utf8.Valid(name) {
		return errors.New("the population's name is in a legacy encoding, such as Windows-1252: save the file as UTF-8")
	}
	return in.addLabel(table.Unguard(string(name)))
}

// guessColumns tells times from neurons in a table without a header: only times
// have fractions. It uses up the first rows.
func guessColumns(rows *textfile.Table) (columns, error) {
	const remedy = "add a header line such as neuron,time_ms"
	if n := len(rows.Above); n > 0 { // perhaps a header, with a name that we do not know
		line := rows.Above[n-1]
		if rows.Width() == 0 {
			line = rows.Above[0]
		}
		names := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(",;\t", r) })
		if _, err := findColumns(names); err != nil && slices.ContainsFunc(names, knownColumn) {
			return columns{}, err
		}
	}
	switch rows.Width() {
	case 0:
		return columns{}, errors.New("found no table of spikes, which has a column of neurons and one of times under a header such as neuron,time_ms")
	case 2:
	default:
		return columns{}, fmt.Errorf("there are %d columns and no header to say which hold the neurons and the times: %s", rows.Width(), remedy)
	}
	var fractions [2]bool
	for row := 0; row < 10_000 && rows.Next(); row++ {
		for i := range fractions {
			x, err := rows.Float(i)
			if err != nil {
				return columns{}, err
			}
			fractions[i] = fractions[i] || x != math.Trunc(x)
		}
	}
	switch fractions {
	case [2]bool{true, false}:
		return columns{time: 0, neuron: 1, population: -1, offset: -1}, nil
	case [2]bool{false, true}:
		return columns{time: 1, neuron: 0, population: -1, offset: -1}, nil
	default:
		return columns{}, cmp.Or(rows.Err(), errors.New("either column could hold the times: "+remedy))
	}
}
