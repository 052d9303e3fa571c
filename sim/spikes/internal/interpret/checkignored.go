package interpret

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// A column with an unknown name is ignored, unless its values show that the rows are not what they seem: that it
// tells trials or neurons apart, or that it holds a sampled signal.

// Words in the names of columns. A property varies from spike to spike and identifies nothing, unless it is that of
// a stimulus.
var (
	propertyWords = strings.Fields("amplitude amplitudes amp depths width peak snr weight isi burst phase " +
		"template templates valid waveform waveforms wf pc feature features")
	stimulusWords = strings.Fields("stim stimulus input current pulse")
)

// ignoredColumn collects the values of a column that has no role.
type ignoredColumn struct {
	column     int
	isProperty bool // by its name
	values     categories
	numbers    []float64 // for each value; NaN for text
	fractions  bool      // some value is a number that is not whole
	tooMany    bool      // values to be names of trials or of groups of neurons; they are no longer collected
}

func newIgnoredColumn(t *decode.Table, column int) *ignoredColumn {
	name := words(t.Columns[column].Name)
	hasAny := func(list []string) bool {
		return slices.ContainsFunc(name, func(w string) bool {
			return slices.Contains(list, strings.TrimRight(w, "0123456789"))
		})
	}
	return &ignoredColumn{column: column, isProperty: hasAny(propertyWords) && !hasAny(stimulusWords)}
}

func (c *ignoredColumn) add(row decode.Row) {
	if c.tooMany {
		return
	}
	text := row.Text(c.column)
	added := c.values.add(text)
	if len(c.values.names) > len(c.numbers) {
		x, err := strconv.ParseFloat(string(bytes.Replace(text, []byte(","), []byte("."), 1)), 64)
		if err != nil {
			x = math.NaN()
		}
		c.numbers, c.fractions = append(c.numbers, x), c.fractions || math.Abs(x-math.Trunc(x)) > 0
	}
	if !added || c.isProperty && len(c.numbers) > fewValues {
		c.tooMany, c.values = true, categories{}
	}
}

const fewValues = 32 // conditions such as a contrast of 0.25 are this few, and measurements are not

// dropIfMeasured gives up a column of many fractions, if some occur only once. A measurement has such values in its
// tails, however it is rounded. The onset of each trial or the depth of each unit has none.
func (c *ignoredColumn) dropIfMeasured() {
	if c.tooMany || !c.fractions || len(c.numbers) <= fewValues {
		return
	}
	counts, single := make([]int, len(c.numbers)), 0
	for _, code := range c.values.codes {
		counts[code]++
	}
	for _, count := range counts {
		if count == 1 {
			single++
		}
	}
	if 100*single >= len(counts) {
		c.tooMany, c.values = true, categories{}
	}
}

// below orders two values: numbers by size, and texts by where they first occur.
func (c *ignoredColumn) below(a, b uint16) bool {
	return c.numbers[a] < c.numbers[b] || a < b && math.IsNaN(c.numbers[a]+c.numbers[b])
}

