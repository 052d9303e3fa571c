package interpret

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// columnSample describes a column of numbers by its first rows.
type columnSample struct {
	rows      int
	fractions bool // some value is not whole
	integers  bool // all are written as integers, or with an exponent as numpy.savetxt writes those too
}

// rowFault is an error that names its file and line already.
type rowFault struct{ error }

func (e rowFault) Unwrap() error { return e.error }

func sampleColumns(t *decode.Table, columns ...int) ([]columnSample, error) {
	samples := make([]columnSample, len(columns))
	for i, column := range columns {
		samples[i].integers = t.Columns[column].Content != table.Floats
	}
	err := scanFirstRows(t, columns, func(row decode.Row) error {
		for i, column := range columns {
			x, err := row.Number(column)
			if err != nil {
				return err
			}
			s, text := &samples[i], row.Text(column)
			s.rows, s.fractions = s.rows+1, s.fractions || x != math.Trunc(x)
			s.integers = s.integers && (!bytes.ContainsAny(text, ".,") || bytes.ContainsAny(text, "eE"))
		}
		return nil
	})
	return samples, err
}

var errEnoughRows = errors.New("enough rows")

// scanFirstRows calls use for the first rows of a table, or until it returns errEnoughRows.
func scanFirstRows(t *decode.Table, columns []int, use func(decode.Row) error) error {
	notes, left := t.Notes, 10_000
	err := t.Scan(columns, func(row decode.Row) error {
		if left--; left < 0 {
			return errEnoughRows
		}
		return use(row)
	})
	if t.Notes = notes; err != nil && !errors.Is(err, errEnoughRows) { // the full scan makes the notes again
		return rowFault{err}
	}
	return nil
}

// guessColumns tells times from neurons in a table without a header: only times have fractions, or at least a
// decimal point.
func (in *importer) guessColumns(t *decode.Table, file decode.File) (columns, error) {
	if err := checkTwoColumns(t, file); err != nil {
		return columns{}, err
	}
	samples, err := sampleColumns(t, 0, 1)
	if err != nil {
		return columns{}, err
	}
	first, second, fromNEST := samples[0], samples[1], t.Origin != decode.Anywhere
	c := columns{neuron: 0, time: 1, population: -1, offset: -1, guessed: true}
	switch {
	case second.fractions && (fromNEST || !first.fractions):
	case first.fractions && !second.fractions:
		c.neuron, c.time = 1, 0
	case !first.fractions && first.integers != second.integers:
		if c.order = orderByDecimalPoint; second.integers {
			c.neuron, c.time = 1, 0
		}
	case fromNEST:
		c.order = orderOfNEST
	default:
		return c, errors.New("either column could hold the times: " + columnOrderRemedy)
	}
	if c.convention = conventionOfFileName(t, c.time == 0); c.convention != nest {
		in.notef("%s has no header that names its columns: column %d is taken to hold the times, "+
			"and column %d the neurons (--columns).", t.Path, c.time+1, c.neuron+1)
	}
	return c, nil
}

const columnOrderRemedy = "give --columns neuron,time or --columns time,neuron, " +
	"or add a header line such as neuron,time_ms"

// checkTwoColumns says why a table without a header is not a column of neurons and one of times.
func checkTwoColumns(t *decode.Table, file decode.File) error {
	if n := len(t.Above); n > 0 && (t.Origin == decode.Anywhere || len(t.Columns) != 2) {
		line := t.Above[n-1] // perhaps a header, with a name that we do not know
		if len(t.Columns) == 0 {
			line = t.Above[0]
		}
		names := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(",;\t", r) })
		if _, err := findColumns(names); err != nil && slices.ContainsFunc(names, knownColumn) {
			return err
		}
	}
	switch width := len(t.Columns); {
	case width == 0:
		return errors.New("found no table of spikes, which has a column of neurons and one of times " +
			"under a header such as neuron,time_ms; for other names, give --columns; " + decode.OneListRemedy)
	case width > 2 && file.Incidental && t.Origin == decode.NESTText && decode.Extension(t.Path) == ".dat":
		return fmt.Errorf("NEST 2 writes a .dat file with %d columns for a multimeter, so %w", width, decode.ErrSignal)
	case width != 2:
		return fmt.Errorf("there are %d columns and no header to say which hold the neurons and the times: "+
			"name each with --columns, as in neuron,time,-; for one line or one column of times for each neuron, "+
			"give --columns lines or --columns neurons", width)
	case !holdsNumbers(t, 0) || !holdsNumbers(t, 1):
		return errors.New("its columns do not hold numbers")
	}
	return nil
}

// conventionOfFileName returns what the name of a file without a header says of its times and neurons.
func conventionOfFileName(t *decode.Table, timeFirst bool) convention {
	switch {
	case t.Origin == decode.Anywhere:
		return generic
	case !timeFirst:
		return nest
	case t.Origin == decode.CoreNEURON || decode.Extension(t.Path) == ".gdf":
		return milliseconds
	}
	return generic
}
