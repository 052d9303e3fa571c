package spikes

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// ignoredColumn follows a column that has no role, to see whether it ought to have one.
type ignoredColumn struct {
	column    int
	values    categories
	fractions bool // some value is a number that is not whole
	varied    bool // there are too many values for names of trials or of groups of neurons
}

// spikeProperties are words in the names of columns that vary from spike to spike and identify nothing.
var spikeProperties = strings.Fields("amplitude amplitudes amp depth depths width peak snr weight isi burst phase")

// newIgnoredColumn returns nil for a column that need not be followed.
func newIgnoredColumn(t *decode.Table, column int) *ignoredColumn {
	isProperty := func(word string) bool { return slices.Contains(spikeProperties, word) }
	if slices.ContainsFunc(words(t.Columns[column].Name), isProperty) {
		return nil
	}
	return &ignoredColumn{column: column}
}

func (c *ignoredColumn) add(row decode.Row) {
	const mostWithFractions = 32 // conditions such as a contrast of 0.25 are few, and measurements are many
	if c.varied {
		return
	}
	text, known := row.Text(c.column), len(c.values.names)
	added := c.values.add(text)
	if len(c.values.names) > known {
		x, err := strconv.ParseFloat(string(bytes.Replace(text, []byte(","), []byte("."), 1)), 64)
		c.fractions = c.fractions || err == nil && math.Abs(x-math.Trunc(x)) > 0
	}
	if !added || c.fractions && len(c.values.names) > mostWithFractions {
		c.varied, c.values = true, categories{}
	}
}

// checkRows checks the reading of one file's rows. Their times and neurons are still as the file has them.
func (in *importer) checkRows(t *decode.Table, p part, c columns, ignored []*ignoredColumn) error {
	rows := in.stretch(p.from, p.to)
	if c.orderAssumed {
		if err := in.checkColumnOrder(rows); err != nil {
			return err
		}
		in.notef("%s holds only whole numbers: column 1 is taken to hold the neurons, and column 2 the times "+
			"(--columns).", t.Path)
	}
	if c.weakNeuron && in.countsRows(rows) {
		return fmt.Errorf("the column %.40q numbers the rows, and not the neurons: "+
			"add a column named neuron, or name the columns with --columns", t.Columns[c.neuron].Name)
	}
	for _, column := range ignored {
		name := t.Columns[column.column].Name
		if column.fractions && in.isRegular(rows) {
			return fmt.Errorf("each neuron has a row at every tick of one clock, with a value of %.40q, so these are "+
				"samples of a signal, not spikes: if they are spikes, give --columns %s",
				name, columnsFlag(t, c, column.column, skipColumn))
		}
		if in.separatesTrains(rows, column) {
			return fmt.Errorf("the column %.40q has several values for one neuron over the same time, so it may tell "+
				"trials or neurons apart: give --columns %s, with trial, shank, population or - (to skip it) for the ?",
				name, columnsFlag(t, c, column.column, "?"))
		}
	}
	if in.options.FilesAre != FilesAreOneRecording && in.startsAgain(rows) {
		return errors.New("its times start again for the same neurons, as if files had been joined: " +
			"add a trial or a population column, or give --files-are one-recording")
	}
	return nil
}

// columnsFlag spells the present reading of a table as --columns takes it, with word for one of the columns.
func columnsFlag(t *decode.Table, c columns, column int, word string) string {
	names := slices.Repeat([]string{skipColumn}, len(t.Columns))
	for _, i := range slices.Concat([]int{c.time, c.neuron, c.population, c.offset}, c.trials, c.shanks) {
		if i >= 0 {
			names[i] = strings.Join(words(t.Columns[i].Name), "_")
		}
	}
	names[column] = word
	return strings.Join(names, ",")
}

// checkColumnOrder accepts NEST's order for two columns of whole numbers only if the other order makes less sense.
// Swapping them leaves the mean rate as it is, so the ranges and the order of the rows must decide.
func (in *importer) checkColumnOrder(rows stretch) error {
	if rows.spikes == 0 {
		return nil
	}
	const shortestRecording = 100 // ms
	times, neurons := in.Times[rows.from:rows.to], in.Neurons[rows.from:rows.to]
	highest, size := float64(slices.Max(neurons)), 0.0
	if o := &in.options; o.Populations != nil {
		size = float64((&Header{Populations: o.Populations}).Size())
	} else if o.Expected != nil {
		size = float64(o.Expected.Size())
	}
	switch {
	case highest > rows.last:
	case rows.spikes < enoughSpikes, highest < shortestRecording && rows.last > 2*highest,
		highest <= size && size < rows.last, nearlyAscends(times) && !nearlyAscends(neurons):
		return nil
	}
	return errors.New("both columns hold whole numbers, and either could be the times: " + columnOrderRemedy)
}