func (in *importer) checkIgnoredColumns(t *decode.Table, c columns, rows stretch, ignored []*ignoredColumn) error {
	if len(ignored) == 0 || rows.span() == 0 {
		return nil
	}
	sample := in.sampleInTimeOrder(rows)
	sampled := in.onOneClock(rows) || in.fillsTicks(sample)
	for _, column := range ignored {
		column.dropIfMeasured()
		name, v := t.Columns[column.column].Name, in.variationOf(column, rows.from, sample)
		measured := len(column.numbers) > fewValues && (column.fractions || column.isProperty) || v.falls > 0
		// NEST's events of a spike recorder have no further numbers, and a multimeter's may be constant.
		addedByNEST := c.convention == nest && len(column.numbers) == 1 && !math.IsNaN(column.numbers[0])
		switch {
		case sampled && (measured || addedByNEST):
			return fmt.Errorf("the neurons have their rows at the ticks of one clock, with a value of %.40q, so "+
				"these are samples of a signal, not spikes: if they are spikes, give --columns %s",
				name, columnsFlag(t, c, column.column, skipColumn))
		case !column.isProperty && v.separatesTrains():
			return fmt.Errorf("the column %.40q has several values for one neuron over the same time, so it may tell "+
				"trials or neurons apart: give --columns %s, with trial, shank, population or - (to skip it) for the ?",
				name, columnsFlag(t, c, column.column, "?"))
		}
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

const tickRounding = 0.1 // how far rounding may change the interval between two ticks, as a share of it

// onOneClock reports whether all neurons have their rows at the same, evenly spaced times.
func (in *importer) onOneClock(rows stretch) bool {
	previous, interval, count := map[neuronKey]float64{}, 0.0, 0
	for i := rows.from; i < rows.to; i++ {
		key, time := in.trainOf(i), in.Times[i]
		before, seen := previous[key]
		if previous[key] = time; !seen {
			if time != in.Times[rows.from] {
				return false
			}
			continue
		}
		if count++; count == 1 {
			interval = time - before
		}
		if !(math.Abs(time-before-interval) < tickRounding*math.Abs(interval)) {
			return false
		}
	}
	return count >= enoughSpikes
}

// fillsTicks reports whether several neurons have a row at nearly all times at which any has one, as samples do
// from which missing values were dropped.
func (in *importer) fillsTicks(sample []int) bool {
	neurons, ticks, filled := map[neuronKey]int{}, 0, 0 // for each neuron, its last tick
	for i, row := range sample {
		if i == 0 || in.Times[row] != in.Times[sample[i-1]] {
			ticks++
		}
		key := in.trainOf(row)
		if key.trial = 0; neurons[key] != ticks {
			neurons[key], filled = ticks, filled+1
		}
	}
	return len(neurons) > 2 && ticks >= enoughSpikes && 4*filled >= 3*ticks*len(neurons)
}

// sampleInTimeOrder returns rows sorted by trial and time. Of a large file it takes all rows in some slices of time.
func (in *importer) sampleInTimeOrder(rows stretch) (sample []int) {
	const size, sliceCount = 200_000, 16
	every := rows.spikes/size + 1
	for i := rows.from; i < rows.to && len(sample) < 10*size; i++ {
		if int((in.Times[i]-rows.first)/rows.span()*float64(sliceCount*every))%every == 0 {
			sample = append(sample, i)
		}
	}
	slices.SortFunc(sample, func(a, b int) int {
		return cmp.Or(cmp.Compare(in.trials.at(a), in.trials.at(b)), cmp.Compare(in.Times[a], in.Times[b]),
			cmp.Compare(in.Neurons[a], in.Neurons[b]), a-b)
	})
	return sample
}

// variation says how the value of a column changes from row to row, in the order of time.
type variation struct {
	rows, values int
	commonest    int // rows with the most common value
	returns      int // rows that switch back to a value which the trial has had before
	falls        int // rows whose value is below that of their neuron's previous row
}

// variationOf takes the rows of the sample, where the column's own first row has the number first.
func (in *importer) variationOf(c *ignoredColumn, first int, sample []int) variation {
	if c.tooMany || len(c.numbers) < 2 {
		return variation{}
	}
	v := variation{rows: len(sample)}
	counts, lastTrial := make([]int, len(c.numbers)), make([]uint16, len(c.numbers))
	ofNeuron, previous := map[neuronKey]uint16{}, uint16(0)
	for _, row := range sample {
		code, key := c.values.codes[row-first], in.trainOf(row)
		if counts[code]++; counts[code] == 1 {
			v.values++
		} else if code != previous && lastTrial[code] == key.trial {
			v.returns++
		}
		if before, seen := ofNeuron[key]; seen && c.below(code, before) {
			v.falls++
		}
		previous, lastTrial[code], ofNeuron[key], v.commonest = code, key.trial, code, max(v.commonest, counts[code])
	}
	return v
}

// separatesTrains reports whether one neuron has several values over the same time. Three kinds of column do not:
// one that is fixed for each neuron (a layer) or counts its spikes never falls, one that follows the time (a
// stimulus) seldom switches, and one that numbers the rows never repeats.
func (v variation) separatesTrains() bool {
	others := v.rows - v.commonest
	matters := v.returns >= enoughSpikes/4 && 100*others >= v.rows // a rare flag changes no statistic
	return matters && v.falls > 0 && 5*v.returns > others && v.rows >= 2*v.values
}