// nearlyAscends allows the small steps back that a simulator makes within one slice of time.
func nearlyAscends[T float64 | uint32](values []T) bool {
	allowed, highest := (slices.Max(values)-slices.Min(values))/20, values[0]
	for _, v := range values {
		if highest = max(highest, v); highest-v > allowed {
			return false
		}
	}
	return true
}

func (in *importer) countsRows(rows stretch) bool {
	for i := rows.from + 1; i < rows.to; i++ {
		if in.Neurons[i] != in.Neurons[i-1]+1 {
			return false
		}
	}
	return rows.spikes >= enoughSpikes
}

// isRegular reports whether all neurons have their rows at one and the same interval.
func (in *importer) isRegular(rows stretch) bool {
	previous, interval, count := map[neuronKey]float64{}, 0.0, 0
	for i := rows.from; i < rows.to; i++ {
		key := in.trainOf(i)
		if before, seen := previous[key]; seen {
			if count++; count == 1 {
				interval = in.Times[i] - before
			}
			if !(math.Abs(in.Times[i]-before-interval) < 1e-3*math.Abs(interval)) {
				return false
			}
		}
		previous[key] = in.Times[i]
	}
	return count >= enoughSpikes
}

// separatesTrains reports whether an ignored column gives one neuron several values over the same time. A column is
// harmless if its value follows from the neuron (a layer), or from the time and the trial (a stimulus).
func (in *importer) separatesTrains(rows stretch, c *ignoredColumn) bool {
	const leastRowsPerValue, rowsPerBin = 3, 8
	codes, values := c.values.codes, len(c.values.names)
	if c.varied || values < 2 || rows.spikes < leastRowsPerValue*values || rows.span() == 0 {
		return false
	}
	ofNeuron := map[neuronKey]uint16{}
	followsNeuron := true
	for row := 0; row < len(codes) && followsNeuron; row++ {
		key := in.trainOf(rows.from + row)
		if code, seen := ofNeuron[key]; seen {
			followsNeuron = code == codes[row]
		} else {
			ofNeuron[key] = codes[row]
		}
	}
	if followsNeuron {
		return false
	}
	// A value that follows from the time is the same for nearly all rows in a short bin of time.
	trials := max(len(in.trials.names), 1)
	bins := rows.spikes/rowsPerBin/trials + 1
	firstInBin, extents, mixed := make([]int32, bins*trials), make([]extent, values), 0
	for row, code := range codes {
		time := in.Times[rows.from+row]
		extents[code].add(time)
		bin := min(int((time-rows.first)/rows.span()*float64(bins)), bins-1)
		if first := &firstInBin[int(in.trials.at(rows.from+row))*bins+bin]; *first == 0 {
			*first = int32(code) + 1
		} else if *first != int32(code)+1 {
			mixed++
		}
	}
	// That test fails for a value that changes every few rows, but then the values' times lie side by side.
	covered := 0.0
	for _, e := range extents {
		covered += e.span()
	}
	return mixed > rows.spikes/10 && covered > 1.2*rows.span()
}

// startsAgain reports whether the rows are several long passes through the same time for the same neurons.
func (in *importer) startsAgain(rows stretch) bool {
	const leastRowsPerPass = 8 // shuffled rows ascend for two or three
	var passes []stretch
	inPasses, pass := 0, stretch{from: rows.from}
	for i := rows.from; i <= rows.to; i++ {
		if i == rows.to || pass.spikes > 0 && pass.last-in.Times[i] > rows.span()/20 {
			if pass.to = i; pass.spikes >= leastRowsPerPass && pass.span() > rows.span()/2 {
				passes, inPasses = append(passes, pass), inPasses+pass.spikes
			}
			pass = stretch{from: i}
		}
		if i < rows.to {
			pass.add(in.Times[i])
		}
	}
	if 5*inPasses < 4*rows.spikes {
		return false
	}
	_, _, found := in.findRepeat(passes)
	return found
}
